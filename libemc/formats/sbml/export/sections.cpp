#include "libemc/formats/sbml/export/sections.hpp"

#include <fmt/core.h>

#include <cmath>

#include "libecs/text.hpp"
#include "libemc/formats/output.hpp"

namespace ecell::formats::sbml_export {

void Sections::add_parameter(std::string_view id, double value) {
    parameters += fmt::format("      <parameter id=\"{}\" value=\"{}\" constant=\"true\"/>\n", id,
                              attribute_text(value));
}

void Sections::add_assignment(std::string_view id, std::string_view math, bool is_initial) {
    (is_initial ? initial_assignments : rules) +=
        fmt::format("      <{0} {1}=\"{2}\">\n        {3}\n      </{0}>\n",
                    is_initial ? "initialAssignment" : "assignmentRule",
                    is_initial ? "symbol" : "variable", id, math);
}

std::string list_element(std::string_view name, std::string_view items, int depth) {
    return items.empty()
               ? ""
               : fmt::format("{0:{1}}<{2}>\n{3}{0:{1}}</{2}>\n", "", 2 * depth, name, items);
}

std::string name_attribute(const Entity& entity) {
    const std::string name = entity.text("Name");
    return name.empty() ? "" : fmt::format(R"( name="{}")", escape_xml(name));
}

std::string attribute_text(double value) {
    if (std::isinf(value)) {
        return value > 0.0 ? "INF" : "-INF";
    }
    return std::isnan(value) ? "NaN" : format_real(value);
}

}  // namespace ecell::formats::sbml_export
