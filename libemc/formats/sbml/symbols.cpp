#include "libemc/formats/sbml/symbols.hpp"

#include <fmt/core.h>
#include <sbml/Model.h>
#include <sbml/math/ASTNode.h>

#include <algorithm>
#include <unordered_set>

#include "libecs/text.hpp"

namespace ecell::formats::sbml {
namespace {

std::optional<double> stated(bool is_set, double value) {
    return is_set ? std::optional(value) : std::nullopt;
}

/// Level 1 has no `constant`, and lets a rule change anything. A Level 3 file that omits it is
/// given the same freedom.
template <typename Element>
bool is_constant(const Element& element) {
    return element.getLevel() > 1 && element.isSetConstant() && element.getConstant();
}

}  // namespace

Symbols::Symbols(const ::Model& model, const Files& files) : model_(model), files_(files) {
    for (const auto* function : items<FunctionDefinition>(model.getListOfFunctionDefinitions())) {
        if (!functions_.emplace(function->getId(), function).second) {
            throw files.error(*function, "its id is declared twice", "rename one of the two");
        }
    }
    for (const auto* compartment : items<Compartment>(model.getListOfCompartments())) {
        Symbol& symbol = add(Symbol::compartment, *compartment);
        symbol.value = stated(compartment->isSetVolume(), compartment->getVolume());
        symbol.is_constant = is_constant(*compartment);
    }
    add_species();
    for (const auto* parameter : items<Parameter>(model.getListOfParameters())) {
        Symbol& symbol = add(Symbol::parameter, *parameter);
        symbol.value = stated(parameter->isSetValue(), parameter->getValue());
        symbol.is_constant = is_constant(*parameter);
    }
    add_reactions();
    mark_rules();
    mark_solved();
    mark_sizeless();
    assign_addresses();
}

Symbol& Symbols::add(Symbol::Kind kind, const SBase& element) {
    Symbol& symbol = symbols_.emplace_back(Symbol{kind, &element, element.getId()});
    if (!is_identifier(symbol.id)) {
        throw files_.error(element, "it has no valid id",
                           "use letters, digits and _, and do not start with a digit");
    }
    if (!by_id_.emplace(symbol.id, &symbol).second) {
        throw files_.error(element, "its id is declared twice", "rename one of the two");
    }
    ids_.reserve(symbol.id);
    return symbol;
}

Symbol& Symbols::edit(std::string_view id, const SBase& user) {
    return *by_id_.at(at(id, user).id);
}

void Symbols::add_species() {
    for (const auto* species : items<Species>(model_.getListOfSpecies())) {
        Symbol& symbol = add(Symbol::species, *species);
        symbol.home = &at(species->getCompartment(), *species);
        if (symbol.home->kind != Symbol::compartment) {
            throw files_.error(*species, fmt::format("'{}' is not a compartment", symbol.home->id));
        }
        symbol.states_concentration = species->isSetInitialConcentration();
        if (symbol.states_concentration && species->isSetInitialAmount()) {
            throw files_.error(*species,
                               "it has both an initial amount and an initial concentration",
                               "remove one of the two");
        }
        symbol.value = symbol.states_concentration
                           ? species->getInitialConcentration()
                           : stated(species->isSetInitialAmount(), species->getInitialAmount());
        symbol.means_concentration = !species->getHasOnlySubstanceUnits();
        symbol.is_constant = is_constant(*species);
        symbol.is_boundary = symbol.is_constant || species->getBoundaryCondition();
    }
}

void Symbols::add_reactions() {
    for (const auto* reaction : items<Reaction>(model_.getListOfReactions())) {
        add(Symbol::reaction, *reaction).is_assigned =
            reaction->isSetKineticLaw() && reaction->getKineticLaw()->isSetMath();
        for (const ListOf* side : {reaction->getListOfReactants(), reaction->getListOfProducts()}) {
            for (const auto* reference : items<SpeciesReference>(side)) {
                Symbol& species = edit(reference->getSpecies(), *reference);
                if (species.kind != Symbol::species) {
                    throw files_.error(*reference,
                                       fmt::format("'{}' is not a species", species.id));
                }
                species.reacts = !species.is_boundary;
                if (reference->isSetId() && reference->getLevel() > 2) {
                    Symbol& symbol = add(Symbol::stoichiometry, *reference);
                    symbol.value =
                        stated(reference->isSetStoichiometry(), reference->getStoichiometry());
                    symbol.is_constant = is_constant(*reference);
                }
            }
        }
    }
}

void Symbols::mark_rules() {
    for (const auto* rule : items<Rule>(model_.getListOfRules())) {
        if (!rule->isAlgebraic() && rule->isSetMath()) {
            Symbol& symbol = edit(rule->getVariable(), *rule);
            symbol.has_rule = true;
            symbol.is_assigned = symbol.is_assigned || rule->isAssignment();
        }
    }
    for (const auto* assignment : items<InitialAssignment>(model_.getListOfInitialAssignments())) {
        if (assignment->isSetMath()) {
            edit(assignment->getSymbol(), *assignment).is_assigned = true;
        }
    }
}

/// A symbol with no value must be what some algebraic rule determines. Where only one rule can do
/// so, that rule has no other choice.
void Symbols::mark_solved() {
    std::unordered_map<const Symbol*, std::vector<const Rule*>> rules_of;
    std::unordered_set<const Rule*> involved;
    for (const auto* rule : items<Rule>(model_.getListOfRules())) {
        if (rule->isAlgebraic() && rule->isSetMath()) {
            for (const Symbol* symbol : candidates(*rule)) {
                if (!symbol->is_defined()) {
                    rules_of[symbol].push_back(rule);
                    involved.insert(rule);
                }
            }
        }
    }
    for (Symbol& symbol : symbols_) {
        const auto found = rules_of.find(&symbol);
        if (found == rules_of.end() || rules_of.size() > involved.size()) {
            continue;
        }
        symbol.is_solved = found->second.size() > 1 ||
                           sole_unknowns_.emplace(found->second.front(), &symbol).second;
    }
}

void Symbols::mark_sizeless() {
    const auto is_point = [](const Symbol& compartment) {
        return static_cast<const Compartment*>(compartment.element)
                   ->getSpatialDimensionsAsDouble() == 0.0;
    };
    for (Symbol& symbol : symbols_) {
        if (symbol.kind == Symbol::compartment) {
            symbol.is_sizeless = !symbol.is_defined() && (symbol.is_constant || is_point(symbol));
        } else if (symbol.home == nullptr || !symbol.home->is_sizeless) {
            continue;
        } else if (is_point(*symbol.home)) {
            symbol.means_concentration = false;
        } else if (!symbol.means_concentration || symbol.reacts ||
                   (symbol.value && !symbol.states_concentration)) {
            by_id_.at(symbol.home->id)->is_sizeless = false;
        }
    }
}

void Symbols::assign_addresses() {
    for (Symbol& symbol : symbols_) {
        const std::string id = symbol.id == "SIZE" ? ids_.claim("SIZE_") : symbol.id;
        if (symbol.kind == Symbol::compartment) {
            symbol.full_id = {EntityType::variable, "/" + symbol.id, "SIZE"};
        } else if (symbol.kind == Symbol::reaction) {
            symbol.full_id = {EntityType::process, "/", symbol.id};
        } else {
            symbol.full_id = {EntityType::variable,
                              symbol.home != nullptr ? "/" + symbol.home->id : "/", id};
        }
        symbol.target = (symbol.kind == Symbol::reaction ? "Process:" : ":") + symbol.full_id.path +
                        ":" + symbol.full_id.id;
    }
}

const Symbol* Symbols::find(std::string_view id) const {
    const auto found = by_id_.find(id);
    return found == by_id_.end() ? nullptr : found->second;
}

const Symbol& Symbols::at(std::string_view id, const SBase& user) const {
    if (const Symbol* symbol = find(id)) {
        return *symbol;
    }
    std::vector<std::string> known;
    known.reserve(symbols_.size());
    for (const Symbol& symbol : symbols_) {
        known.push_back(symbol.id);
    }
    throw files_.error(user, fmt::format("it refers to '{}', which is not in the model", id),
                       suggest(id, known, "declare it, or correct the name"));
}

const FunctionDefinition* Symbols::function(std::string_view id) const {
    const auto found = functions_.find(id);
    return found == functions_.end() ? nullptr : found->second;
}

void Symbols::define_reactions() {
    for (Symbol& symbol : symbols_) {
        symbol.is_assigned = symbol.is_assigned || symbol.kind == Symbol::reaction;
    }
}

void Symbols::require_value(const Symbol& symbol, const SBase& user) const {
    if (!symbol.is_defined()) {
        const char* what = symbol.kind == Symbol::compartment ? "size"
                           : symbol.kind == Symbol::reaction  ? "kinetic law"
                           : symbol.kind == Symbol::species   ? "initial amount or concentration"
                                                              : "value";
        throw files_.error(*symbol.element,
                           fmt::format("'{}' has no {}, which {} needs", symbol.id, what,
                                       files_.error(user, "").details().entity),
                           symbol.kind == Symbol::reaction
                               ? "give it one, or remove the reaction"
                               : "state one, or give it an initial assignment");
    }
    if (symbol.states_concentration && !symbol.is_assigned && !symbol.home->is_sizeless) {
        require_value(*symbol.home, *symbol.element);
    }
}

std::string_view Symbols::attribute(const Symbol& symbol, const SBase& user) const {
    if (symbol.means_concentration) {
        if (!symbol.home->is_sizeless) {
            require_value(*symbol.home, user);
        }
        return ".NumberConc";
    }
    return symbol.kind == Symbol::reaction ? ".Activity" : ".Value";
}

std::vector<const Symbol*> Symbols::candidates(const Rule& rule) const {
    std::vector<const Symbol*> result;
    std::unordered_set<const Symbol*> seen;
    for (std::vector<const ASTNode*> pending{rule.getMath()}; !pending.empty();) {
        const ASTNode& node = *pending.back();
        pending.pop_back();
        const Symbol* symbol = node.getType() == AST_NAME && node.getName() != nullptr
                                   ? find(node.getName())
                                   : nullptr;
        if (symbol != nullptr && !symbol->is_constant && !symbol->has_rule && !symbol->reacts &&
            symbol->kind != Symbol::reaction && seen.insert(symbol).second) {
            result.push_back(symbol);
        }
        // A rule determines neither a rate nor the past.
        if (node.getType() != AST_FUNCTION_RATE_OF && node.getType() != AST_FUNCTION_DELAY) {
            for (unsigned i = node.getNumChildren(); i-- > 0;) {
                pending.push_back(node.getChild(i));
            }
        }
    }
    return result;
}

std::vector<const Symbol*> Symbols::unknowns(const Rule& rule) const {
    const auto sole = sole_unknowns_.find(&rule);
    return sole != sole_unknowns_.end() ? std::vector{sole->second} : candidates(rule);
}

}  // namespace ecell::formats::sbml
