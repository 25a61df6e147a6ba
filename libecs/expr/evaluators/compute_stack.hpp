#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "libecs/expr/evaluators/program.hpp"

namespace ecell {

/// A Program in postfix form, as one array of plain items (Nikolić 2018).
struct ComputeStack {
    enum class Action : std::uint8_t {
        push_constant,  ///< Pushes `value`
        push_x,         ///< Pushes `x[index]`
        push_p,         ///< Pushes `p[index]`
        push_kept,      ///< Pushes kept value number `index`
        keep,           ///< Copies the top to kept value number `index`
        output,         ///< Pops into `out[index]`
        add,            ///< These four are `binary` with their own `op`, to save a dispatch
        sub,
        mul,
        div,
        unary,   ///< Replaces the top a by op(a)
        twin,    ///< Replaces the top a by op(a, a)
        binary,  ///< Replaces the top two by op(a, b)
        select,  ///< Replaces the top three by a ? b : c
        host,    ///< Replaces the top three by the Host's answer to `op` and `index`
    };

    struct Item {
        Action action = Action::push_constant;
        Op op = Op::constant;
        std::uint32_t index = 0;
        double value = 0.0;
    };
    static_assert(sizeof(Item) == 16);

    explicit ComputeStack(const Program& program);

    std::vector<Item> items;
    std::size_t kept = 0;   ///< How many shared subexpressions are kept
    std::size_t depth = 0;  ///< The greatest height of the stack
};

}  // namespace ecell
