#pragma once

#include <functional>

#include "libecs/expr/expr.hpp"

// Expressions at other times, and their change with time.
namespace ecell {

/// x as it was at the time `when`: each slot becomes that slot's past.
[[nodiscard]] Expr at_time(Expr x, Expr when);

/// x as it was `delay` ago.
[[nodiscard]] Expr delayed(Expr x, Expr delay);

/// dx/dt by the chain rule, given the rate of change of each slot.
[[nodiscard]] Expr time_derivative(Expr x, const std::function<Expr(Slot)>& rate_of_slot);

}  // namespace ecell
