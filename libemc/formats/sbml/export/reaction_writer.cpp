#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "libecs/log/diagnostics.hpp"
#include "libecs/model/stepper_class.hpp"
#include "libecs/text.hpp"
#include "libemc/formats/sbml/export/sections.hpp"

namespace ecell::formats::sbml_export {
namespace {

class ReactionWriter {
public:
    ReactionWriter(Layout& layout, MathmlWriter& maths, bool has_fast, Sections& out)
        : layout_(layout),
          network_(layout.network()),
          maths_(maths),
          has_fast_(has_fast),
          out_(out) {}

    void write() {
        std::vector<std::string> stochastic;
        for (const Flux& flux : network_.fluxes) {
            if (!layout_.is_reaction(flux.process)) {
                continue;
            }
            const Entity& stepper = network_.model->stepper_of(network_.process(flux.process));
            const bool is_continuous = class_of(stepper).kind() == StepperClass::Kind::continuous;
            write_kinetic(flux, layout_.restate(is_continuous ? flux.rate : flux.propensity));
            if (!is_continuous) {
                stochastic.push_back(layout_.process_id(flux.process));
            }
        }
        for (const BalancedFlux& flux : network_.balance.fluxes) {
            write_balanced(flux);
        }
        if (const std::optional<Objective>& objective = network_.balance.objective) {
            write_objective(*objective);
        }
        if (!stochastic.empty()) {
            report(Severity::warning,
                   "SBML does not say which algorithm runs a reaction. These are stochastic here, "
                   "and their kinetic laws are their propensities: " +
                       join_names(stochastic));
        }
    }

private:
    std::string opening(std::uint32_t process, bool is_reversible, bool is_fast) const {
        return fmt::format(R"(      <reaction id="{}"{} reversible="{}"{})",
                           layout_.process_id(process), name_attribute(network_.process(process)),
                           is_reversible, has_fast_ ? fmt::format(R"( fast="{}")", is_fast) : "");
    }

    bool is_constant(Expr expression) {
        const MathmlWriter::Leaves leaves = maths_.leaves(expression);
        return !leaves.reads_time && leaves.reactions.empty() &&
               std::ranges::none_of(leaves.variables,
                                    [&](std::uint32_t i) { return layout_.role(i).changes; });
    }

    std::string participant(std::uint32_t process, const std::string& species, Expr coefficient) {
        if (const std::optional<double> number = layout_.graph().constant_value(coefficient.id)) {
            return fmt::format(
                "          <speciesReference species=\"{}\" stoichiometry=\"{}\" "
                "constant=\"true\"/>\n",
                species, attribute_text(*number));
        }
        const std::string id = layout_.fresh_id(layout_.process_id(process) + "_" + species);
        const bool is_fixed = is_constant(coefficient);
        out_.add_assignment(id, maths_.math(coefficient, process), is_fixed);
        return fmt::format(
            "          <speciesReference id=\"{}\" species=\"{}\" constant=\"{}\"/>\n", id, species,
            is_fixed);
    }

    /// Adds the species that it lists to `listed`.
    std::string participants(std::uint32_t process, const std::vector<Term>& terms,
                             std::set<std::uint32_t>& listed) {
        std::string reactants;
        std::string products;
        auto term = terms.begin();
        for (const Reference& reference : layout_.references(process)) {
            if (reference.coefficient() == 0.0) {
                continue;
            }
            // The terms follow the references, but leave out fixed and boundary Variables.
            const bool has_term =
                term != terms.end() && term->slot == Draft::slot_of(reference.index);
            const Expr coefficient = has_term
                                         ? layout_.restate_coefficient((term++)->coefficient)
                                         : layout_.restate(Graph::one) * reference.coefficient();
            if (const Role& role = layout_.role(reference.index); role.kind == Role::species) {
                const bool is_reactant = reference.coefficient() < 0.0;
                (is_reactant ? reactants : products) +=
                    participant(process, role.id, is_reactant ? -coefficient : coefficient);
                listed.insert(reference.index);
            }
        }
        return list_element("listOfReactants", reactants, 4) +
               list_element("listOfProducts", products, 4);
    }

    void write_kinetic(const Flux& flux, Expr rate) {
        std::set<std::uint32_t> named;
        std::string body = participants(flux.process, flux.terms, named);
        MathmlWriter::Leaves leaves = maths_.leaves(rate);
        for (const Reference& reference : layout_.references(flux.process)) {
            if (reference.type == EntityType::variable) {
                leaves.variables.insert(reference.index);
            }
        }
        std::string modifiers;
        for (const std::uint32_t variable : leaves.variables) {
            if (layout_.role(variable).kind == Role::species && !named.contains(variable)) {
                modifiers += fmt::format("          <modifierSpeciesReference species=\"{}\"/>\n",
                                         layout_.role(variable).id);
            }
        }
        out_.reactions += fmt::format("{}>\n{}{}{}      </reaction>\n",
                                      opening(flux.process, flux.is_reversible, flux.is_fast), body,
                                      list_element("listOfModifiers", modifiers, 4),
                                      kinetic_law(flux.process, rate, leaves));
    }

