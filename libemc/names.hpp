#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "libecs/lazy.hpp"
#include "libecs/property/proxy.hpp"

namespace ecell {

/// Finds what the names that users write stand for. An unknown or ambiguous name is a ModelError.
class Names {
public:
    /// The Model outlives it.
    explicit Names(const Model& model) : model_(&model) {}

    /// An id, `[id]`, `id.property`, a FullID or a FullPN.
    [[nodiscard]] PropertyAddress property(std::string_view name) const;
    /// An id or a FullID. An id is a Variable's if there is one, else a Process's, and so on.
    [[nodiscard]] const Entity& entity(std::string_view name) const;
    /// The index of the Process with this id or FullID.
    [[nodiscard]] std::uint32_t process(std::string_view name) const;

    /// Its id if that finds it, and else its FullID.
    [[nodiscard]] std::string short_name(const Entity& entity) const;
    /// The short name of every number that has one.
    [[nodiscard]] std::vector<std::string> all() const;
    [[nodiscard]] std::vector<std::string> default_outputs() const;

private:
    using Index = std::unordered_multimap<std::string_view, std::uint32_t>;

    [[nodiscard]] const Index& index(EntityType type) const;
    [[nodiscard]] const Entity* find(EntityType type, std::string_view id) const;
    [[nodiscard]] PropertyAddress address(const Entity& entity, std::string property) const;
    [[nodiscard]] PropertyAddress main_property(const Entity& entity) const;
    [[nodiscard]] ModelError unknown(std::string_view name) const;

    const Model* model_;
    std::array<Lazy<Index>, 4> indices_;
};

}  // namespace ecell
