#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "libecs/property/property_slot.hpp"

namespace ecell {

/// The classes that a model may use. Each model has its own, so that one's plug-ins do not
/// affect another.
class Registry {
public:
    /// Starts with the classes `System` and `Variable`.
    Registry();

    /// Adds a class, which shadows any earlier one of its type and name.
    void add(std::shared_ptr<const EntityClass> entity_class);

    /// An unknown name is a ModelError that offers the nearest ones.
    [[nodiscard]] const EntityClass& at(EntityType type, std::string_view name) const;
    [[nodiscard]] std::vector<const EntityClass*> classes(EntityType type) const;

private:
    std::vector<std::shared_ptr<const EntityClass>> classes_;
};

}  // namespace ecell
