#pragma once

#include "libecs/schedule/context.hpp"
#include "steppers/stochastic/mixture.hpp"

namespace ecell {

/// Throws ModelError if the amounts are plainly not numbers of molecules.
void require_counts(const Mixture& mixture);

/// Rounds an amount that is whole up to rounding, and returns false if it is another fraction.
/// An amount that reactions change by fractions is left as it is.
bool make_whole(Context& context, Mixture& mixture, Slot slot);

/// Says that `slots` hold fractions of molecules.
void warn_of_fractions(const Mixture& mixture, std::span<const Slot> slots);

/// Tries each law that is declared reversible but was not split on a range of counts and times.
/// Throws ModelError for one that turns out negative.
void require_one_way_laws(Mixture& mixture);

}  // namespace ecell
