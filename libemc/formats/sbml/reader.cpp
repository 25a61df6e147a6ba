#include <fmt/core.h>
#include <sbml/Model.h>
#include <sbml/SBMLDocument.h>

#include <limits>

#include "libemc/formats/sbml/comp.hpp"
#include "libemc/formats/sbml/fbc.hpp"
#include "libemc/formats/sbml/maths.hpp"
#include "libemc/formats/sbml/sbml.hpp"

namespace ecell::formats::sbml {
namespace {

constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// The words of an XHTML message.
std::string plain_text(const XMLNode& message) {
    std::string text;
    for (std::vector<const XMLNode*> pending{&message}; !pending.empty();) {
        const XMLNode& node = *pending.back();
        pending.pop_back();
        for (const char c : node.getCharacters() + (node.isText() ? "" : " ")) {
            const bool is_blank = c == ' ' || c == '\n' || c == '\t';
            if (!is_blank || !text.ends_with(' ')) {
                text += is_blank ? ' ' : c;
            }
        }
        for (unsigned i = node.getNumChildren(); i-- > 0;) {
            pending.push_back(&node.getChild(i));
        }
    }
    return std::string(trim(text));
}

void copy_name(const SBase& element, Entity& entity) {
    if (element.getLevel() > 1 && element.isSetName()) {
        entity.set("Name", element.getName());
    }
}

class Reader {
public:
    Reader(const ::Model& sbml, const Files& files, Model& model)
        : sbml_(sbml),
          files_(files),
          model_(model),
          symbols_(sbml, files),
          translate_(symbols_),
          flux_balance_(sbml, symbols_) {}

