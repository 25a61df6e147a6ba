#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "libecs/expr/evaluator.hpp"
#include "libecs/expr/interval.hpp"

namespace ecell {

struct ComputeStack;

/// As Frame, with a range for each input of bank x.
struct IntervalFrame {
    const Interval* x = nullptr;
    const double* p = nullptr;
    Interval* out = nullptr;
    Interval* scratch = nullptr;
    Host* host = nullptr;
};

/// Bounds expressions over ranges of their inputs (Moore 1966).
///
/// The result holds every value other than NaN that an Evaluator gives for inputs in the ranges.
/// Rounding to nearest is monotone, so no outward rounding is needed, and ranges of one point give
/// exactly the Evaluator's value. Two things are taken on trust: that the C library's functions are
/// monotone in their last bit, and that a zero at one end of a range has the sign of the other end.
class IntervalEvaluator {
public:
    IntervalEvaluator(const Graph& graph, std::span<const NodeId> roots, const Bindings& bindings);

    void run(const IntervalFrame& frame) const;
    [[nodiscard]] std::size_t scratch_size() const;

private:
    std::shared_ptr<const ComputeStack> stack_;
};

}  // namespace ecell
