#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "libecs/error.hpp"
#include "libecs/expr/functions.hpp"
#include "libecs/model/full_id.hpp"
#include "libecs/property/property_slot.hpp"

namespace ecell {

/// How a Process refers to a Variable, or to another Process whose Activity it reads.
struct VariableReference {
    std::string name;
    std::string target;  ///< A FullID as written, such as ":.:ATP"
    double coefficient = 0.0;
    bool is_accessor = true;
};

struct Property {
    std::string name;
    Polymorph value;
};

/// A System, Variable, Process or Stepper as a model describes it: a class and its properties.
struct Entity {
    const EntityClass* entity_class = nullptr;
    FullId full_id;
    Location location;
    std::vector<Property> properties;           ///< Those that were stated, in order
    std::vector<VariableReference> references;  ///< A Process's VariableReferenceList

    /// Checks, converts and stores a value. A Variable keeps only the last stated of Value,
    /// NumberConc and MolarConc.
    void set(std::string_view name, const Polymorph& value);

    /// The stated value, or null. VariableReferenceList is not among these.
    [[nodiscard]] const Polymorph* stated(std::string_view name) const;
    /// The stated value or else the class's default. An unknown name is a ModelError.
    [[nodiscard]] Polymorph get(std::string_view name) const;
    [[nodiscard]] double real(std::string_view name) const { return get(name).as_real(); }
    [[nodiscard]] std::int64_t integer(std::string_view name) const {
        return get(name).as_integer();
    }
    [[nodiscard]] std::string text(std::string_view name) const { return get(name).as_string(); }
    /// The class's properties in ASCII order, then the created ones.
    [[nodiscard]] std::vector<std::string> property_names() const;

    /// A ModelError that carries this entity's location and FullID.
    [[nodiscard]] ModelError error(std::string problem, std::string fix = {}) const;
};

}  // namespace ecell
