#include "libecs/plugin/registry.hpp"

#include <fmt/core.h>

#include <string>
#include <utility>

#include "libecs/error.hpp"
#include "libecs/model/full_id.hpp"
#include "libecs/text.hpp"

namespace ecell {

Registry::Registry() {
    for (const EntityType type : {EntityType::variable, EntityType::system}) {
        add(std::make_shared<EntityClass>(type, to_string(type), std::span<const PropertySlot>{}));
    }
}

void Registry::add(std::shared_ptr<const EntityClass> entity_class) {
    std::erase_if(classes_, [&](const auto& other) {
        return other->type() == entity_class->type() && other->name() == entity_class->name();
    });
    classes_.push_back(std::move(entity_class));
}

const EntityClass& Registry::at(EntityType type, std::string_view name) const {
    for (const auto& entity_class : classes_) {
        if (entity_class->type() == type && entity_class->name() == name) {
            return *entity_class;
        }
    }
    std::vector<std::string> names;
    for (const EntityClass* entity_class : classes(type)) {
        names.emplace_back(entity_class->name());
    }
    throw ModelError({.problem = fmt::format("there is no {} class '{}' among the built-in ones, "
                                             "and this version searches no plug-in folders",
                                             to_string(type), name),
                      .fix = suggest(name, names, "the classes are " + join_names(names))});
}

std::vector<const EntityClass*> Registry::classes(EntityType type) const {
    std::vector<const EntityClass*> found;
    for (const auto& entity_class : classes_) {
        if (entity_class->type() == type) {
            found.push_back(entity_class.get());
        }
    }
    return found;
}

}  // namespace ecell
