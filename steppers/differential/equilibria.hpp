#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "libecs/model/network.hpp"

namespace ecell {

struct MassEntry {
    std::uint32_t row = 0;
    std::uint32_t column = 0;
    NodeId value = Graph::one;
};

/// The rows of M y' = f.
struct Rows {
    std::vector<NodeId> rates;
    std::vector<bool> is_algebraic;  ///< Its row of M is zero, or as good as zero
    std::vector<MassEntry> masses;   ///< Where M differs from 1 on the other rows' diagonal and 0
};

/// Holds the `fast` reactions at equilibrium.
///
/// In y' = f + N v / e, the rows of N that depend on others give totals that the fast reactions
/// conserve, which change slowly; the rest become e y' = e f + N v (Heinrich and Schuster 1996, The
/// Regulation of Cellular Systems). e is far below rounding, but not 0, so that a species whose
/// fast reactions have stopped altogether still follows the slow ones.
void hold_at_equilibrium(const Network& network, std::span<const Flux* const> fast,
                         std::span<const Slot> moves, Graph& graph, Rows& rows);

}  // namespace ecell
