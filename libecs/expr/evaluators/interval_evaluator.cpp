#include "libecs/expr/interval_evaluator.hpp"

#include <algorithm>
#include <cmath>

#include "libecs/expr/evaluators/compute_stack.hpp"
#include "libecs/expr/evaluators/enclosure.hpp"

namespace ecell {
namespace {

/// An Enclosure takes two Intervals of the caller's scratch space.
constexpr std::size_t cell_size = 2;

Enclosure load(const Interval* cell) {
    return {cell[0].lo, cell[0].hi, cell[1].lo != 0.0};
}

void store(Interval* cell, const Enclosure& value) {
    cell[0] = value.range();
    cell[1].lo = value.may_be_nan ? 1.0 : 0.0;
}

/// Most of a program is arithmetic on finite ranges, which has no special case.
template <Op Operation>
[[gnu::always_inline]] inline Enclosure arithmetic(const Enclosure& a, const Enclosure& b) {
    double lo = 0.0, hi = 0.0, check = 0.0;
    if constexpr (Operation == Op::add || Operation == Op::sub) {
        lo = Operation == Op::add ? a.lo + b.lo : a.lo - b.hi;
        hi = Operation == Op::add ? a.hi + b.hi : a.hi - b.lo;
        check = lo + hi;
    } else {
        const auto corner = [](double x, double y) { return Operation == Op::mul ? x * y : x / y; };
        const double p = corner(a.lo, b.lo), q = corner(a.lo, b.hi);
        const double r = corner(a.hi, b.lo), s = corner(a.hi, b.hi);
        lo = std::min(std::min(p, q), std::min(r, s));
        hi = std::max(std::max(p, q), std::max(r, s));
        check = (p + q) + (r + s);
    }
    if (std::isfinite(check) && (Operation != Op::div || !b.contains(0.0))) [[likely]] {
        return {lo, hi, a.may_be_nan || b.may_be_nan};
    }
    return enclose(Operation, Enclosure(a), Enclosure(b));
}

Enclosure ask(Host& host, const ComputeStack::Item& item, const Enclosure& a, const Enclosure& b,
              const Enclosure& c) {
    Enclosure answer =
        Enclosure::of(host.bound(item.op, item.index, a.range(), b.range(), c.range()));
    answer.may_be_nan = answer.may_be_nan || a.may_be_nan || b.may_be_nan || c.may_be_nan;
    return answer;
}

}  // namespace

IntervalEvaluator::IntervalEvaluator(const Graph& graph, std::span<const NodeId> roots,
                                     const Bindings& bindings)
    : stack_(std::make_shared<ComputeStack>(lower(graph, roots, bindings))) {}

std::size_t IntervalEvaluator::scratch_size() const {
    return cell_size * (stack_->kept + stack_->depth);
}

void IntervalEvaluator::run(const IntervalFrame& frame) const {
    using enum ComputeStack::Action;
    Interval* const kept = frame.scratch;
    Interval* below = kept + cell_size * stack_->kept;
    Enclosure top;  // Calls get copies, so that it can stay in registers
    const auto push = [&](const Enclosure& value) {
        store(below, top);
        below += cell_size;
        top = value;
    };
    const auto pop = [&] { return load(below -= cell_size); };
    for (const ComputeStack::Item& item : stack_->items) {
        switch (item.action) {
            case push_constant: push(Enclosure::of({item.value, item.value})); break;
            case push_x: push(Enclosure::of(frame.x[item.index])); break;
            case push_p: push(Enclosure::of({frame.p[item.index], frame.p[item.index]})); break;
            case push_kept: push(load(kept + cell_size * item.index)); break;
            case keep: store(kept + cell_size * item.index, top); break;
            case output:
                frame.out[item.index] = top.range();
                below -= cell_size;
                break;
            case add: top = arithmetic<Op::add>(pop(), top); break;
            case sub: top = arithmetic<Op::sub>(pop(), top); break;
            case mul: top = arithmetic<Op::mul>(pop(), top); break;
            case div: top = arithmetic<Op::div>(pop(), top); break;
            case binary: top = enclose(item.op, pop(), Enclosure(top)); break;
            case unary: top = enclose(item.op, Enclosure(top)); break;
            case twin: top = enclose_twin(item.op, Enclosure(top)); break;
            case select:
            case host: {
                const Enclosure c = top;
                const Enclosure b = pop();
                const Enclosure a = pop();
                top =
                    item.action == host ? ask(*frame.host, item, a, b, c) : enclose_select(a, b, c);
                break;
            }
        }
    }
}

}  // namespace ecell
