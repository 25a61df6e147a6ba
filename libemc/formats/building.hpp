#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>

#include "libecs/model/model.hpp"

// What the readers of foreign formats share in building a Model.

namespace ecell::formats {

/// Gives the model the one differential Stepper that a format without Steppers implies.
void add_default_stepper(Model& model, const Location& location);

/// Hands out identifiers, each once.
class UniqueNames {
public:
    /// Marks `name` as taken, and returns whether it was free.
    bool reserve(const std::string& name) { return taken_.insert(name).second; }
    /// `wish` if it is free, or else with a trailing underscore, and then a number too.
    [[nodiscard]] std::string claim(const std::string& wish);

private:
    std::unordered_set<std::string> taken_;
    std::unordered_map<std::string, int> repeats_;
};

/// Fills a Process's VariableReferenceList, giving each reference a name of its own.
class References {
public:
    explicit References(Entity& process) : process_(process) {}

    /// Keeps a name for a created property, and returns it as the class allows it.
    [[nodiscard]] std::string claim_property(const std::string& wish);
    /// Adds a reference, and returns its name.
    std::string add(const std::string& wish, const std::string& target, double coefficient);
    /// The name of the first reference to `target`, which is added if there is none.
    std::string use(const std::string& wish, const std::string& target);

private:
    Entity& process_;
    UniqueNames names_;
    std::unordered_map<std::string, std::string> first_names_;
};

}  // namespace ecell::formats
