#include <fmt/core.h>
#include <sbml/SBMLDocument.h>

#include <limits>

#include "libemc/formats/sbml/comp.hpp"
#include "libemc/formats/sbml/deep_stack.hpp"
#include "libemc/formats/sbml/extract.hpp"
#include "libemc/formats/sbml/fbc.hpp"
#include "libemc/formats/sbml/maths.hpp"
#include "libemc/formats/sbml/plain.hpp"
#include "libemc/formats/sbml/sbml.hpp"

namespace ecell::formats::sbml {
namespace {

constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

void copy_name(const Element& element, Entity& entity) {
    if (!element.name.empty()) {
        entity.set("Name", element.name);
    }
}

class Reader {
public:
    Reader(const Contents& sbml, Symbols& symbols, FluxBalance flux_balance, Model& model)
        : sbml_(sbml),
          model_(model),
          symbols_(symbols),
          translate_(symbols_, sbml_.terms.size()),
          flux_balance_(std::move(flux_balance)) {}

    void read() {
        model_.root().location = sbml_.location;
        add_default_stepper(model_, sbml_.location);
        if (!sbml_.name.empty() || !sbml_.id.empty()) {
            model_.root().set("Name", sbml_.name.empty() ? sbml_.id : sbml_.name);
        }
        for (const Symbol& symbol : symbols_.all()) {
            if (symbol.kind != Symbol::reaction) {
                add_variable(symbol);
            }
        }
        for (const Reaction& reaction : sbml_.reactions) {
            add_reaction(reaction);
        }
        // The model's own ids go first, so that no id of our making displaces one.
        flux_balance_.add_objective(model_);
        for (const Event& event : sbml_.events) {
            add_event(event);
        }
        for (const Rule& rule : sbml_.rules) {
            add_rule(rule);
        }
        for (const Rule& initial : sbml_.initial_assignments) {
            if (initial.maths != nullptr) {
                add_assignment("InitialAssignmentProcess", "_initial", initial);
            }
        }
        for (const Constraint& constraint : sbml_.constraints) {
            add_constraint(constraint);
        }
        model_.root().set("Outputs", outputs_);
    }

private:
    void add_variable(const Symbol& symbol) {
        const Location& location = symbol.element->location;
        if (symbol.kind == Symbol::compartment) {
            copy_name(*symbol.element,
                      model_.add("System", {EntityType::system, "/", symbol.id}, location));
            if (symbol.is_sizeless) {
                return;
            }
        }
        Entity& variable = model_.add("Variable", symbol.full_id, location);
        // What is undefined has been checked to be unused. An unknown of an algebraic rule needs a
        // first guess, and 1 is less often singular than 0.
        variable.set(symbol.states_concentration ? "NumberConc" : "Value",
                     symbol.value.value_or(symbol.is_solved ? 1.0 : undefined));
        if (symbol.kind != Symbol::compartment) {
            copy_name(*symbol.element, variable);
        }
        if (symbol.kind != Symbol::species) {
            variable.set("Quantity", "number");
            return;
        }
        const bool is_concentration =
            symbol.means_concentration && (symbol.home->is_defined() || symbol.home->is_sizeless);
        variable.set("Quantity", is_concentration ? "concentration" : "amount");
        if (symbol.is_boundary) {
            variable.set("Boundary", 1);
        }
        if (!symbol.is_constant && symbol.is_defined()) {
            outputs_.emplace_back(is_concentration ? "[" + symbol.id + "]" : symbol.id);
        }
    }

    Entity& add_process(std::string_view class_name, const std::string& id,
                        const Element& element) {
        Entity& process = model_.add(class_name, {EntityType::process, "/", id}, element.location);
        copy_name(element, process);
        return process;
    }

    /// For an element that need not have an id.
    Entity& add_anonymous(std::string_view class_name, const std::string& wish,
                          const Element& element) {
        const std::string& id = element.id;
        return add_process(class_name, symbols_.fresh_id(id.empty() ? wish : id), element);
    }

