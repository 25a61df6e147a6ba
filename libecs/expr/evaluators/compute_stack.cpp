#include "libecs/expr/evaluators/compute_stack.hpp"

#include <algorithm>

namespace ecell {
namespace {

using Action = ComputeStack::Action;

bool is_twin(const Instruction& instruction) {
    return arity(instruction.op) == 2 && instruction.operands[0] == instruction.operands[1];
}

Action action_of(const Instruction& instruction) {
    if (is_twin(instruction)) {
        return Action::twin;
    }
    switch (instruction.op) {
        case Op::constant: return Action::push_constant;
        case Op::slot: return instruction.bank == Input::x ? Action::push_x : Action::push_p;
        case Op::add: return Action::add;
        case Op::sub: return Action::sub;
        case Op::mul: return Action::mul;
        case Op::div: return Action::div;
        case Op::select: return Action::select;
        default: break;
    }
    if (is_hosted(instruction.op)) {
        return Action::host;
    }
    return arity(instruction.op) == 1 ? Action::unary : Action::binary;
}

std::span<const std::uint32_t> popped_by(const Instruction& instruction) {
    return is_twin(instruction) ? instruction.children().first(1) : instruction.children();
}

}  // namespace

ComputeStack::ComputeStack(const Program& program) {
    constexpr std::uint32_t not_kept = ~std::uint32_t{0};
    std::vector<std::uint32_t> kept_at(program.instructions.size(), not_kept);
    std::size_t height = 0;
    const auto push = [&](const Item& item, std::size_t popped) {
        items.emplace_back() = item;
        height = height + 1 - popped;
        depth = std::max(depth, height);
    };
    const auto enter = [&](std::uint32_t at) {
        if (kept_at[at] != not_kept) {
            push({.action = Action::push_kept, .index = kept_at[at]}, 0);
        }
        return kept_at[at] == not_kept;
    };
    const auto operands = [&](std::uint32_t at) { return popped_by(program.instructions[at]); };
    const auto finish = [&](std::uint32_t at) {
        const Instruction& instruction = program.instructions[at];
        push({action_of(instruction), instruction.op, instruction.index, instruction.value},
             popped_by(instruction).size());
        if (instruction.uses > 1 && !instruction.is_leaf()) {
            kept_at[at] = static_cast<std::uint32_t>(kept++);
            items.push_back({.action = Action::keep, .index = kept_at[at]});
        }
    };
    Walker walker;
    for (std::uint32_t output = 0; output < program.roots.size(); ++output) {
        walker.walk(program.roots[output], enter, operands, finish);
        items.push_back({.action = Action::output, .index = output});
        --height;
    }
}

}  // namespace ecell
