#include "libemc/checkpoint/standing.hpp"

#include <algorithm>
#include <cmath>

#include "libemc/checkpoint/encoding.hpp"
#include "libemc/options.hpp"

namespace ecell {

Run::Run(std::shared_ptr<const Structure> structure, Standing standing)
    : structure_(std::move(structure)),
      options_(merge_options({}, standing.options)),
      seed_(standing.seed),
      number_(standing.number),
      pins_(std::move(standing.pins)),
      has_advanced_(standing.state.has_value()),
      state_(std::move(standing.state).value_or(State{})),
      earlier_counts_(std::move(standing.counts)) {}

Run::Standing Run::standing() const {
    if (!has_advanced_) {
        return {options_, seed_, number_, pins_};
    }
    require_copyable();
    Run run = *this;
    if (scheduler_) {
        run.raise_opaque(false);
        try {
            // `step` may have left some Steppers due now, which new ones would not know.
            Watchdog unlimited;
            run.advance_to(time(), unlimited);
        } catch (const SimulationError&) {
            // New Steppers will meet the same fault, unless the user mends it first.
        }
        run.stop();
    }
    return {options_, seed_, number_, pins_, std::move(run.earlier_counts_), std::move(run.state_)};
}

namespace checkpoint {

template <>
struct Fields<Pin> {
    static void of(auto& item, auto& stream) { stream(item.value, item.basis); }
};

template <>
struct Fields<PendingEvent> {
    static void of(auto& item, auto& stream) { stream(item.event, item.time); }
};

template <>
struct Fields<History::Break> {
    static void of(auto& item, auto& stream) { stream(item.time, item.order); }
};

template <>
struct Fields<History::Piece> {
    static void of(auto& item, auto& stream) {
        stream(item.from, item.start, item.width, item.degree);
        if (item.degree < 0 || item.degree >= std::ssize(item.coefficients)) {
            throw damaged("a polynomial's degree is out of range");
        }
        for (int k = 0; k <= item.degree; ++k) {
            stream(item.coefficients[k]);
        }
    }
};

namespace {

/// Options go by name, so that a later one needs no new version of the format.
void for_each_option(auto& options, auto action) {
    action("method", options.method);
    action("assign", options.assign);
    action("rtol", options.rtol);
    action("atol", options.atol);
    action("step", options.step);
    action("max_step", options.max_step);
    action("max_steps", options.max_steps);
    action("seed", options.seed);
    action("device", options.device);
    action("threads", options.threads);
}

void require(bool holds, std::string_view otherwise) {
    if (!holds) {
        throw damaged(otherwise);
    }
}

/// What each slot means. The state is by slot, so it fits only a Network that numbers them alike.
std::string write_layout(const Network& network) {
    Writer out;
    out(network.slots.size());
    for (const SlotInfo& slot : network.slots) {
        out(slot.kind, slot.owner, slot.name, slot.basis);
    }
    out(network.events.size());
    for (const Event& event : network.events) {
        out(event.process);
    }
    return out.take();
}

void check_agenda(const Agenda& agenda, const Network& network) {
    std::size_t values = 0;
    for (const PendingEvent& pending : agenda.events) {
        require(pending.event < network.events.size() && !std::isnan(pending.time),
                "a pending event is not the model's");
        values += network.events[pending.event].updates.size();
    }
    require(values == agenda.values.size(), "the pending events lack their values");
}

void check_history(const History::Contents& past, const Network& network) {
    const auto is_ordered = [](const auto& items, auto time) {
        return std::ranges::adjacent_find(
                   items, [](double a, double b) { return !(a <= b); }, time) == items.end();
    };
    require(past.tracks.size() <= network.slots.size(), "its past is of another model");
    for (const std::vector<History::Piece>& track : past.tracks) {
        require(is_ordered(track, &History::Piece::from), "its past is out of order");
    }
    require(is_ordered(past.breaks, &History::Break::time) && past.forgotten_breaks >> 52U == 0,
            "the breaks in its past are out of order");
}

void check_pins(const Pins& pins, const Network& network) {
    for (const auto& [slot, pin] : pins) {
        require(slot != time_slot && slot < network.slots.size(), "it sets a value of no entity");
        const SlotInfo& info = network.slots[slot];
        require(info.kind == SlotInfo::variable ? pin.basis <= Basis::molar_conc
                                                : pin.basis == info.basis,
                "it sets a value in no known measure");
    }
}

}  // namespace

std::string write_state(const State& state) {
    const History::Contents past = state.history.contents();
    Writer out;
    out(state.time, state.values, state.agenda.events, state.agenda.values);
    out(past.tracks, past.breaks, past.forgotten_breaks);
    out(state.random.seed(), state.random.run(), state.random.position());
    return out.take();
}

State read_state(std::string_view bytes, const Network& network) {
    Reader in(bytes);
    State state;
    History::Contents past;
    std::uint64_t seed = 0;
    std::uint64_t run = 0;
    std::uint64_t position = 0;
    in(state.time, state.values, state.agenda.events, state.agenda.values);
    in(past.tracks, past.breaks, past.forgotten_breaks, seed, run, position);
    in.finish();
    require(state.time >= 0.0 && std::isfinite(state.time), "its time is out of range");
    require(state.values.size() == network.slots.size(), "its values are of another model");
    check_agenda(state.agenda, network);
    check_history(past, network);
    state.history = History(std::move(past));
    state.random = RandomStream(seed, run);
    state.random.seek(position);
    return state;
}

void write_standing(const Run::Standing& standing, const Network& network, Sections& sections) {
    for_each_option(standing.options, [&](const std::string& name, const auto& option) {
        if (option) {
            sections["option " + name] = Writer()(*option).take();
        }
    });
    sections["layout"] = write_layout(network);
    sections["run"] = Writer()(standing.seed, standing.number, standing.pins).take();
    if (standing.state) {
        sections["state"] = write_state(*standing.state);
    }
}

Run::Standing read_standing(Container& container, const Network& network) {
    if (container.take("layout") != write_layout(network)) {
        throw ModelError({.problem = "the saved state does not fit the model as it compiles here",
                          .fix = "use the version of E-Cell and the plug-ins that wrote it"});
    }
    Run::Standing standing;
    for_each_option(standing.options, [&](const std::string& name, auto& option) {
        if (const auto section = container.take_if_present("option " + name)) {
            Reader in(*section);
            in(option.emplace());
            in.finish();
        }
    });
    Reader in(container.take("run"));
    in(standing.seed, standing.number, standing.pins);
    in.finish();
    check_pins(standing.pins, network);
    if (const auto section = container.take_if_present("state")) {
        standing.state = read_state(*section, network);
    }
    return standing;
}

}  // namespace checkpoint
}  // namespace ecell