    void read() {
        model_.root().location = files_.locate(sbml_);
        add_default_stepper(model_, files_.locate(sbml_));
        if (sbml_.isSetName() || sbml_.isSetId()) {
            model_.root().set("Name", sbml_.isSetName() ? sbml_.getName() : sbml_.getId());
        }
        for (const Symbol& symbol : symbols_.all()) {
            if (symbol.kind != Symbol::reaction) {
                add_variable(symbol);
            }
        }
        for (const auto* reaction : items<Reaction>(sbml_.getListOfReactions())) {
            add_reaction(*reaction);
        }
        // The model's own ids go first, so that no id of our making displaces one.
        flux_balance_.add_objective(model_);
        for (const auto* event : items<Event>(sbml_.getListOfEvents())) {
            add_event(*event);
        }
        for (const auto* rule : items<Rule>(sbml_.getListOfRules())) {
            add_rule(*rule);
        }
        for (const auto* initial : items<InitialAssignment>(sbml_.getListOfInitialAssignments())) {
            if (initial->isSetMath()) {
                add_assignment("InitialAssignmentProcess", "_initial", *initial,
                               initial->getSymbol());
            }
        }
        for (const auto* constraint : items<Constraint>(sbml_.getListOfConstraints())) {
            add_constraint(*constraint);
        }
        model_.root().set("Outputs", outputs_);
    }

private:
    void add_variable(const Symbol& symbol) {
        const Location location = files_.locate(*symbol.element);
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

    Entity& add_process(std::string_view class_name, const std::string& id, const SBase& element) {
        Entity& process =
            model_.add(class_name, {EntityType::process, "/", id}, files_.locate(element));
        copy_name(element, process);
        return process;
    }

    /// For an element that need not have an id.
    Entity& add_anonymous(std::string_view class_name, const std::string& wish,
                          const SBase& element) {
        const std::string& id = element.getIdAttribute();
        return add_process(class_name, symbols_.fresh_id(id.empty() ? wish : id), element);
    }

    std::string target(const std::string& id, const SBase& user, Scope& scope) {
        const Symbol& symbol = symbols_.at(id, user);
        if (symbol.kind == Symbol::reaction) {
            throw files_.error(user, fmt::format("it sets the reaction '{}', whose rate only its "
                                                 "kinetic law can give",
                                                 id));
        }
        return scope.access(symbols_, symbol, user);
    }

    void require_no_effect(const Reaction& reaction) const {
        for (const ListOf* side : {reaction.getListOfReactants(), reaction.getListOfProducts()}) {
            for (const auto* reference : items<SpeciesReference>(side)) {
                if (const Symbol& species = symbols_.at(reference->getSpecies(), *reference);
                    species.reacts) {
                    symbols_.require_value(symbols_.at(reaction.getId(), reaction),
                                           *species.element);
                }
            }
        }
    }

    void add_reaction(const Reaction& reaction) {
        const KineticLaw* law = reaction.getKineticLaw();
        // Flux-balance tools use a kinetic law to store their last result, so bounds overrule it.
        const bool has_rate = law != nullptr && law->isSetMath() && !flux_balance_.bounds(reaction);
        if (!has_rate && !flux_balance_.is_used()) {
            require_no_effect(reaction);
            return;
        }
        Entity& process = add_process("ReactionProcess", reaction.getId(), reaction);
        Scope scope{References(process)};
        // Local parameters hide global ones in the kinetic law alone.
        auto locals = has_rate ? add_local_parameters(*law, process, scope) : scope.locals;
        add_participants(reaction, has_rate, process, scope);
        if (!has_rate) {
            flux_balance_.set_bounds(reaction, process, scope);
        } else {
            scope.locals = std::move(locals);
            process.set("Expression", translate_(*law->getMath(), *law, scope));
        }
        if (reaction.getReversible()) {
            process.set("Reversible", 1);
        }
        if (reaction.isSetFast() && reaction.getFast()) {
            process.set("Fast", 1);
        }
    }

    std::unordered_map<std::string, std::string> add_local_parameters(const KineticLaw& law,
                                                                      Entity& process,
                                                                      Scope& scope) {
        std::unordered_map<std::string, std::string> locals;
        const ListOf* list = law.getListOfParameters();
        for (const auto* parameter :
             items<Parameter>(law.getLevel() < 3 ? list : law.getListOfLocalParameters())) {
            const auto [place, is_new] = locals.try_emplace(parameter->getId());
            if (!is_new) {
                throw files_.error(*parameter, "its id is declared twice", "rename one of the two");
            }
            if (parameter->isSetValue()) {
                place->second = scope.references.claim_property(parameter->getId());
                process.set(place->second, parameter->getValue());
            }
        }
        return locals;
    }

    void add_participants(const Reaction& reaction, bool has_rate, Entity& process, Scope& scope) {
        Polymorph::List factors;
        for (const double sign : {-1.0, 1.0}) {
            for (const auto* reference : items<SpeciesReference>(
                     sign < 0.0 ? reaction.getListOfReactants() : reaction.getListOfProducts())) {
                const Symbol& species = symbols_.at(reference->getSpecies(), *reference);
                if (has_rate && !species.is_boundary) {
                    symbols_.require_value(species, reaction);
                }
                auto [coefficient, factor] = stoichiometry(*reference, scope);
                const std::string name =
                    scope.references.add(species.id, species.target, sign * coefficient);
                const std::string& own =
                    static_cast<const Species*>(species.element)->getConversionFactor();
                const std::string& conversion = own.empty() ? sbml_.getConversionFactor() : own;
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
        for (const auto* modifier : items<SimpleSpeciesReference>(reaction.getListOfModifiers())) {
            const Symbol& species = symbols_.at(modifier->getSpecies(), *modifier);
            scope.references.use(species.id, species.target);
        }
    }

    /// A number, and an expression that multiplies it or an empty string.
    std::pair<double, std::string> stoichiometry(const SpeciesReference& reference, Scope& scope) {
        if (reference.getLevel() > 2 && reference.isSetId()) {
            return {1.0, scope.read(symbols_, reference.getId(), *reference.getParentSBMLObject())};
        }
        if (const StoichiometryMath* math = reference.getStoichiometryMath();
            math != nullptr && math->isSetMath()) {
            return {1.0, translate_(*math->getMath(), reference, scope)};
        }
        if (reference.getLevel() > 2 && !reference.isSetStoichiometry()) {
            throw files_.error(
                reference,
                fmt::format("the stoichiometry of '{}' is undefined", reference.getSpecies()),
                "state it: SBML Level 3 has no default");
        }
        return {reference.getStoichiometry() / reference.getDenominator(), {}};
    }

    template <typename Element>
    void add_assignment(std::string_view class_name, const char* suffix, const Element& element,
                        const std::string& id) {
        Entity& process = add_anonymous(class_name, id + suffix, element);
        Scope scope{References(process)};
        process.set("Target", target(id, element, scope));
        process.set("Expression", translate_(*element.getMath(), element, scope));
    }

    void add_rule(const Rule& rule) {
        if (!rule.isSetMath()) {
            return;
        }
        if (rule.isAssignment()) {
            add_assignment("AssignmentRuleProcess", "_rule", rule, rule.getVariable());
        } else if (rule.isRate()) {
            const Symbol& symbol = symbols_.at(rule.getVariable(), rule);
            symbols_.require_value(symbol, rule);
            add_assignment("RateRuleProcess", "_rate", rule, symbol.id);
            if (symbol.kind != Symbol::species) {
                outputs_.emplace_back(symbol.id);
            }
        } else {
            Entity& process = add_anonymous("ExpressionAlgebraicProcess", "algebraic_rule", rule);
            Scope scope{References(process)};
            for (const Symbol* unknown : symbols_.unknowns(rule)) {
                scope.references.add(unknown->id, unknown->target, 1.0);
            }
            process.set("Expression", translate_(*rule.getMath(), rule, scope));
        }
    }

    void add_event(const Event& event) {
        const Trigger* trigger = event.getTrigger();
        if (trigger == nullptr || !trigger->isSetMath()) {
            return;
        }
        Entity& process = add_anonymous("EventProcess", "event", event);
        Scope scope{References(process)};
        process.set("Trigger", translate_(*trigger->getMath(), *trigger, scope));
        if (const Delay* delay = event.getDelay(); delay != nullptr && delay->isSetMath()) {
            process.set("Delay", translate_(*delay->getMath(), *delay, scope));
        }
        if (const Priority* rank = event.getPriority(); rank != nullptr && rank->isSetMath()) {
            process.set("EventPriority", translate_(*rank->getMath(), *rank, scope));
        }
        Polymorph::List assignments;
        for (const auto* item : items<EventAssignment>(event.getListOfEventAssignments())) {
            if (item->isSetMath()) {
                std::string place = target(item->getVariable(), *item, scope);
                assignments.emplace_back(
                    Polymorph::List{std::move(place), translate_(*item->getMath(), *item, scope)});
            }
        }
        process.set("AssignmentList", assignments);
        process.set("Persistent", trigger->getPersistent() ? 1 : 0);
        process.set("InitialValue", trigger->getInitialValue() ? 1 : 0);
        process.set("UseValuesFromTriggerTime", event.getUseValuesFromTriggerTime() ? 1 : 0);
    }

    void add_constraint(const Constraint& constraint) {
        if (!constraint.isSetMath()) {
            return;
        }
        Entity& process = add_anonymous("ConstraintProcess", "constraint", constraint);
        Scope scope{References(process)};
        process.set("Expression", translate_(*constraint.getMath(), constraint, scope));
        if (constraint.isSetMessage()) {
            process.set("Message", plain_text(*constraint.getMessage()));
        }
    }

    const ::Model& sbml_;
    const Files& files_;
    Model& model_;
    Symbols symbols_;
    Translator translate_;
    FluxBalance flux_balance_;
    Polymorph::List outputs_;
};

}  // namespace
}  // namespace ecell::formats::sbml

namespace ecell::formats {

void read_sbml(Source source, Model& model) {
    const std::optional<std::filesystem::path> path = source.path;
    sbml::Files files(sbml::Detail::simulation);
    const std::unique_ptr<SBMLDocument> document = files.parse(std::move(source));
    if (document->getModel() == nullptr) {
        throw files.error(*document, "the document holds no model");
    }
    sbml::gather_models(*document, path, files);
    sbml::flatten(*document, files);
    sbml::Reader(*document->getModel(), files, model).read();
}

}  // namespace ecell::formats
