#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "libemc/formats/output.hpp"
#include "libemc/formats/sbml/export/sections.hpp"
#include "libemc/formats/sbml/sbml.hpp"

namespace ecell::formats::sbml_export {
namespace {

class Writer {
public:
    explicit Writer(const Model& model)
        : model_(model), layout_(model), network_(layout_.network()), maths_(layout_) {
        for (const Polymorph& name : model.root().get("Outputs").as_list()) {
            outputs_.insert(name.as_string());
        }
    }

    std::string write() {
        // Version 2 has no fast reactions.
        const bool has_fast = std::ranges::any_of(network_.fluxes, &Flux::is_fast);
        write_variables();
        write_assignments();
        write_rate_rules();
        for (const Equation& equation : network_.equations) {
            out_.rules += list_element(
                "algebraicRule",
                line(4, maths_.math(layout_.restate(equation.residual), equation.process)), 3);
        }
        write_reactions(layout_, maths_, has_fast, out_);
        for (const Event& event : network_.events) {
            if (event.complaint.empty()) {
                write_event(event);
            } else if (!event.is_fatal) {  // The fatal checks are our own, such as a delay's sign
                write_constraint(event);
            }
        }
        for (const auto& [slot, id] : maths_.globals()) {
            out_.add_parameter(id, network_.slots[slot].stated);
        }
        if (const std::optional<std::uint32_t> process = maths_.needs_version_2();
            process && has_fast) {
            throw inexpressible(network_.process(*process),
                                "min, max or rateOf in a model with fast reactions");
        }
        return document(has_fast ? 1 : 2);
    }

private:
    static std::string line(int depth, std::string_view text) {
        return fmt::format("{:{}}{}\n", "", 2 * depth, text);
    }

    std::string document(int version) const {
        const bool has_fbc = !network_.balance.fluxes.empty();
        return fmt::format(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
            "<sbml xmlns=\"http://www.sbml.org/sbml/level3/version{0}/core\" level=\"3\" "
            "version=\"{0}\"{1}>\n  <model{2}{3}>\n{4}{5}{6}{7}{8}{9}{10}{11}{12}  "
            "</model>\n</sbml>\n",
            version,
            has_fbc
                ? R"( xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2" fbc:required="false")"
                : "",
            name_attribute(model_.root()), has_fbc ? R"( fbc:strict="false")" : "",
            list_element("listOfCompartments", out_.compartments, 2),
            list_element("listOfSpecies", out_.species, 2),
            list_element("listOfParameters", out_.parameters, 2),
            list_element("listOfInitialAssignments", out_.initial_assignments, 2),
            list_element("listOfRules", out_.rules, 2),
            list_element("listOfConstraints", out_.constraints, 2),
            list_element("listOfReactions", out_.reactions, 2),
            list_element("listOfEvents", out_.events, 2), out_.objectives);
    }

    void write_variables() {
        for (const std::string& id : layout_.unit_compartments()) {
            out_.compartments += line(
                3, fmt::format(
                       R"(<compartment id="{}" spatialDimensions="3" size="1" constant="true"/>)",
                       id));
        }
        std::vector<bool> is_assigned(model_.variables().size());
        for (const DraftAssignment& assignment : layout_.draft().assignments) {
            is_assigned[assignment.target.variable] = true;
        }
        for (std::uint32_t i = 0; i < is_assigned.size(); ++i) {
            const Entity& variable = model_.variables()[i];
            const Role& role = layout_.role(i);
            const double stated = network_.slots[Draft::slot_of(i)].stated;
            const auto value = [&](std::string_view name, double number) {
                return std::isnan(number) && is_assigned[i]
                           ? ""
                           : fmt::format(R"( {}="{}")", name, attribute_text(number));
            };
            if (role.kind == Role::parameter) {
                out_.parameters += line(3, fmt::format(R"(<parameter id="{}"{}{} constant="{}"/>)",
                                                       role.id, name_attribute(variable),
                                                       value("value", stated), !role.changes));
            } else if (role.kind == Role::compartment) {
                out_.compartments += line(
                    3,
                    fmt::format(R"(<compartment id="{}"{} spatialDimensions="3"{} constant="{}"/>)",
                                role.id,
                                name_attribute(model_.at(FullId::of_system(variable.full_id.path))),
                                std::isnan(stated) ? "" : value("size", stated), !role.changes));
            } else if (variable.stated("MolarConc") != nullptr) {
                write_species(i, value("initialConcentration", stated * avogadro));
            } else {
                const bool is_amount = variable.stated("NumberConc") == nullptr;
                write_species(i,
                              value(is_amount ? "initialAmount" : "initialConcentration", stated));
            }
        }
    }

    void write_species(std::uint32_t index, std::string_view initial) {
        const Entity& variable = model_.variables()[index];
        const Role& role = layout_.role(index);
        const Draft& draft = layout_.draft();
        // A constant species is no default output, and an algebraic rule cannot be solved for it.
        const std::string& id = variable.full_id.id;
        const bool is_output = outputs_.empty()
                                   ? !draft.is_fixed[index]
                                   : outputs_.contains(id) || outputs_.contains("[" + id + "]");
        const bool is_constant = !role.changes && (!is_output || !network_.equations.empty());
        const bool is_boundary = is_constant || role.is_driven || draft.is_fixed[index] ||
                                 draft.is_boundary[index] || draft.rules[index];
        out_.species += line(
            3, fmt::format(R"(<species id="{}"{} compartment="{}"{} hasOnlySubstanceUnits="{}" )"
                           R"(boundaryCondition="{}" constant="{}"/>)",
                           role.id, name_attribute(variable), role.home, initial,
                           role.basis == Basis::value, is_boundary, is_constant));
    }

