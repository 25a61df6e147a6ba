#pragma once

#include <span>
#include <string_view>

#include "libecs/expr/expr.hpp"

namespace ecell {

/// Gives meaning to the names in an expression. An unknown one is a ModelError.
class Scope {
public:
    /// A dotted name, such as {"S", "Value"}, {"k"} or {"self", "getSuperSystem", "Size"}.
    [[nodiscard]] virtual Expr lookup(std::span<const std::string_view> path) = 0;
    [[nodiscard]] virtual Expr call(std::string_view name, std::span<const Expr> arguments) = 0;
    virtual void warn(std::string_view message) = 0;

protected:
    ~Scope() = default;
};

/// Parses the expression language of docs/classes.md, to any depth. A syntax error is a ModelError
/// that gives the column.
[[nodiscard]] Expr parse_expression(std::string_view text, Graph& graph, Scope& scope);

}  // namespace ecell