    std::string target(const std::string& id, const Element& user, Scope& scope) {
        const Symbol& symbol = symbols_.at(id, user);
        if (symbol.kind == Symbol::reaction) {
            throw user.error(
                fmt::format("it sets the reaction '{}', whose rate only its "
                            "kinetic law can give",
                            id));
        }
        return scope.access(symbols_, symbol, user);
    }

    std::string translate(const Formula& formula, Scope& scope) {
        return translate_(*formula.maths, formula, scope);
    }

    void require_no_effect(const Reaction& reaction) const {
        for (const auto* side : {&reaction.reactants, &reaction.products}) {
            for (const Participant& participant : *side) {
                if (const Symbol& species = symbols_.at(participant.species, participant);
                    species.reacts) {
                    symbols_.require_value(symbols_.at(reaction.id, reaction), *species.element);
                }
            }
        }
    }

    void add_reaction(const Reaction& reaction) {
        // Flux-balance tools use a kinetic law to store their last result, so bounds overrule it.
        const bool has_rate = reaction.law.maths != nullptr && !flux_balance_.bounds(reaction.id);
        if (!has_rate && !flux_balance_.is_used()) {
            require_no_effect(reaction);
            return;
        }
        Entity& process = add_process("ReactionProcess", reaction.id, reaction);
        Scope scope{References(process)};
        // Local parameters hide global ones in the kinetic law alone.
        auto locals = has_rate ? add_local_parameters(reaction, process, scope) : scope.locals;
        add_participants(reaction, has_rate, process, scope);
        if (!has_rate) {
            flux_balance_.set_bounds(reaction, process, scope);
        } else {
            scope.locals = std::move(locals);
            process.set("Expression", translate(reaction.law, scope));
        }
        if (reaction.is_reversible) {
            process.set("Reversible", 1);
        }
        if (reaction.is_fast) {
            process.set("Fast", 1);
        }
    }

    static std::unordered_map<std::string, std::string> add_local_parameters(
        const Reaction& reaction, Entity& process, Scope& scope) {
        std::unordered_map<std::string, std::string> locals;
        for (const Quantity& parameter : reaction.locals) {
            const auto [place, is_new] = locals.try_emplace(parameter.id);
            if (!is_new) {
                throw parameter.error("its id is declared twice", "rename one of the two");
            }
            if (parameter.value) {
                place->second = scope.references.claim_property(parameter.id);
                process.set(place->second, *parameter.value);
            }
        }
        return locals;
    }

    void add_participants(const Reaction& reaction, bool has_rate, Entity& process, Scope& scope) {
        Polymorph::List factors;
        for (const double sign : {-1.0, 1.0}) {
            for (const Participant& participant :
                 sign < 0.0 ? reaction.reactants : reaction.products) {
                const Symbol& species = symbols_.at(participant.species, participant);
                if (has_rate && !species.is_boundary) {
                    symbols_.require_value(species, reaction);
                }
                auto [coefficient, factor] = stoichiometry(reaction, participant, scope);
                const std::string name =
                    scope.references.add(species.id, species.target, sign * coefficient);
                const std::string& own =
                    static_cast<const Species*>(species.element)->conversion_factor;
                const std::string& conversion = own.empty() ? sbml_.conversion_factor : own;
                if (!conversion.empty() && !species.is_boundary) {
                    factor = (factor.empty() ? "" : fmt::format("({}) * ", factor)) +
                             scope.read(symbols_, conversion, *species.element);
                }
                if (!factor.empty()) {
                    factors.emplace_back(Polymorph::List{name, factor});
                }
            }
        }
        if (!factors.empty()) {
            process.set("StoichiometryList", factors);
        }
        for (const Participant& modifier : reaction.modifiers) {
            const Symbol& species = symbols_.at(modifier.species, modifier);
            scope.references.use(species.id, species.target);
        }
    }

    /// A number, and an expression that multiplies it or an empty string.
    std::pair<double, std::string> stoichiometry(const Reaction& reaction,
                                                 const Participant& participant, Scope& scope) {
        if (!participant.id.empty()) {
            return {1.0, scope.read(symbols_, participant.id, reaction)};
        }
        if (participant.maths != nullptr) {
            return {1.0, translate_(*participant.maths, participant, scope)};
        }
        if (!participant.value) {
            throw participant.error(
                fmt::format("the stoichiometry of '{}' is undefined", participant.species),
                "state it: SBML Level 3 has no default");
        }
        return {*participant.value, {}};
    }

