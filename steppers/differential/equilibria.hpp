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
    std::vector<bool> is_algebraic;    ///< Its row of M is zero
    std::vector<MassEntry> couplings;  ///< The entries of M off its diagonal, which is otherwise 1
};

/// Holds the `fast` reactions at equilibrium.
///
/// In y' = f + N v / e, row operations bring N to echelon form. As e goes to 0 each pivot row says
/// that a sum of fast rates is 0, and each other row gives the slow change of a total that the fast
/// reactions conserve (Heinrich and Schuster 1996, The Regulation of Cellular Systems).
void hold_at_equilibrium(const Network& network, std::span<const Flux* const> fast,
                         std::span<const Slot> moves, Graph& graph, Rows& rows);

}  // namespace ecell
