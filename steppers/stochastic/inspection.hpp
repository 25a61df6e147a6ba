#pragma once

#include "libecs/schedule/context.hpp"
#include "steppers/stochastic/mixture.hpp"

namespace ecell {

/// Throws ModelError if the amounts are plainly not numbers of molecules.
void require_counts(const Mixture& mixture);

/// Rounds each species among `slots` that is whole up to rounding, and warns of other fractions
/// unless it `has_warned`. An amount that reactions change by fractions is left as it is.
void make_whole(Context& context, Mixture& mixture, std::span<const Slot> slots, bool& has_warned);

/// Throws SimulationError unless `size`, by which a channel changes a slot, is finite.
void require_finite(const Context& context, const Channels& channels, std::uint32_t channel,
                    Slot slot, double size);
/// The same for all changes of constant size.
void require_finite_changes(const Context& context, const Mixture& mixture);

/// Tries each law that is declared reversible but was not split on a range of counts and times.
/// Throws ModelError for one that turns out negative.
void require_one_way_laws(Mixture& mixture);

}  // namespace ecell