    void add_assignment(std::string_view class_name, const char* suffix, const Rule& rule) {
        Entity& process = add_anonymous(class_name, rule.target + suffix, rule);
        Scope scope{References(process)};
        process.set("Target", target(rule.target, rule, scope));
        process.set("Expression", translate(rule, scope));
    }

    void add_rule(const Rule& rule) {
        if (rule.maths == nullptr) {
            return;
        }
        if (rule.kind == Rule::assignment) {
            add_assignment("AssignmentRuleProcess", "_rule", rule);
        } else if (rule.kind == Rule::rate) {
            const Symbol& symbol = symbols_.at(rule.target, rule);
            symbols_.require_value(symbol, rule);
            add_assignment("RateRuleProcess", "_rate", rule);
            if (symbol.kind != Symbol::species) {
                outputs_.emplace_back(symbol.id);
            }
        } else {
            Entity& process = add_anonymous("ExpressionAlgebraicProcess", "algebraic_rule", rule);
            Scope scope{References(process)};
            for (const Symbol* unknown : symbols_.unknowns(rule)) {
                scope.references.add(unknown->id, unknown->target, 1.0);
            }
            process.set("Expression", translate(rule, scope));
        }
    }

    void add_event(const Event& event) {
        if (event.trigger.maths == nullptr) {
            return;
        }
        Entity& process = add_anonymous("EventProcess", "event", event);
        Scope scope{References(process)};
        process.set("Trigger", translate(event.trigger, scope));
        if (event.delay.maths != nullptr) {
            process.set("Delay", translate(event.delay, scope));
        }
        if (event.priority.maths != nullptr) {
            process.set("EventPriority", translate(event.priority, scope));
        }
        Polymorph::List assignments;
        for (const Rule& item : event.assignments) {
            if (item.maths != nullptr) {
                std::string place = target(item.target, item, scope);
                assignments.emplace_back(Polymorph::List{std::move(place), translate(item, scope)});
            }
        }
        process.set("AssignmentList", assignments);
        process.set("Persistent", event.is_persistent ? 1 : 0);
        process.set("InitialValue", event.initial_value ? 1 : 0);
        process.set("UseValuesFromTriggerTime", event.uses_values_from_trigger_time ? 1 : 0);
    }

    void add_constraint(const Constraint& constraint) {
        if (constraint.maths == nullptr) {
            return;
        }
        Entity& process = add_anonymous("ConstraintProcess", "constraint", constraint);
        Scope scope{References(process)};
        process.set("Expression", translate(constraint, scope));
        if (constraint.message) {
            process.set("Message", *constraint.message);
        }
    }

    const Contents& sbml_;
    Model& model_;
    Symbols& symbols_;
    Translator translate_;
    FluxBalance flux_balance_;
    Polymorph::List outputs_;
};

void read_through_libsbml(Source source, Model& model) {
    const std::optional<std::filesystem::path> path = source.path;
    Files files(Detail::simulation);
    const std::unique_ptr<SBMLDocument> document = files.parse(std::move(source));
    if (document->getModel() == nullptr) {
        throw files.error(*document, "the document holds no model");
    }
    gather_models(*document, path, files);
    flatten(*document, files);
    const ::Model& flat = *document->getModel();
    const Contents contents = extract_contents(flat, files);
    Symbols symbols(contents);
    Reader(contents, symbols, FluxBalance(flat, files, symbols), model).read();
}

}  // namespace
}  // namespace ecell::formats::sbml

namespace ecell::formats {

void read_sbml(Source source, Model& model) {
    if (const std::optional<sbml::Contents> contents = sbml::read_plain(source)) {
        sbml::Symbols symbols(*contents);
        sbml::Reader(*contents, symbols, sbml::FluxBalance(symbols), model).read();
        return;
    }
    sbml::on_deep_stack([&] { sbml::read_through_libsbml(std::move(source), model); });
}

}  // namespace ecell::formats
