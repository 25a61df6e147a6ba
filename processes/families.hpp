#pragma once

#include <memory>
#include <span>

#include "libecs/model/definition.hpp"
#include "libecs/model/process_class.hpp"
#include "libecs/plugin/registry.hpp"
#include "libecs/property/no_effect.hpp"

namespace ecell {

/// A class whose law is written in expressions, which may use properties that the model creates.
class ExpressionProcessClass : public ProcessClass {
public:
    using ProcessClass::ProcessClass;
    [[nodiscard]] bool creates_properties() const final { return true; }
};

inline constexpr PropertySlot expression_slot{.name = "Expression",
                                              .type = PropertyType::string,
                                              .doc = "The law, in the expression language."};

template <class... Classes>
void add_classes(Registry& registry) {
    (registry.add(std::make_shared<Classes>()), ...);
}

void add_kinetic_processes(Registry& registry);
void add_rule_processes(Registry& registry);
void add_event_processes(Registry& registry);
void add_ecell3_processes(Registry& registry);
void add_flux_distribution(Registry& registry);

/// Reads a list property of [name expression] pairs.
[[nodiscard]] std::vector<std::pair<std::string, Expr>> named_expressions(
    Definition& process, std::string_view property);

}  // namespace ecell