    void write_assignments() {
        for (const DraftAssignment& assignment : layout_.draft().assignments) {
            out_.add_assignment(layout_.role(assignment.target.variable).id,
                                maths_.math(layout_.assigned_value(assignment), assignment.process),
                                assignment.kind == DraftAssignment::initial);
        }
    }

    /// SBML lets a symbol have one rate rule or reactions, so all that drives it goes in the rule.
    void write_rate_rules() {
        std::map<std::uint32_t, std::pair<Expr, std::uint32_t>> rates;
        for (const Flux& flux : network_.fluxes) {
            for (const Term& term : flux.terms) {
                const std::uint32_t variable = network_.slots[term.slot].owner;
                if (!layout_.role(variable).is_driven) {
                    continue;
                }
                if (flux.is_fast) {
                    throw inexpressible(
                        network_.process(flux.process),
                        "a fast reaction that changes a size or what a rate rule drives");
                }
                const Expr part =
                    layout_.restate(term.coefficient) * (layout_.is_reaction(flux.process)
                                                             ? layout_.activity(flux.process)
                                                             : layout_.restate(flux.rate));
                const auto [place, is_first] = rates.try_emplace(variable, part, flux.process);
                place->second.first = is_first ? part : place->second.first + part;
            }
        }
        for (const auto& [variable, rate] : rates) {
            out_.rules +=
                fmt::format("      <rateRule variable=\"{}\">\n        {}\n      </rateRule>\n",
                            layout_.role(variable).id, maths_.math(rate.first, rate.second));
        }
    }

    std::string event_assignments(const Event& event) {
        const auto role_of = [&](const Update& update) -> const Role& {
            return layout_.role(network_.slots[update.slot].owner);
        };
        // We convert a concentration when it is written, and SBML when the maths is evaluated.
        const bool may_resize = (event.delay != no_node && event.uses_trigger_values) ||
                                std::ranges::any_of(event.updates, [&](const Update& update) {
                                    return role_of(update).kind == Role::compartment;
                                });
        std::string items;
        for (const Update& update : event.updates) {
            const Expr scale = layout_.restate(update.scale);
            const auto changes = [&](std::uint32_t size) { return layout_.role(size).changes; };
            if (may_resize && std::ranges::any_of(maths_.leaves(scale).variables, changes)) {
                throw inexpressible(
                    network_.process(event.process),
                    fmt::format("this assignment to {} while its System's size changes",
                                role_of(update).id));
            }
            items += fmt::format(
                "          <eventAssignment variable=\"{}\">\n{}          </eventAssignment>\n",
                role_of(update).id,
                line(6, maths_.math(layout_.restate(update.value) * scale, event.process)));
        }
        return list_element("listOfEventAssignments", items, 4);
    }

    void write_event(const Event& event) {
        const auto optional = [&](std::string_view element, NodeId node) {
            return node == no_node
                       ? ""
                       : list_element(element,
                                      line(5, maths_.math(layout_.restate(node), event.process)),
                                      4);
        };
        std::string body = fmt::format(
            "        <trigger initialValue=\"{}\" persistent=\"{}\">\n{}        </trigger>\n",
            network_.slots[event.was_true].stated != 0.0, event.is_persistent,
            line(5,
                 maths_.math(layout_.restate(event.trigger), event.process, MathmlWriter::truth)));
        body += optional("priority", event.priority);
        body += optional("delay", event.delay);
        body += event_assignments(event);
        out_.events += fmt::format(
            "      <event id=\"{}\"{} useValuesFromTriggerTime=\"{}\">\n{}      </event>\n",
            layout_.process_id(event.process), name_attribute(network_.process(event.process)),
            event.uses_trigger_values, body);
    }

    void write_constraint(const Event& event) {
        const Expr violation = layout_.restate(event.trigger);
        const Node top = layout_.graph()[violation.id];
        const Expr condition = top.op == Op::logical_not ? Expr{violation.graph, top.operands[0]}
                                                         : make(Op::logical_not, violation);
        out_.constraints += list_element(
            "constraint",
            line(4, maths_.math(condition, event.process, MathmlWriter::truth)) +
                line(4, fmt::format(
                            R"(<message><p xmlns="http://www.w3.org/1999/xhtml">{}</p></message>)",
                            escape_xml(event.complaint))),
            3);
    }

    const Model& model_;
    Layout layout_;
    const Network& network_;
    MathmlWriter maths_;
    Sections out_;
    std::unordered_set<std::string> outputs_;
};

}  // namespace
}  // namespace ecell::formats::sbml_export

namespace ecell::formats {

std::string write_sbml(const Model& model) {
    return sbml_export::Writer(model).write();
}

}  // namespace ecell::formats
