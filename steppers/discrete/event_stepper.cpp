// Events as section 4.12 of the SBML Level 3 Version 2 specification defines them.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "libecs/archive.hpp"
#include "libecs/log/diagnostics.hpp"
#include "libecs/schedule/state.hpp"
#include "libecs/text.hpp"
#include "steppers/discrete/discrete_steppers.hpp"
#include "steppers/discrete/event_program.hpp"

namespace ecell {
namespace {

/// Carries out one event a step, so that the other Steppers take in each before the triggers are
/// read again.
class EventRunner final : public Runner {
public:
    explicit EventRunner(const EventProgram& program)
        : program_(&program),
          locator_(program.conditions),
          scratch_(program.scratch_size),
          values_(program.most_updates),
          scales_(program.most_updates),
          sizes_(program.most_updates),
          cascade_(program.actions.size()) {}

    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        return std::make_unique<EventRunner>(*this);
    }

    void start(Context& context) override {
        locator_.start(context);
        next_time_ = context.time();
    }

    void transfer(Archive& archive, Context& context) override {
        archive(locator_, next_time_, step_width_, cascade_, cascade_time_, executed_);
        archive.indices(jumps_, context.values().size());
    }

    void step(Context& context) override {
        follow_changes(context);
        read_triggers(context);
        if (const std::optional<std::size_t> due = choose_due(context)) {
            execute(context, *due);
        } else {
            search(context);
        }
    }

    void interrupt(Context& context, std::span<const Slot> jumps) override {
        jumps_.insert(jumps_.end(), jumps.begin(), jumps.end());
        next_time_ = context.time();
    }

    void look_ahead(Context& context) override {
        step_width_ = context.horizon() - context.time();
        if (jumps_.empty()) {
            search(context);
        }
    }

    [[nodiscard]] double next_time() const override { return next_time_; }
    [[nodiscard]] std::string method() const override { return "events"; }
    void add_counts(Counts& counts) const override { counts["events"] += executed_; }

private:
    void search(const Context& context) {
        const double now = context.time();
        next_time_ = locator_.next_known_change(context, now);
        for (const PendingEvent& pending : context.agenda().events) {
            next_time_ = std::min(next_time_, pending.time);
        }
        // With no span ahead there is a Flow about to plan, and a search then would be repeated.
        const double horizon = context.horizon();
        if (horizon > now && horizon != never) {
            next_time_ = std::min(next_time_, locator_.next_change(context, context, now, horizon));
        }
    }

    /// Takes the changes that were located, then those that jumps have brought.
    void follow_changes(const Context& context) {
        const double now = context.time();
        for (std::size_t k = 0; k < program_->conditions.size(); ++k) {
            if (locator_.change(k) <= now) {
                const double after = locator_.present_value(context, k);
                const bool skips_zero = k < program_->first_trigger &&
                                        after * locator_.value(k) < 0.0 && jumps_.empty();
                locator_.hold(k, skips_zero ? 0.0 : after, now, step_width_);
            }
        }
        locator_.update(context, jumps_);
        jumps_.clear();
    }

    void read_triggers(const Context& context) {
        const std::vector<Event>& events = context.network().events;
        const std::span<double> values = context.values();
        for (std::uint32_t index = 0; index < events.size(); ++index) {
            const double is_true = locator_.value(program_->first_trigger + index);
            if (std::exchange(values[events[index].was_true], is_true) == is_true) {
                continue;
            }
            if (is_true != 0.0) {
                trigger(context, index);
                continue;
            }
            const std::vector<PendingEvent>& pending = context.agenda().events;
            for (std::size_t place = pending.size(); place-- > 0 && !events[index].is_persistent;) {
                if (pending[place].event == index) {
                    take(context, place);
                }
            }
        }
    }

    void evaluate(const Context& context, const Evaluator& evaluator, double* out) {
        evaluator.run({nullptr, context.values().data(), out, scratch_.data(), &context.host()});
    }

