#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "steppers/differential/integrators/integrator.hpp"

namespace ecell {

/// The absolute tolerance of each component.
///
/// Unless the user gives one, it is a fixed small fraction of the largest size that the component
/// has had, so that no choice of units is favoured. One that has yet to appear borrows its size
/// from the smallest of those that were there, or on their way, from the start.
class Scales {
public:
    /// A component keeps its relative accuracy until it has fallen to this fraction of its peak.
    static constexpr double depth = 1e-6;
    /// One that can grow back counts as having had a peak of no more than this many times its
    /// size, down to the fraction `trace` of the true one.
    static constexpr double headroom = 1e3;
    static constexpr double trace = 1e-100;
    /// What has been as large as its peak may be left with this much of it as rounding error.
    static constexpr double residue = 1e-14;
    /// The size expected of a newcomer, relative to the smallest reference.
    static constexpr double newcomer = 1e-2;
    /// The size assumed while everything is zero.
    static constexpr double vanishing = 1e-30;
    /// A time over which the initial rate gives a first, low guess of a size.
    static constexpr double instant = 1e-6;

    /// `regrows` has an item for each component.
    Scales(const std::vector<bool>& regrows, double rtol, std::optional<double> atol);

    /// `units` is each component's worth of one unit of the model's maths.
    void start(std::span<const double> units, std::span<const double> y, std::span<const double> f);
    /// Whether it has yet to see anything that is not zero.
    [[nodiscard]] bool is_blank() const { return references_.empty() && !atol_; }
    void observe(std::span<const double> y);
    /// Asks for one more digit, down to a relative tolerance of 1e-12.
    void tighten();
    void transfer(Archive& archive);
    /// Stops asking for digits of a component that is only the rounding error of terms which
    /// cancel, given the sizes that the rates would have without that. While steps fail often, it
    /// does so for any component that such error could disturb. Returns whether anything changed.
    bool allow_for_rounding(std::span<const double> gross_rates, double elapsed,
                            std::uint64_t steps, bool is_struggling);

    [[nodiscard]] Tolerance tolerance() const { return {rtol_, absolute_}; }
    /// The largest difference, in units of the tolerance.
    [[nodiscard]] double distance(std::span<const double> a, std::span<const double> b) const;
    [[nodiscard]] double allowance(std::size_t i, double y) const {
        return absolute_[i] + rtol_ * std::abs(y);
    }

private:
    void adopt_largest();
    /// The least peak among the references, in the model's units; 0 if there are none.
    [[nodiscard]] double smallest_reference();

    std::vector<std::uint32_t> regrowing_;
    double rtol_;
    std::optional<double> atol_;
    std::vector<double> units_;
    std::vector<double> peaks_;
    std::vector<double> floors_;  ///< Of `absolute_`, for what is only rounding error
    std::vector<std::uint32_t> references_;
    /// The reference that was last found smallest, and its peak then.
    std::optional<std::pair<std::uint32_t, double>> least_;
    std::vector<std::uint32_t> newcomers_;  ///< Those that began at zero
    std::vector<double> absolute_;
};

}  // namespace ecell
