#pragma once

#include <span>
#include <string_view>

#include "libecs/property/property_slot.hpp"

namespace ecell {

class Definition;

/// A kind of relation between Variables. It is written once, as expressions, from which every
/// Stepper derives what it needs.
class ProcessClass : public EntityClass {
public:
    ProcessClass(std::string_view name, std::span<const PropertySlot> slots)
        : EntityClass(EntityType::process, name, slots) {}

    /// States what one Process of this class means. Throws ModelError if it is ill-formed.
    virtual void define(Definition& process) const = 0;
};

/// Whether a created property of this name would clash with a property of the class, or be hidden
/// by a constant of the expression language.
[[nodiscard]] bool is_reserved_name(const EntityClass& entity_class, std::string_view name);

}  // namespace ecell
