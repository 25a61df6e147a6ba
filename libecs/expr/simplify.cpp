// The rewrites that Graph::make applies. Apart from small whole powers they keep a value's bits, up
// to the sign of zero. So 0 x is not folded: x may be NaN, and a NaN must reach the user.

#include <cmath>

#include "libecs/expr/graph.hpp"

namespace ecell {
namespace {

/// x^n by repeated squaring, which errs by at most n - 1 roundings.
NodeId whole_power(Graph& graph, NodeId x, unsigned n) {
    NodeId product = Graph::one;
    for (; n > 0; n >>= 1U) {
        if ((n & 1U) != 0) {
            product = graph.make(Op::mul, product, x);
        }
        if (n > 1) {
            x = graph.make(Op::mul, x, x);
        }
    }
    return product;
}

NodeId simplify_power(Graph& graph, NodeId x, NodeId exponent) {
    constexpr double largest_expanded = 16.0;
    const std::optional<double> n = graph.constant_value(exponent);
    if (n == 0.5) {
        return graph.make(Op::sqrt, x);
    }
    if (!n || *n != std::floor(*n) || std::abs(*n) > largest_expanded) {
        return no_node;
    }
    const NodeId product = whole_power(graph, x, static_cast<unsigned>(std::abs(*n)));
    return *n < 0.0 ? graph.make(Op::div, Graph::one, product) : product;
}

}  // namespace

/// Returns `no_node` if there is nothing simpler. Commutative operands arrive in ascending order.
NodeId Graph::simplify(Op op, NodeId a, NodeId b, NodeId c) {
    const Node first = nodes_[a];
    const Node second = nodes_[b];
    if (first.op == Op::constant && second.op == Op::constant && nodes_[c].op == Op::constant) {
        return constant(apply(op, first.value, second.value, nodes_[c].value));
    }
    switch (op) {
        case Op::neg: return first.op == Op::neg ? first.operands[0] : no_node;
        case Op::add:
            if (a == zero) {
                return b;
            }
            if (second.op == Op::neg) {
                return make(Op::sub, a, second.operands[0]);
            }
            return first.op == Op::neg ? make(Op::sub, b, first.operands[0]) : no_node;
        case Op::sub:
            if (b == zero) {
                return a;
            }
            if (a == zero) {
                return make(Op::neg, b);
            }
            return second.op == Op::neg ? make(Op::add, a, second.operands[0]) : no_node;
        case Op::mul:
            if (a == one) {
                return b;
            }
            if (constant_value(a) == -1.0) {
                return make(Op::neg, b);
            }
            return constant_value(b) == -1.0 ? make(Op::neg, a) : no_node;
        case Op::div: return b == one ? a : no_node;
        case Op::pow: return simplify_power(*this, a, b);
        case Op::min:
        case Op::max: return a == b ? a : no_node;
        case Op::select:
            if (first.op == Op::constant) {
                return a != zero ? b : c;
            }
            return b == c ? b : no_node;
        default: return no_node;
    }
}

}  // namespace ecell
