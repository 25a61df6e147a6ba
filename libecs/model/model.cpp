#include "libecs/model/model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "libecs/stop.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

// Each entity keeps its whole path, and looks along it for its Stepper.
constexpr std::ptrdiff_t max_system_depth = 200;
constexpr std::size_t max_full_id_length = 10'000;

}  // namespace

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
    heed_stop();
    Entity entity{.full_id = std::move(full_id), .location = std::move(location)};
    const FullId& id = entity.full_id;
    if (id.path.size() + id.id.size() > max_full_id_length) {
        throw ModelError({.location = entity.location,
                          .problem = fmt::format("the path and ID of '{:.40}...' are longer than "
                                                 "the limit of {} characters",
                                                 id.id, max_full_id_length)});
    }
    if (id.type == EntityType::system && std::ranges::count(id.path, '/') >= max_system_depth) {
        throw entity.error(
            fmt::format("Systems nest deeper than the limit of {}", max_system_depth));
    }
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

void Model::remove(std::span<const FullId> full_ids) {
    std::unordered_set<FullId, Hash> doomed;
    for (const FullId& full_id : full_ids) {
        if (&at(full_id) == &root()) {
            throw root().error("the root System cannot be deleted");
        }
        doomed.insert(full_id);
    }
    index_.clear();
    // A System comes before its members, so one pass reaches all depths.
    for (const EntityType type :
         {EntityType::system, EntityType::variable, EntityType::process, EntityType::stepper}) {
        std::deque<Entity>& list = entities_[static_cast<std::size_t>(type)];
        for (const Entity& entity : list) {
            if (entity.full_id.path.size() > 1 &&
                doomed.contains(FullId::of_system(entity.full_id.path))) {
                doomed.insert(entity.full_id);
            }
        }
        std::erase_if(list, [&](const Entity& entity) { return doomed.contains(entity.full_id); });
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
    throw unknown(full_id);
}

std::uint32_t Model::system_of(const Entity& entity) const {
    const std::string& path = entity.full_id.path;
    return path.size() <= 1 ? 0 : index_.at(FullId::of_system(path));
}

ModelError Model::unknown(const FullId& full_id) const {
    std::vector<std::string> known;
    for (const Entity& entity : entities(full_id.type)) {
        known.push_back(entity.full_id.str());
    }
    return ModelError({.problem = fmt::format("{} is not in the model", full_id.str()),
                       .fix = suggest(full_id.str(), known, "declare it, or correct the name")});
}

Entity& Model::at(const FullId& full_id) {
    return const_cast<Entity&>(std::as_const(*this).at(full_id));
}

const Entity& Model::stepper_of(const Entity& process) const {
    for (const Entity* owner = &process;; owner = &systems()[system_of(*owner)]) {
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
