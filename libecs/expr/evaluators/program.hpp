#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "libecs/expr/evaluator.hpp"

namespace ecell {

/// A node of a Program. Every bound node has become an Op::slot, which reads `bank[index]`.
struct Instruction {
    Op op = Op::constant;
    Input::Bank bank = Input::p;
    std::uint32_t index = 0;
    std::array<std::uint32_t, 3> operands{0, 0, 0};  ///< Positions in the Program
    std::uint32_t uses = 0;                          ///< As an operand or a root
    double value = 0.0;

    [[nodiscard]] bool is_leaf() const { return arity(op) == 0; }
    [[nodiscard]] std::span<const std::uint32_t> children() const {
        return {operands.data(), static_cast<std::size_t>(arity(op))};
    }
};

/// The part of a Graph that some roots need, which is what every evaluator is compiled from.
///
/// It is in the order of a depth-first walk, and evaluators call the Host in that order. A sum or
/// product has its more demanding operand first, which keeps few values live (Sethi & Ullman 1970).
struct Program {
    std::vector<Instruction> instructions;
    std::vector<std::uint32_t> roots;
    double cost = 0.0;  ///< As Evaluator::cost
};

[[nodiscard]] Program lower(const Graph& graph, std::span<const NodeId> roots,
                            const Bindings& bindings);

/// Calls `finish` on `root` and all below it, operands first. `enter` returns the operands of a
/// node that is met, or nothing to pass the node over. `path` is working space.
template <class Enter, class Finish>
void walk(std::uint32_t root, std::vector<std::span<const std::uint32_t>>& path, Enter enter,
          Finish finish) {
    // Each entry holds the siblings that remain at one depth, the one in hand first.
    path.assign(1, {&root, 1});
    while (true) {
        if (path.back().empty()) {
            path.pop_back();
            if (path.empty()) {
                return;
            }
            finish(path.back().front());
        } else if (const auto operands = enter(path.back().front())) {
            path.push_back(*operands);
            continue;
        }
        path.back() = path.back().subspan(1);
    }
}

}  // namespace ecell