    std::string kinetic_law(std::uint32_t process, Expr rate, const MathmlWriter::Leaves& leaves) {
        // A local parameter must not hide anything that the law reads.
        UniqueNames names;
        for (const std::uint32_t variable : leaves.variables) {
            names.reserve(layout_.role(variable).id);
        }
        for (const std::uint32_t reaction : leaves.reactions) {
            names.reserve(layout_.process_id(reaction));
        }
        for (const Slot slot : leaves.properties) {
            if (network_.slots[slot].owner != process) {
                names.reserve(maths_.global(slot));
            }
        }
        std::map<Slot, std::string> locals;
        std::string parameters;
        for (Slot slot = network_.first_slots[process]; slot < network_.first_slots[process + 1];
             ++slot) {
            locals[slot] = names.claim(network_.slots[slot].name);
            parameters += fmt::format("            <localParameter id=\"{}\" value=\"{}\"/>\n",
                                      locals[slot], attribute_text(network_.slots[slot].stated));
        }
        return list_element("kineticLaw",
                            fmt::format("          {}\n{}",
                                        maths_.math(rate, process, MathmlWriter::number, locals),
                                        list_element("listOfLocalParameters", parameters, 5)),
                            4);
    }

    /// The id of a parameter that has the bound's value.
    std::string bound(std::uint32_t process, NodeId node, const char* suffix) {
        const Expr value = layout_.restate(node);
        const Node top = layout_.graph()[value.id];
        if (top.op == Op::symbol) {
            const Symbol& symbol = layout_.draft().symbols[top.index];
            if (symbol.kind == Symbol::measure &&
                layout_.role(symbol.subject).kind == Role::parameter) {
                return layout_.role(symbol.subject).id;
            }
        }
        std::string id = layout_.fresh_id(layout_.process_id(process) + suffix);
        if (top.op == Op::constant) {
            out_.add_parameter(id, top.value);
        } else {
            out_.parameters += fmt::format("      <parameter id=\"{}\" constant=\"false\"/>\n", id);
            out_.add_assignment(id, maths_.math(value, process), false);
        }
        return id;
    }

    void write_balanced(const BalancedFlux& flux) {
        const std::string lower = bound(flux.process, flux.lower, "_lower");
        const std::string upper = bound(flux.process, flux.upper, "_upper");
        std::set<std::uint32_t> listed;
        const Entity& process = network_.process(flux.process);
        const Polymorph* reversible = process.stated("Reversible");
        out_.reactions += fmt::format(
            "{} fbc:lowerFluxBound=\"{}\" fbc:upperFluxBound=\"{}\">\n{}      </reaction>\n",
            opening(flux.process, reversible != nullptr && reversible->as_integer() != 0, false),
            lower, upper, participants(flux.process, flux.terms, listed));
    }

    void write_objective(const Objective& objective) {
        const std::vector<NodeId> weights = layout_.objective_weights();
        std::string terms;
        for (std::size_t j = 0; j < weights.size(); ++j) {
            const std::optional<double> weight = layout_.graph().constant_value(weights[j]);
            if (!weight) {
                throw inexpressible(network_.process(objective.process),
                                    "an objective whose weights are not numbers");
            }
            if (*weight != 0.0) {
                terms += fmt::format(
                    "          <fbc:fluxObjective fbc:reaction=\"{}\" fbc:coefficient=\"{}\"/>\n",
                    layout_.process_id(network_.balance.fluxes[j].process),
                    attribute_text(*weight));
            }
        }
        out_.objectives = fmt::format(
            "    <fbc:listOfObjectives fbc:activeObjective=\"{0}\">\n"
            "      <fbc:objective fbc:id=\"{0}\" fbc:type=\"{1}\">\n{2}      </fbc:objective>\n"
            "    </fbc:listOfObjectives>\n",
            layout_.process_id(objective.process), objective.is_maximised ? "maximize" : "minimize",
            list_element("fbc:listOfFluxObjectives", terms, 4));
    }

    Layout& layout_;
    const Network& network_;
    MathmlWriter& maths_;
    bool has_fast_;
    Sections& out_;
};

}  // namespace

void write_reactions(Layout& layout, MathmlWriter& maths, bool has_fast, Sections& out) {
    ReactionWriter(layout, maths, has_fast, out).write();
}

}  // namespace ecell::formats::sbml_export
