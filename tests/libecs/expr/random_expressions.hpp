#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "libecs/expr/evaluator.hpp"

namespace ecell::test {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// Seeded numbers and graphs that favour the cases where operations change their behaviour.
class RandomExpressions {
public:
    static constexpr std::uint32_t inputs = 12;

    explicit RandomExpressions(unsigned seed) : engine_(seed) {
        for (Slot slot = 0; slot < inputs; ++slot) {
            nodes.push_back(graph.slot(slot));
        }
    }

    std::size_t below(std::size_t limit) { return engine_() % limit; }
    double between(double lo, double hi) {
        return lo + (hi - lo) * std::ldexp(static_cast<double>(engine_() >> 11U), -53);
    }

    double number() {
        constexpr std::array special{0.0, 1.0,   -1.0,   2.0,    -2.0,     3.0,
                                     0.5, 1e300, -1e300, 1e-300, infinity, -infinity};
        return below(4) == 0 ? special[below(special.size())] : between(-4.0, 4.0);
    }

    NodeId operand() {
        if (below(8) == 0) {
            return graph.constant(number());
        }
        const std::size_t reach = below(2) == 0 ? 3 : nodes.size();
        return nodes[nodes.size() - 1 - below(reach)];
    }

    /// Adds nodes with operations up to `last`; a share `arithmetic` of them are + - * or /.
    void grow(int count, Op last, double arithmetic) {
        const auto pick = [&](Op from, Op to) {
            const auto first = static_cast<std::size_t>(from);
            return static_cast<Op>(first + below(static_cast<std::size_t>(to) + 1 - first));
        };
        for (int i = 0; i < count; ++i) {
            const Op op = between(0, 1) < arithmetic ? pick(Op::add, Op::div) : pick(Op::neg, last);
            std::array<NodeId, 3> operands{};
            std::generate_n(operands.begin(), arity(op), [&] { return operand(); });
            nodes.push_back(
                graph.make(op, operands[0], operands[1], operands[2], is_hosted(op) ? i : 0));
        }
    }

    Graph graph;
    std::vector<NodeId> nodes;

private:
    std::mt19937_64 engine_;
};

inline std::vector<double> evaluate(const Evaluator& evaluator, std::size_t outputs,
                                    const std::vector<double>& x, const std::vector<double>& p,
                                    Host* host = nullptr) {
    std::vector<double> out(outputs, -7.0);
    std::vector<double> scratch(evaluator.scratch_size(), not_a_number);
    evaluator.run({x.data(), p.data(), out.data(), scratch.data(), host});
    return out;
}

}  // namespace ecell::test