    /// A fault that is there from the start is the model's; one that arises ends the simulation.
    [[noreturn]] static void fail(const Context& context, const Event& event,
                                  const std::string& problem) {
        const Network& network = context.network();
        const Entity& process = network.process(event.process);
        const std::string fix = "a delay has to be zero or more; max(0, delay) makes sure of that";
        const auto may_change = [&](Slot slot) {
            return slot == time_slot || network.slots[slot].is_written;
        };
        const NodeId cause = event.is_fatal ? event.trigger : event.delay;
        if (context.time() == 0.0 ||
            std::ranges::none_of(network.graph.slots_read({&cause, 1}), may_change)) {
            throw process.error(problem, fix);
        }
        throw context.error(process.full_id.str(), problem, fix);
    }

    void trigger(const Context& context, std::uint32_t index) {
        const Event& event = context.network().events[index];
        const EventProgram::Actions& actions = program_->actions[index];
        if (event.is_fatal) {
            context.values()[event.was_true] = 0.0;
            fail(context, event, event.complaint);
        }
        if (!event.complaint.empty()) {
            report(Severity::warning,
                   fmt::format("{} at t = {:.10g}: {}",
                               context.network().process(event.process).full_id.str(),
                               context.time(), event.complaint));
            return;
        }
        double delay = 0.0;
        if (actions.delay) {
            evaluate(context, *actions.delay, &delay);
        }
        if (!(delay >= 0.0)) {
            context.values()[event.was_true] = 0.0;
            fail(context, event, fmt::format("its delay is {}", delay));
        }
        Agenda& agenda = context.agenda();
        agenda.events.push_back({index, context.time() + delay});
        agenda.values.resize(agenda.values.size() + event.updates.size());
        if (event.uses_trigger_values && actions.values) {
            evaluate(context, *actions.values, &*(agenda.values.end() - std::ssize(event.updates)));
        }
    }

    /// Of the events that are due, one of highest priority, drawn by lot among equals. Those with
    /// no priority come last, in the order of their triggering.
    std::optional<std::size_t> choose_due(const Context& context) {
        const std::vector<PendingEvent>& pending = context.agenda().events;
        std::optional<std::size_t> chosen;
        double highest = 0.0;
        double equals = 0.0;
        for (std::size_t place = 0; place < pending.size(); ++place) {
            if (pending[place].time > context.time()) {
                continue;
            }
            const std::shared_ptr<const Evaluator>& program =
                program_->actions[pending[place].event].priority;
            if (!program) {
                chosen = chosen.value_or(place);
                continue;
            }
            double priority = 0.0;
            evaluate(context, *program, &priority);
            if (std::isnan(priority)) {
                throw context.error(name_of(context, pending[place].event), "its priority is NaN");
            }
            if (equals == 0.0 || priority > highest) {
                chosen = place;
                highest = priority;
                equals = 1.0;
            } else if (priority == highest && context.random().uniform() * ++equals < 1.0) {
                chosen = place;
            }
        }
        return chosen;
    }

    /// Removes a pending event, and leaves what it had stored in `values_`.
    void take(const Context& context, std::size_t place) {
        Agenda& agenda = context.agenda();
        const auto count = [&](std::size_t i) {
            return std::ssize(context.network().events[agenda.events[i].event].updates);
        };
        auto stored = agenda.values.begin();
        for (std::size_t i = 0; i < place; ++i) {
            stored += count(i);
        }
        std::copy_n(stored, count(place), values_.begin());
        agenda.values.erase(stored, stored + count(place));
        agenda.events.erase(agenda.events.begin() + static_cast<std::ptrdiff_t>(place));
    }

