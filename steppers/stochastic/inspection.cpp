#include "steppers/stochastic/inspection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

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

/// Whether a law is negative for some of a fixed sample of counts and times.
bool can_be_negative(Mixture& mixture, std::uint32_t channel, std::span<const Slot> counts) {
    constexpr std::array samples{0.0, 1.0, 2.0, 3.0, 5.0, 10.0, 30.0, 1000.0};
    const Channel& own = mixture.channels().all[channel];
    double* const x = mixture.counts();
    RandomStream random;
    for (int trial = 0; trial < 64; ++trial) {
        for (const Slot slot : counts) {
            x[slot] = samples[random() % samples.size()];
        }
        x[time_slot] = own.varies ? samples[random() % samples.size()] : 1.0;
        const double value = own.varies ? mixture.weight(channel) * mixture.evaluate(channel)
                                        : mixture.unchecked_propensity(channel);
        if (value < -1e-12) {
            return true;
        }
    }
    return false;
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

bool make_whole(Context& context, Mixture& mixture, Slot slot) {
    double& amount = mixture.counts()[slot];
    const double whole = std::round(amount);
    if (amount == whole || !mixture.changes_by_whole_numbers(slot)) {
        return true;
    }
    // Files often give a concentration to about seven digits.
    if (!(std::abs(amount - whole) <= std::min(1e-6 * std::abs(whole), 1e-3))) {
        return false;
    }
    amount = whole;
    context.jumped(slot);
    return true;
}

void warn_of_fractions(const Mixture& mixture, std::span<const Slot> slots) {
    std::vector<std::string> names;
    for (const Slot slot : slots) {
        names.push_back(mixture.channels().network->describe(slot));
    }
    report(Severity::warning,
           fmt::format("not a whole number of molecules: {}. The fraction never reacts; {}",
                       join_names(names), how_to_scale));
}

void require_one_way_laws(Mixture& mixture) {
    const Channels& channels = mixture.channels();
    const auto is_in_doubt = [&](std::uint32_t j) {
        return channels.all[j].is_doubtful && (channels.all[j].law || !mixture.is_tabled(j));
    };
    std::vector<std::vector<Slot>> counts_read;
    for (const Slot slot : channels.species) {
        for (const std::uint32_t j : channels.readers[slot]) {
            if (is_in_doubt(j)) {
                counts_read.resize(channels.size());
                counts_read[j].push_back(slot);
            }
        }
    }
    for (std::uint32_t j = 0; j < channels.size(); ++j) {
        if (!is_in_doubt(j)) {
            continue;
        }
        std::vector<Slot> counts = counts_read.empty() ? std::vector<Slot>() : counts_read[j];
        std::ranges::copy_if(channels.watched, std::back_inserter(counts),
                             [&](Slot slot) { return channels.is_species(slot); });
        double* const x = mixture.counts();
        std::vector<std::pair<Slot, double>> kept{{time_slot, x[time_slot]}};
        for (const Slot slot : counts) {
            kept.emplace_back(slot, x[slot]);
        }
        const bool is_negative = can_be_negative(mixture, j, counts);
        for (const auto& [slot, value] : kept) {
            x[slot] = value;
        }
        const Entity& reaction = channels.network->process(channels.all[j].process);
        constexpr std::string_view fix =
            "write its rate as forward - backward, each with its own rate constant, or make it two "
            "irreversible reactions";
        if (is_negative && channels.all[j].has_threshold) {
            report(Severity::warning,
                   fmt::format("{} may be reversible, but is run one way only, and the run fails "
                               "if its rate turns negative. If it is meant to run backward, {}",
                               reaction.full_id.str(), fix));
        } else if (is_negative) {
            throw reaction.error(
                "it is reversible, and its rate law cannot be split into a forward and a backward "
                "propensity",
                std::string(fix));
        }
    }
}

}  // namespace ecell
