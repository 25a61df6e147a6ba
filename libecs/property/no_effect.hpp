#pragma once

#include <string_view>

#include "libecs/property/property_slot.hpp"

namespace ecell {

/// The description of a property that tuned E-Cell 3's algorithms, and that its models still state.
inline constexpr std::string_view no_effect = "Accepted for E-Cell 3 models; it has no effect.";

[[nodiscard]] constexpr PropertySlot inert(std::string_view name, double initial,
                                           PropertyType type = PropertyType::real) {
    return {.name = name, .type = type, .initial = initial, .doc = no_effect};
}

}  // namespace ecell
