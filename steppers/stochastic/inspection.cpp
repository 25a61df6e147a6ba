#include "steppers/stochastic/inspection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "libecs/log/diagnostics.hpp"
#include "libecs/schedule/random_stream.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

/// Beyond 2^53, adding one molecule changes nothing.
constexpr double most_molecules = 0x1p53;
/// Amounts that are all below this are not meant as counts.
constexpr double least_molecules = 0.01;
constexpr std::string_view how_to_scale =
    "stochastic methods count molecules: if the model is in moles, scale its amounts by Avogadro's "
    "number, and its rate laws to match; choose a volume that holds from one to millions of "
    "molecules, or use method \"ode\"";

const Entity& variable_of(const Network& network, Slot slot) {
    return network.model->variables()[network.slots[slot].owner];
}

/// Whether a law is negative for some of a fixed sample of times and of the counts in `slots`.
bool can_be_negative(Mixture& mixture, std::uint32_t channel, std::span<const Slot> slots) {
    constexpr std::array samples{0.0, 1.0, 2.0, 3.0, 5.0, 10.0, 30.0, 1000.0};
    const bool varies = mixture.channels().all[channel].varies;
    double* const x = mixture.counts();
    std::vector<std::pair<Slot, double>> kept{{time_slot, x[time_slot]}};
    for (const Slot slot : slots) {
        kept.emplace_back(slot, x[slot]);
    }
    RandomStream random;
    bool is_negative = false;
    for (int trial = 0; trial < 64 && !is_negative; ++trial) {
        for (const auto& [slot, value] : kept) {
            x[slot] = samples[random() % samples.size()];
        }
        const double weight = varies ? mixture.weight(channel) : mixture.has_reactants(channel);
        is_negative = weight * mixture.evaluate(channel) < -1e-12;
    }
    for (const auto& [slot, value] : kept) {
        x[slot] = value;
    }
    return is_negative;
}

}  // namespace

void require_counts(const Mixture& mixture) {
    const Network& network = *mixture.channels().network;
    const double* const x = mixture.counts();
    Slot largest = no_slot;
    for (const Slot slot : mixture.channels().species) {
        if (!std::isfinite(x[slot])) {
            throw variable_of(network, slot)
                .error(fmt::format("its amount is {}", format_real(x[slot])),
                       "give it a number of molecules");
        }
        if (mixture.changes_by_whole_numbers(slot) &&
            (largest == no_slot || x[slot] > x[largest])) {
            largest = slot;
        }
    }
    if (largest != no_slot && x[largest] > 0.0 &&
        (x[largest] < least_molecules || x[largest] > most_molecules)) {
        throw variable_of(network, largest)
            .error(fmt::format("its amount, {}, is {}", format_real(x[largest]),
                               x[largest] < 1.0 ? "a fraction of a molecule, and none is larger"
                                                : "too many molecules to count"),
                   std::string(how_to_scale));
    }
}

void make_whole(Context& context, Mixture& mixture, std::span<const Slot> slots, bool& has_warned) {
    const Channels& channels = mixture.channels();
    std::vector<std::string> fractions;
    for (const Slot slot : slots) {
        double& amount = mixture.counts()[slot];
        const double whole = std::round(amount);
        if (amount == whole || !channels.is_species(slot) ||
            !mixture.changes_by_whole_numbers(slot)) {
            continue;
        }
        // Files often give a concentration to about seven digits.
        if (std::abs(amount - whole) <= std::clamp(1e-6 * std::abs(whole), 1e-12, 1e-3)) {
            amount = std::abs(amount) < 0.5 ? 0.0 : whole;
            context.jumped(slot);
        } else if (!has_warned) {
            fractions.push_back(channels.network->describe(slot));
        }
    }
    if (!fractions.empty()) {
        has_warned = true;
        report(Severity::warning,
               fmt::format("not a whole number of molecules: {}. The fraction never reacts; {}",
                           join_names(fractions), how_to_scale));
    }
}

void require_finite(const Context& context, const Channels& channels, std::uint32_t channel,
                    Slot slot, double size) {
    if (!std::isfinite(size)) {
        throw context.error(channels.name(channel),
                            fmt::format("its coefficient for {} is {}",
                                        channels.network->describe(slot), format_real(size)),
                            "give the stoichiometry a finite value");
    }
}

void require_finite_changes(const Context& context, const Mixture& mixture) {
    const Channels& channels = mixture.channels();
    for (std::uint32_t j = 0; j < channels.size(); ++j) {
        for (const auto& [slot, size] : channels.changes[j]) {
            require_finite(context, channels, j, slot, mixture.constant(size));
        }
    }
}

void require_one_way_laws(Mixture& mixture) {
    constexpr std::string_view fix =
        "write its rate as forward - backward, each with its own rate constant, or make it two "
        "irreversible reactions";
    const Channels& channels = mixture.channels();
    for (const auto& [channel, counts, has_threshold] : channels.doubts) {
        if (mixture.factor_holds(channels.all[channel]) ||
            !can_be_negative(mixture, channel, counts)) {
            continue;
        }
        if (!has_threshold) {
            throw channels.network->process(channels.all[channel].process)
                .error(
                    "it is reversible, and its rate law cannot be split into a forward and a "
                    "backward propensity",
                    std::string(fix));
        }
        report(Severity::warning,
               fmt::format("{} may be reversible, but is run one way only, and the run fails if "
                           "its rate turns negative. If it is meant to run backward, {}",
                           channels.name(channel), fix));
    }
}

}  // namespace ecell
