#pragma once

#include <string>
#include <string_view>

#include "libemc/formats/sbml/export/mathml_writer.hpp"

namespace ecell::formats::sbml_export {

/// The lists of an SBML model as it is written, each as the text of its items.
struct Sections {
    std::string compartments;
    std::string species;
    std::string parameters;
    std::string initial_assignments;
    std::string rules;
    std::string constraints;
    std::string reactions;
    std::string events;
    std::string objectives;  ///< With its enclosing element

    void add_parameter(std::string_view id, double value);
    /// Gives `id` the value of `math` at the start, or else at all times.
    void add_assignment(std::string_view id, std::string_view math, bool is_initial);
};

/// `items` inside the element `name`, which stands `depth` deep; nothing if there are none.
[[nodiscard]] std::string list_element(std::string_view name, std::string_view items, int depth);
/// ` name="…"` for an entity that has a Name.
[[nodiscard]] std::string name_attribute(const Entity& entity);
/// A number as an attribute spells it.
[[nodiscard]] std::string attribute_text(double value);

/// Adds the reactions, with the rules, bounds and objective that they need.
void write_reactions(Layout& layout, MathmlWriter& maths, bool has_fast, Sections& out);

}  // namespace ecell::formats::sbml_export
