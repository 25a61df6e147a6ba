#pragma once

#include "steppers/ensembles/writer.hpp"

namespace ecell::wide {

/// The absolute tolerance of each component, by the rules of Scales.
class Tolerances {
public:
    /// `units` is each component's worth of one unit of the model's maths, at the start.
    Tolerances(Writer& writer, Exprs y, Exprs units, std::vector<bool> regrows, bool has_atol);

    [[nodiscard]] bool is_automatic() const { return !has_atol_; }
    [[nodiscard]] Expr absolute(std::size_t i) const { return absolute_[i]; }
    /// The error allowed in component i where it has this size.
    [[nodiscard]] Expr allowance(std::size_t i, Expr size) const;

    void write_start(const Exprs& rates);
    void write_observation();
    /// As Scales::allow_for_rounding.
    void write_allowance_for_rounding(const Exprs& gross_rates, Expr elapsed);

private:
    Writer& writer_;
    Exprs y_;
    Exprs initial_units_;
    std::vector<bool> regrows_;
    bool has_atol_;
    Exprs absolute_;
    Exprs units_;
    Exprs peaks_;
    Exprs floors_;   ///< Of `absolute_`, for what is only rounding error
    Exprs origins_;  ///< How each began: see Origin
};

}  // namespace ecell::wide
