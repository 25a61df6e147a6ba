#pragma once

#include <string>
#include <string_view>

#include "libecs/property/property_slot.hpp"

namespace ecell {

[[nodiscard]] std::string_view to_string(EntityType type);

/// An entity's address, `Type:SystemPath:ID`. The root is `System::/`, a Stepper `Stepper::ID`.
struct FullId {
    EntityType type = EntityType::variable;
    std::string path;  ///< Absolute and normalised; empty for the root and for Steppers
    std::string id;

    /// Reads `Type:path:ID`. A relative path starts at `base`, and an empty type means Variable.
    [[nodiscard]] static FullId parse(std::string_view text, std::string_view base = "/");
    /// The FullID of the System at an absolute path.
    [[nodiscard]] static FullId of_system(std::string_view path);
    [[nodiscard]] static FullId of_stepper(std::string_view id);

    [[nodiscard]] std::string str() const;
    /// The path that the members of this System have.
    [[nodiscard]] std::string system_path() const;

    bool operator==(const FullId&) const = default;
};

}  // namespace ecell
