#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "libecs/expr/expr.hpp"

namespace ecell {

/// E-Cell's value of the Avogadro constant, on which the results of existing models depend.
inline constexpr double avogadro = 6.0221367e23;

/// A constant of the expression language, such as `pi`.
[[nodiscard]] std::optional<double> named_constant(std::string_view name);

/// Applies a mathematical function of the expression language. An unknown name or a wrong number of
/// arguments is a ModelError.
[[nodiscard]] Expr call_function(std::string_view name, std::span<const Expr> arguments);

}  // namespace ecell
