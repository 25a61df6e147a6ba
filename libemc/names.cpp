#include "libemc/names.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "libecs/model/process_class.hpp"
#include "libecs/text.hpp"

namespace ecell {

const Names::Index& Names::index(EntityType type) const {
    return indices_[static_cast<std::size_t>(type)].get([&] {
        Index index(model_->entities(type).size());
        for (const Entity& entity : model_->entities(type)) {
            index.emplace(entity.full_id.id, index.size());
        }
        return index;
    });
}

const Entity* Names::find(EntityType type, std::string_view id) const {
    const bool is_renamed =
        type == EntityType::variable && id == "SIZE" && index(type).contains("SIZE_");
    const auto [first, last] = index(type).equal_range(is_renamed ? "SIZE_" : id);
    if (first == last) {
        return nullptr;
    }
    if (std::next(first) != last) {
        std::vector<std::string> choices;
        for (auto each = first; each != last; ++each) {
            choices.push_back(model_->entities(type)[each->second].full_id.str());
        }
        std::ranges::sort(choices);
        throw ModelError({.problem = fmt::format("'{}' is the id of {}", id, join_names(choices)),
                          .fix = "use the FullID of the one that you mean"});
    }
    return &model_->entities(type)[first->second];
}

ModelError Names::unknown(std::string_view name) const {
    return ModelError(
        {.location = {model_->root().location.file},
         .problem = fmt::format("the model has nothing named '{}'", name),
         .fix = suggest(name, all(), "give an id, [id], process.parameter or a FullPN")});
}

const Entity& Names::entity(std::string_view name) const {
    if (name.find(':') != std::string_view::npos) {
        return model_->at(FullId::parse(name));
    }
    for (const EntityType type :
         {EntityType::variable, EntityType::system, EntityType::process, EntityType::stepper}) {
        if (const Entity* found = find(type, name)) {
            return *found;
        }
    }
    throw unknown(name);
}

std::uint32_t Names::process(std::string_view name) const {
    const Entity* found = find(EntityType::process, name);
    const Entity& named = found != nullptr ? *found : entity(name);
    if (named.full_id.type != EntityType::process) {
        throw named.error("it is not a reaction or a Process", "name the reactions that change it");
    }
    return address(named, "Activity").index;
}

PropertyAddress Names::address(const Entity& entity, std::string property) const {
    static_cast<void>(entity.get(property));
    return {entity.full_id.type, model_->index_of(entity.full_id).value_or(0), std::move(property)};
}

PropertyAddress Names::main_property(const Entity& entity) const {
    switch (entity.full_id.type) {
        case EntityType::variable: return address(entity, "Value");
        case EntityType::process: return address(entity, "Activity");
        case EntityType::system: {
            const auto size =
                model_->index_of({EntityType::variable, entity.full_id.system_path(), "SIZE"});
            return size ? address(model_->variables()[*size], "Value") : address(entity, "Size");
        }
        default:
            throw entity.error("a Stepper has no value", "name one of its properties, such as " +
                                                             entity.full_id.id + ".StepInterval");
    }
}

PropertyAddress Names::property(std::string_view name) const {
    if (name.size() > 2 && name.front() == '[' && name.back() == ']') {
        const Entity& species = entity(name.substr(1, name.size() - 2));
        const std::string quantity =
            species.full_id.type == EntityType::variable ? species.text("Quantity") : "number";
        if (quantity == "number") {
            throw species.error("it is not a species, and so has no concentration",
                                "leave out the brackets");
        }
        return address(species,
                       quantity.empty() || quantity == "molecules" ? "MolarConc" : "NumberConc");
    }
    if (std::ranges::count(name, ':') == 3) {
        const std::size_t colon = name.rfind(':');
        return address(entity(name.substr(0, colon)), std::string(name.substr(colon + 1)));
    }
    if (const std::size_t dot = name.find('.');
        dot != std::string_view::npos && name.find(':') == std::string_view::npos) {
        const std::string property(name.substr(dot + 1));
        const Entity* process = find(EntityType::process, name.substr(0, dot));
        const Entity& owner =
            process != nullptr && !basis_named(property) ? *process : entity(name.substr(0, dot));
        const bool is_renamed = is_reserved_name(*owner.entity_class, property) &&
                                owner.stated(property + "_") != nullptr;
        return address(owner, is_renamed ? property + "_" : property);
    }
    if (name == "time" && find(EntityType::variable, name) == nullptr &&
        find(EntityType::system, name) == nullptr && find(EntityType::process, name) == nullptr) {
        return {};
    }
    return main_property(entity(name));
}

std::string Names::short_name(const Entity& entity) const {
    const FullId& id = entity.full_id;
    const bool is_hidden =
        id.type != EntityType::variable && index(EntityType::variable).contains(id.id);
    return index(id.type).count(id.id) == 1 && !is_hidden ? id.id : id.str();
}

std::vector<std::string> Names::all() const {
    std::vector<std::string> names;
    for (const Entity& variable : model_->variables()) {
        const bool is_size = variable.full_id.id == "SIZE";
        names.push_back(short_name(is_size && variable.full_id.path != "/"
                                       ? model_->systems()[model_->system_of(variable)]
                                       : variable));
        if (!is_size && variable.text("Quantity") != "number") {
            names.push_back("[" + names.back() + "]");
        }
    }
    for (const Entity& process : model_->processes()) {
        names.push_back(short_name(process));
        const bool has_id = index(EntityType::process).count(process.full_id.id) == 1;
        for (const auto& [name, value] : process.properties) {
            if (std::holds_alternative<double>(value.variant())) {
                names.push_back(has_id ? process.full_id.id + "." + name
                                       : process.full_id.str() + ":" + name);
            }
        }
    }
    return names;
}

std::vector<std::string> Names::default_outputs() const {
    std::vector<std::string> names;
    if (const Polymorph* stated = model_->root().stated("Outputs")) {
        for (const Polymorph& name : stated->as_list()) {
            names.push_back(name.as_string());
        }
        return names;
    }
    for (const Entity& variable : model_->variables()) {
        names.push_back(variable.full_id.str() + ":Value");
    }
    return names;
}

}  // namespace ecell
