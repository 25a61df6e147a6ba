#include "libecs/model/model.hpp"

#include <fmt/core.h>

#include <utility>

#include "libecs/text.hpp"

namespace ecell {

std::size_t Model::Hash::operator()(const FullId& full_id) const noexcept {
    const std::hash<std::string> hash;
    return (hash(full_id.path) * 31 + hash(full_id.id)) * 4 +
           static_cast<std::size_t>(full_id.type);
}

Model::Model(std::shared_ptr<const Registry> registry) : registry_(std::move(registry)) {
    const FullId root = FullId::of_system("/");
    entities_[static_cast<std::size_t>(EntityType::system)].push_back(
        {.entity_class = &registry_->at(EntityType::system, "System"), .full_id = root});
    index_.emplace(root, 0);
}

Entity& Model::add(std::string_view class_name, FullId full_id, Location location) {
    Entity entity{.full_id = std::move(full_id), .location = std::move(location)};
    const FullId& id = entity.full_id;
    if (index_.contains(id)) {
        throw entity.error("it is declared twice", "rename or remove one of the two");
    }
    if (!is_identifier(id.id)) {
        throw entity.error(fmt::format("'{}' is not a valid ID", id.id),
                           "use letters, digits and _, and do not start with a digit");
    }
    if (id.type != EntityType::stepper && id.path != "/" &&
        !index_.contains(FullId::of_system(id.path))) {
        throw entity.error(fmt::format("there is no System {}", id.path),
                           "declare a System before its members");
    }
    try {
        entity.entity_class = &registry_->at(id.type, class_name);
    } catch (const ModelError& cause) {
        throw entity.error(cause.details().problem, cause.details().fix);
    }
    std::deque<Entity>& list = entities_[static_cast<std::size_t>(id.type)];
    index_.emplace(id, static_cast<std::uint32_t>(list.size()));
    return list.emplace_back(std::move(entity));
}

void Model::remove(const FullId& full_id) {
    const FullId doomed = at(full_id).full_id;
    if (doomed.id == "/") {
        throw root().error("the root System cannot be deleted");
    }
    const std::string inside = doomed.type == EntityType::system ? doomed.system_path() + "/" : "";
    index_.clear();
    for (std::deque<Entity>& list : entities_) {
        std::erase_if(list, [&](const Entity& entity) {
            return entity.full_id == doomed ||
                   (!inside.empty() && (entity.full_id.path + "/").starts_with(inside));
        });
        for (std::uint32_t i = 0; i < list.size(); ++i) {
            index_.emplace(list[i].full_id, i);
        }
    }
}

std::optional<std::uint32_t> Model::index_of(const FullId& full_id) const {
    const auto found = index_.find(full_id);
    return found == index_.end() ? std::nullopt : std::optional(found->second);
}

const Entity& Model::at(const FullId& full_id) const {
    if (const std::optional<std::uint32_t> index = index_of(full_id)) {
        return entities(full_id.type)[*index];
    }
    std::vector<std::string> known;
    for (const Entity& entity : entities(full_id.type)) {
        known.push_back(entity.full_id.str());
    }
    throw ModelError({.problem = fmt::format("{} is not in the model", full_id.str()),
                      .fix = suggest(full_id.str(), known, "declare it, or correct the name")});
}

Entity& Model::at(const FullId& full_id) {
    return const_cast<Entity&>(std::as_const(*this).at(full_id));
}

const Entity& Model::stepper_of(const Entity& process) const {
    for (const Entity* owner = &process;; owner = &at(FullId::of_system(owner->full_id.path))) {
        const Polymorph* stated = owner->stated("StepperID");
        if (const std::string id = stated != nullptr ? stated->as_string() : ""; !id.empty()) {
            try {
                return at(FullId::of_stepper(id));
            } catch (const ModelError& cause) {
                throw owner->error("property StepperID: " + cause.details().problem,
                                   cause.details().fix);
            }
        }
        if (owner == &root()) {
            throw process.error("it has no Stepper", "give it or its System a StepperID");
        }
    }
}

}  // namespace ecell
