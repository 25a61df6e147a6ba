#pragma once

#include "libecs/expr/graph.hpp"

namespace ecell {

/// A node with its graph, so that formulas can be written as formulas.
struct Expr {
    Graph* graph = nullptr;
    NodeId id = no_node;

    [[nodiscard]] Expr constant(double value) const { return {graph, graph->constant(value)}; }
};

[[nodiscard]] inline Expr make(Op op, Expr a) {
    return {a.graph, a.graph->make(op, a.id)};
}
[[nodiscard]] inline Expr make(Op op, Expr a, Expr b) {
    return {a.graph, a.graph->make(op, a.id, b.id)};
}
[[nodiscard]] inline Expr make(Op op, Expr a, double b) {
    return make(op, a, a.constant(b));
}
[[nodiscard]] inline Expr make(Op op, double a, Expr b) {
    return make(op, b.constant(a), b);
}
[[nodiscard]] inline Expr select(Expr condition, Expr a, Expr b) {
    return {a.graph, a.graph->make(Op::select, condition.id, a.id, b.id)};
}

/// Two operands, of which one may be a plain number.
template <class A, class B>
concept Operands = requires(A a, B b) {
    make(Op::add, a, b);
};

template <class A, class B>
requires Operands<A, B>
[[nodiscard]] Expr operator+(A a, B b) {
    return make(Op::add, a, b);
}
template <class A, class B>
requires Operands<A, B>
[[nodiscard]] Expr operator-(A a, B b) {
    return make(Op::sub, a, b);
}
template <class A, class B>
requires Operands<A, B>
[[nodiscard]] Expr operator*(A a, B b) {
    return make(Op::mul, a, b);
}
template <class A, class B>
requires Operands<A, B>
[[nodiscard]] Expr operator/(A a, B b) {
    return make(Op::div, a, b);
}
[[nodiscard]] inline Expr operator-(Expr a) {
    return make(Op::neg, a);
}

}  // namespace ecell