    void execute(const Context& context, std::size_t place) {
        const std::uint32_t index = context.agenda().events[place].event;
        const Event& event = context.network().events[index];
        const EventProgram::Actions& actions = program_->actions[index];
        count_cascade(context, index);
        take(context, place);
        next_time_ = context.time();
        if (event.updates.empty()) {
            return;
        }
        if (!event.uses_trigger_values) {
            evaluate(context, *actions.values, values_.data());
        }
        evaluate(context, *actions.scales, scales_.data());
        if (actions.sizes) {
            evaluate(context, *actions.sizes, sizes_.data());
        }
        for (std::size_t i = 0; i < event.updates.size(); ++i) {
            write(context, event.updates[i].slot, values_[i] * scales_[i]);
        }
        // A change of size keeps amounts, even those that the event has just set as concentrations.
        if (actions.sizes) {
            evaluate(context, *actions.sizes, scales_.data());
        }
        for (std::size_t i = 0; i < actions.diluted.size(); ++i) {
            const Slot slot = actions.diluted[i];
            write(context, slot, context.values()[slot] * (sizes_[i] / scales_[i]));
        }
    }

    void write(const Context& context, Slot slot, double value) {
        if (std::exchange(context.values()[slot], value) != value) {
            context.jumped(slot);
            jumps_.push_back(slot);
        }
    }

    void count_cascade(const Context& context, std::uint32_t index) {
        constexpr std::uint32_t most = 100'000;
        ++executed_;
        // Times that differ only by rounding count as one, since events may pile up at a limit.
        if (context.time() - cascade_time_ > 1e-10 * cascade_time_) {
            cascade_time_ = context.time();
            std::ranges::fill(cascade_, 0U);
        }
        // A cascade that multiplies events slows as it goes, and so is stopped sooner.
        const bool has_backlog = context.agenda().events.size() > 1000 + 10 * cascade_.size();
        if (++cascade_[index] < (has_backlog ? most / 100 : most)) {
            return;
        }
        std::vector<std::string> names;
        for (std::uint32_t other = 0; other < cascade_.size(); ++other) {
            if (cascade_[other] > 1) {
                names.push_back(name_of(context, other));
            }
        }
        throw context.error(name_of(context, index),
                            "events trigger one another without end: " + join_names(names),
                            "give one of them a delay, or a trigger that the others do not renew");
    }

    [[nodiscard]] static std::string name_of(const Context& context, std::uint32_t index) {
        return context.network().process(context.network().events[index].process).full_id.str();
    }

    const EventProgram* program_;
    Locator locator_;
    double next_time_ = never;
    double step_width_ = 0.0;
    std::vector<Slot> jumps_;  ///< Those that the triggers have yet to take in
    std::vector<double> scratch_;
    std::vector<double> values_;
    std::vector<double> scales_;
    std::vector<double> sizes_;
    std::vector<std::uint32_t>
        cascade_;  ///< How often each event has been carried out at this time
    double cascade_time_ = 0.0;
    std::uint64_t executed_ = 0;
};

class EventStepper final : public StepperClass {
public:
    EventStepper() : StepperClass("EventStepper", {}, Kind::event) {}

    [[nodiscard]] std::shared_ptr<const StepperProgram> compile(
        const Network& network, const Share& share,
        const std::vector<bool>& moving) const override {
        if (!share.fluxes.empty() || !share.assignments.empty()) {
            throw network
                .process(share.fluxes.empty()
                             ? network.assignments[share.assignments.front()].process
                             : network.fluxes[share.fluxes.front()].process)
                .error("an EventStepper runs only events",
                       "give it the StepperID of another Stepper");
        }
        return std::make_shared<EventProgram>(network, share, moving);
    }

    [[nodiscard]] std::unique_ptr<Runner> create(const StepperProgram& program,
                                                 const Entity& /*stepper*/,
                                                 const StepperOptions& /*options*/) const override {
        return std::make_unique<EventRunner>(static_cast<const EventProgram&>(program));
    }
};

}  // namespace

void add_event_stepper(Registry& registry) {
    registry.add(std::make_shared<EventStepper>());
}

}  // namespace ecell
