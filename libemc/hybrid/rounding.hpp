#pragma once

#include <span>
#include <utility>
#include <vector>

#include "libecs/expr/graph.hpp"
#include "libecs/schedule/random_stream.hpp"

namespace ecell {

/// What one firing of a reaction adds to each slot that it changes.
using Direction = std::vector<std::pair<Slot, double>>;

/// Makes whole each slot of `directions` for which `is_exempt` is false.
///
/// It fires random parts of reactions, forward or backward, with a mean of zero. So it keeps the
/// mean of each count, and each total that the reactions conserve. A count that cannot be made
/// whole in that way, or only by making another negative, is rounded alone, also without bias.
void round_along(std::span<const Direction> directions, const std::vector<bool>& is_exempt,
                 std::span<double> values, RandomStream& random);

}  // namespace ecell
