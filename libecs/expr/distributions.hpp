#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "libecs/expr/expr.hpp"

// Random draws in expressions, with the names and arguments of SBML's distrib package.
namespace ecell {

[[nodiscard]] bool is_distribution(std::string_view name);

/// One draw by inversion. Two more arguments than the distribution has parameters truncate it,
/// which only narrows the range of the uniform number, and so is exact however far out the range
/// lies. `site` tells this draw from others with the same arguments.
[[nodiscard]] Expr draw(std::string_view name, std::span<const Expr> arguments, std::uint32_t site);

[[nodiscard]] bool draws_at_random(const Graph& graph, std::span<const NodeId> roots);

/// Op::quantile or Op::cumulative. It is NaN if the parameters are not allowed.
[[nodiscard]] double evaluate_distribution(Op op, std::uint32_t distribution, double x, double a,
                                           double b) noexcept;

}  // namespace ecell
