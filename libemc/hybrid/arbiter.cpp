#include "libemc/hybrid/arbiter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>
#include <utility>

#include "libecs/model/stepper_class.hpp"
#include "libecs/sorted.hpp"
#include "libemc/hybrid/rounding.hpp"
#include "steppers/stochastic/splitter.hpp"

namespace ecell {
namespace {

/// A firing that interrupts the differential Stepper costs as much as this many that do not.
constexpr double interrupt_cost = 20.0;
/// A change that scarcity does not force has to divide the work by this. That is the hysteresis in
/// rates, and it keeps the number of partitions small.
constexpr double least_gain = 2.0;

}  // namespace

std::vector<Term> net_changes(const Flux& flux, Graph& graph) {
    std::vector<Term> changes;
    for (const auto& [slot, coefficient] : flux.terms) {
        auto change = std::ranges::find(changes, slot, &Term::slot);
        change = change == changes.end() ? changes.insert(change, {slot, Graph::zero}) : change;
        change->coefficient = graph.make(Op::add, change->coefficient, coefficient);
    }
    std::erase_if(changes, [](const Term& change) { return change.coefficient == Graph::zero; });
    return changes;
}

Arbiter::Arbiter(const Network& network, Reactions reactions)
    : reactions_(std::move(reactions)), slots_(network.slots.size()) {
    Graph graph = network.graph;
    Splitter splitter(network, graph);
    std::vector<NodeId> roots(reactions_.size());
    std::unordered_map<NodeId, std::uint32_t> sizes;
    for (std::size_t k = 0; k < reactions_.size(); ++k) {
        const Flux& flux = network.fluxes[reactions_[k]];
        const std::optional<Difference> sides = splitter.split(flux);
        roots[k] = graph.make(Op::abs, sides && sides->is_two_way
                                           ? graph.make(Op::add, sides->forward, sides->backward)
                                           : flux.propensity);
        Reaction& reaction = details_.emplace_back();
        reaction.touched = accessors(network, {.fluxes = {reactions_[k]}});
        for (const auto& [slot, size] : net_changes(flux, graph)) {
            const auto [entry, is_new] = sizes.try_emplace(size, roots.size());
            if (is_new) {
                roots.push_back(size);
            }
            reaction.changes.push_back({slot, entry->second});
            reaction.touched.push_back(slot);
        }
        sort_unique(reaction.touched);
    }
    // A look must draw no random number and leave no trace, so whatever is hosted counts as 1.
    std::unordered_map<NodeId, NodeId> plain;
    for (const NodeId id : graph.reachable(roots)) {
        if (is_hosted(graph[id].op)) {
            plain[id] = graph[id].op == Op::past ? graph.slot(graph[id].index) : Graph::one;
        }
    }
    results_ = roots.size();
    evaluator_ = make_evaluator(graph, graph.substitute(roots, std::move(plain)));
}

std::span<const double> Arbiter::evaluate(State& state, std::vector<double>& scratch) const {
    scratch.resize(std::max(scratch.size(), results_ + evaluator_->scratch_size()));
    evaluator_->run({nullptr, state.values.data(), scratch.data(), scratch.data() + results_});
    // The Steppers report a rate that is no number, if it matters.
    std::replace_if(
        scratch.data(), scratch.data() + results_, [](double x) { return !std::isfinite(x); }, 0.0);
    return {scratch.data(), results_};
}

std::size_t Arbiter::position(std::uint32_t flux) const {
    return std::ranges::lower_bound(reactions_, flux) - reactions_.begin();
}

double Arbiter::work(std::span<const Standing> standings, std::span<const double> rates) const {
    std::vector<bool> is_touched(slots_);
    for (std::size_t k = 0; k < details_.size(); ++k) {
        if (standings[k] == Standing::continuous) {
            for (const Slot slot : details_[k].touched) {
                is_touched[slot] = true;
            }
        }
    }
    double sum = 0.0;
    for (std::size_t k = 0; k < details_.size(); ++k) {
        if (standings[k] != Standing::continuous) {
            const bool interrupts = std::ranges::any_of(
                details_[k].changes, [&](const Change& change) { return is_touched[change.slot]; });
            sum += rates[k] * (interrupts ? interrupt_cost : 1.0);
        }
    }
    return sum;
}

Reactions Arbiter::choose(const Reactions& continuous, State& state,
                          std::vector<double>& scratch) const {
    const std::span<const double> results = evaluate(state, scratch);
    const std::span<const double> rates = results.first(details_.size());
    const auto lasts_for = [&](std::size_t k, double firings) {
        return std::ranges::all_of(details_[k].changes, [&](const Change& change) {
            return state.values[change.slot] >=
                   firings * std::max(1.0, std::abs(results[change.size]));
        });
    };
    std::vector<Standing> kept(details_.size());
    for (std::size_t k = 0; k < kept.size(); ++k) {
        kept[k] = lasts_for(k, abundant_count) ? Standing::eligible : Standing::exact;
    }
    for (const std::uint32_t flux : continuous) {
        const std::size_t k = position(flux);
        kept[k] =
            lasts_for(k, scarce_margin * scarce_count) ? Standing::continuous : Standing::exact;
    }
    const double kept_work = work(kept, rates);

    // Those that are too slow for this cost together at most a quarter of the present work.
    const double slow = kept_work / (4.0 * interrupt_cost * static_cast<double>(kept.size()));
    std::vector<Standing> promoted = kept;
    for (std::size_t k = 0; k < kept.size(); ++k) {
        promoted[k] =
            kept[k] == Standing::eligible && rates[k] > slow ? Standing::continuous : kept[k];
    }
    const double promoted_work = promoted == kept ? kept_work : work(promoted, rates);
    const double exact_work = std::accumulate(rates.begin(), rates.end(), 0.0);

    Reactions chosen;
    if (least_gain * exact_work < kept_work && exact_work < least_gain * promoted_work) {
        return chosen;
    }
    const std::vector<Standing>& best = least_gain * promoted_work < kept_work ? promoted : kept;
    for (std::size_t k = 0; k < best.size(); ++k) {
        if (best[k] == Standing::continuous) {
            chosen.push_back(reactions_[k]);
        }
    }
    return chosen;
}

void Arbiter::make_whole(const Reactions& former, const Plan& plan, State& state,
                         std::vector<double>& scratch) const {
    const std::span<const double> results = evaluate(state, scratch);
    std::vector<bool> is_exempt(slots_);
    std::vector<Direction> directions;
    bool is_needed = false;
    for (const std::uint32_t flux : former) {
        Direction& direction = directions.emplace_back();
        for (const auto& [slot, size] : details_[position(flux)].changes) {
            const bool is_moved = plan.movers[slot].slot != no_slot;
            is_exempt[slot] = is_moved && state.values[slot] < scarce_count;
            is_needed = is_needed || !is_moved;
            direction.emplace_back(slot, results[size]);
        }
    }
    if (is_needed) {
        round_along(directions, is_exempt, state.values, state.random);
    }
}

}  // namespace ecell
