#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "libecs/expr/evaluator.hpp"
#include "steppers/differential/switches.hpp"

namespace ecell {

/// Expressions compiled for the inside of a step. What cannot change during one is computed
/// beforehand, so a term in the parameters alone costs nothing there.
///
/// Bank x holds the `inputs`. Bank p holds time, then the switches, then those terms.
struct Routine {
    Routine(const Graph& graph, std::span<const NodeId> roots, std::span<const NodeId> inputs,
            const std::vector<bool>& moving, const Switches& switches,
            EvaluatorKind kind = EvaluatorKind::automatic);

    std::shared_ptr<const Evaluator> preparation;
    std::shared_ptr<const Evaluator> body;
    std::size_t switch_count = 0;
    std::size_t prepared_count = 0;
};

/// The arrays that one run needs for one Routine.
class Workspace {
public:
    /// Whether `prepare` has been called since the parameters last changed.
    [[nodiscard]] bool is_prepared() const { return routine_ != nullptr; }
    void invalidate() { routine_ = nullptr; }
    /// `values` is the state's array.
    void prepare(const Routine& routine, const double* values);

    void run(double t, std::span<const double> switches, const double* x, double* out, Host* host) {
        p_[0] = t;
        for (std::size_t k = 0; k < routine_->switch_count; ++k) {
            p_[1 + k] = switches[k];
        }
        routine_->body->run({x, p_.data(), out, scratch_.data(), host});
    }

private:
    const Routine* routine_ = nullptr;
    std::vector<double> p_;
    std::vector<double> scratch_;
};

}  // namespace ecell
