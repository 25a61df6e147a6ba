#include "libemc/formats/sbml/fbc.hpp"

#include <fmt/core.h>
#include <sbml/Model.h>
#include <sbml/packages/fbc/extension/FbcModelPlugin.h>
#include <sbml/packages/fbc/extension/FbcReactionPlugin.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace ecell::formats::sbml {
namespace {

const FbcReactionPlugin* fbc_of(const Reaction& reaction) {
    return dynamic_cast<const FbcReactionPlugin*>(reaction.getPlugin("fbc"));
}

void require_reaction(const Symbols& symbols, const std::string& id, const SBase& user) {
    if (symbols.at(id, user).kind != Symbol::reaction) {
        throw symbols.files().error(user, fmt::format("'{}' is not a reaction", id));
    }
}

}  // namespace

FluxBalance::FluxBalance(const ::Model& model, Symbols& symbols)
    : symbols_(symbols), plugin_(dynamic_cast<const FbcModelPlugin*>(model.getPlugin("fbc"))) {
    if (plugin_ == nullptr) {
        return;
    }
    for (const auto* bound : items<FluxBound>(plugin_->getListOfFluxBounds())) {
        require_reaction(symbols, bound->getReaction(), *bound);
        if (!bound->isSetValue() || std::isnan(bound->getValue()) ||
            bound->getFluxBoundOperation() == FLUXBOUND_OPERATION_UNKNOWN) {
            throw symbols.files().error(*bound, "it needs an operation and a value");
        }
        bounds_[bound->getReaction()].push_back(bound);
    }
    is_used_ = plugin_->getNumObjectives() > 0 ||
               std::ranges::any_of(items<Reaction>(model.getListOfReactions()),
                                   [&](const Reaction* reaction) { return bounds(*reaction); });
    if (is_used_) {
        symbols.define_reactions();
    }
}

bool FluxBalance::bounds(const Reaction& reaction) const {
    const FbcReactionPlugin* fbc = plugin_ != nullptr ? fbc_of(reaction) : nullptr;
    return bounds_.contains(reaction.getId()) ||
           (fbc != nullptr && (fbc->isSetLowerFluxBound() || fbc->isSetUpperFluxBound()));
}

void FluxBalance::set_bounds(const Reaction& reaction, Entity& process, Scope& scope) const {
    double upper = std::numeric_limits<double>::infinity();
    double lower = -upper;
    if (const auto found = bounds_.find(reaction.getId()); found != bounds_.end()) {
        for (const FluxBound* bound : found->second) {
            const FluxBoundOperation_t operation = bound->getFluxBoundOperation();
            if (operation != FLUXBOUND_OPERATION_LESS_EQUAL &&
                operation != FLUXBOUND_OPERATION_LESS) {
                lower = std::max(lower, bound->getValue());
            }
            if (operation != FLUXBOUND_OPERATION_GREATER_EQUAL &&
                operation != FLUXBOUND_OPERATION_GREATER) {
                upper = std::min(upper, bound->getValue());
            }
        }
    }
    const FbcReactionPlugin* fbc = fbc_of(reaction);
    process.set("LowerBound", fbc != nullptr && fbc->isSetLowerFluxBound()
                                  ? scope.read(symbols_, fbc->getLowerFluxBound(), reaction)
                                  : number_text(lower));
    process.set("UpperBound", fbc != nullptr && fbc->isSetUpperFluxBound()
                                  ? scope.read(symbols_, fbc->getUpperFluxBound(), reaction)
                                  : number_text(upper));
}

void FluxBalance::add_objective(Model& model) {
    if (!is_used_ || plugin_->getNumObjectives() == 0) {
        return;
    }
    const Files& files = symbols_.files();
    const Objective* objective = plugin_->getActiveObjective();
    if (objective == nullptr) {
        throw files.error(*plugin_->getListOfObjectives(),
                          fmt::format("the active objective '{}' is not in the model",
                                      plugin_->getActiveObjectiveId()));
    }
    if (objective->getObjectiveType() == OBJECTIVE_TYPE_UNKNOWN) {
        throw files.error(*objective, "its type is neither maximize nor minimize");
    }
    Entity& process = model.add("ObjectiveProcess",
                                {EntityType::process, "/", symbols_.fresh_id(objective->getId())},
                                files.locate(*objective));
    Scope scope{References(process)};
    std::string sum;
    for (const auto* term : items<FluxObjective>(objective->getListOfFluxObjectives())) {
        require_reaction(symbols_, term->getReaction(), *term);
        if (!term->isSetCoefficient()) {
            throw files.error(*term, fmt::format("'{}' has no coefficient", term->getReaction()));
        }
        sum +=
            fmt::format("{}{} * {}", sum.empty() ? "" : " + ", number_text(term->getCoefficient()),
                        scope.access(symbols_, symbols_.at(term->getReaction(), *term), *term));
    }
    process.set("Expression", sum.empty() ? "0" : sum);
    process.set("Maximize", objective->getObjectiveType() == OBJECTIVE_TYPE_MAXIMIZE ? 1 : 0);
}

}  // namespace ecell::formats::sbml
