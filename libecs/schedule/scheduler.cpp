#include "libecs/schedule/scheduler.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

#include "libecs/archive.hpp"
#include "libecs/schedule/context.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

constexpr std::size_t outside = ~std::size_t{0};
constexpr std::uint64_t most_steps_at_one_time = 4'000'000;

}  // namespace

Scheduler::Scheduler(std::shared_ptr<const Plan> plan, std::shared_ptr<const Setups> setups,
                     State state, Archive* saved)
    : plan_(std::move(plan)),
      setups_(std::move(setups)),
      state_(std::move(state)),
      seats_(plan_->posts.size()),
      queue_(seats_.size()),
      has_jumped_(state_.values.size()),
      delays_(plan_->network->delays.size()) {
    seat_steppers();
    if (saved != nullptr) {
        transfer(*saved);
    } else {
        start_history();
        start_steppers();
    }
}

void Scheduler::transfer(Archive& archive) {
    archive(offers_to_pause_, steps_at_this_time_, steps_since_forgetting_);
    for (const Slot slot : plan_->remembered) {
        archive.require(state_.history.follows(slot));
    }
    for (std::size_t post = 0; post < seats_.size(); ++post) {
        Seat& seat = seats_[post];
        Context context(*this, post, state_.time);
        seat.runner->transfer(archive, context);
        archive(seat.last_time, seat.is_under_way);
        archive.require(!seat.is_under_way || plan_->posts[post].is_flow());
        queue_.move(post, key_of(post));
        archive.require(queue_.key(post).time >= state_.time);
    }
}

void Scheduler::start_steppers() {
    // What a Stepper changes as it starts is news only to those that started before it.
    std::vector<std::size_t> posts(seats_.size());
    std::iota(posts.begin(), posts.end(), std::size_t{0});
    std::ranges::stable_sort(
        posts, {}, [&](std::size_t post) { return plan_->posts[post].stepper_class->kind(); });
    for (Seat& seat : seats_) {
        seat.is_interrupted = true;
    }
    for (const std::size_t post : posts) {
        seats_[post].is_interrupted = false;
        seats_[post].jumps.clear();
        peek(post, state_.time);
        Context context(*this, post, state_.time);
        seats_[post].runner->start(context);
        reschedule(post);
        publish_jumps(post);
        deliver_interrupts();
    }
}

void Scheduler::seat_steppers() {
    std::vector<std::tuple<std::int64_t, StepperClass::Kind, std::size_t>> precedence;
    for (std::size_t index = 0; index < seats_.size(); ++index) {
        const Post& post = plan_->posts[index];
        const auto& [stepper, options] = (*setups_)[post.duties.front()];
        if (post.duties.size() == 1) {
            seats_[index].runner = post.stepper_class->create(*post.program, stepper, options);
        } else {
            Setups members;
            for (const std::uint32_t duty : post.duties) {
                members.push_back((*setups_)[duty]);
            }
            seats_[index].runner = post.stepper_class->couple(*post.program, members);
        }
        flow_values_.resize(std::max(flow_values_.size(), post.program->moves.size()));
        precedence.emplace_back(stepper.integer("Priority"), post.stepper_class->kind(), index);
    }
    for (const Post& post : plan_->posts) {
        for (const auto* used : {&post.inputs, &post.remembered}) {
            for (const MovingSlot& moved : *used) {
                flow(moved.flow).subscribe(moved.component);
            }
        }
    }
    std::ranges::sort(precedence);
    for (std::size_t rank = 0; rank < precedence.size(); ++rank) {
        seats_[std::get<2>(precedence[rank])].rank = rank;
    }
}

void Scheduler::start_history() {
    if (!plan_->reach) {
        return;
    }
    for (const Slot slot : plan_->remembered) {
        if (!state_.history.follows(slot)) {
            state_.history.follow(slot, state_.values[slot]);
        }
        state_.history.record(slot, state_.time, state_.values[slot]);
    }
    state_.history.add_break(state_.time, 0);
}

void Scheduler::advance_to(double time, Watchdog& watchdog, Observer* observer) {
    watchdog_ = &watchdog;
    // A sum of durations can fall a rounding error short of the tick that the user means.
    const double nearly = time + 4.0 * std::numeric_limits<double>::epsilon() * std::abs(time);
    while (queue_.first_time() <= nearly) {
        const std::size_t post = queue_.first();
        const double due = queue_.first_time();
        if (must_plan(post) ? due >= time : due > time && !seats_[post].runner->is_on_grid()) {
            break;
        }
        time = std::max(time, due);
        iterate(time, observer);
        if (is_paused()) {
            return;
        }
    }
    state_.time = std::max(state_.time, time);
}

bool Scheduler::step(Watchdog& watchdog, Observer* observer, double until) {
    watchdog_ = &watchdog;
    plan_flows();
    if (queue_.first_time() == never || queue_.first_time() > until) {
        return false;
    }
    iterate(queue_.first_time(), observer);
    return true;
}

void Scheduler::interrupt(Watchdog& watchdog, Observer* observer) {
    watchdog_ = &watchdog;
    for (std::size_t post = 0; post < seats_.size(); ++post) {
        if (seats_[post].is_under_way && seats_[post].runner->is_on_grid()) {
            cut(post);
            summon(post);
        } else if (plan_->posts[post].stepper_class->kind() == StepperClass::Kind::passive) {
            summon(post);
        }
    }
    deliver_interrupts();
    advance_to(state_.time, watchdog, observer);
}

void Scheduler::plan_flows() {
    while (!seats_.empty() && must_plan(queue_.first())) {
        iterate(state_.time, nullptr);
    }
}

std::vector<std::size_t> Scheduler::order() {
    Watchdog watchdog;
    watchdog_ = &watchdog;
    plan_flows();
    std::vector<std::size_t> posts(seats_.size());
    std::iota(posts.begin(), posts.end(), std::size_t{0});
    std::ranges::sort(posts,
                      [&](std::size_t a, std::size_t b) { return queue_.key(a) < queue_.key(b); });
    return posts;
}

void Scheduler::iterate(double until, Observer* observer) {
    const std::size_t post = queue_.first();
    if (!watchdog_->spend(0) && !watchdog_->attend(state_.time)) {
        throw error(
            post, "",
            fmt::format("it has taken the {} steps that max_steps allows", watchdog_->max_steps()),
            "raise max_steps, or choose a method that suits the model better");
    }
    steps_at_this_time_ = queue_.first_time() > state_.time ? 0 : steps_at_this_time_ + 1;
    if (steps_at_this_time_ > most_steps_at_one_time) {
        throw error(post, "", "Steppers interrupt one another without end, and time stands still",
                    "break the cycle of assignments between them");
    }
    const Meter::Turn turn(meter_, post);
    state_.time = queue_.first_time();
    catch_up(post);
    const double limit = observer != nullptr ? state_.time : std::min(until, queue_.second_time());
    if (must_plan(post)) {
        plan_step(post, limit);
    } else {
        take_step(post, limit);
        static_cast<void>(watchdog_->spend(1));
        if (observer != nullptr) {
            // The Flows that it cut have ended a step too.
            for (std::size_t each = 0; each < seats_.size(); ++each) {
                if (each == post || must_plan(each)) {
                    observer->stepped(*this, plan_->posts[each]);
                }
            }
        }
    }
    if (plan_->reach) {
        tend_history();
    }
}

void Scheduler::plan_step(std::size_t post, double limit) {
    const Post& place = plan_->posts[post];
    const bool may_burst = place.dependants.empty() && place.remembered.empty();
    Context context(*this, post, may_burst ? limit : state_.time);
    flow(post).plan(context);
    seats_[post].is_under_way = true;
    reschedule(post);
    for (const MovingSlot& moved : place.remembered) {
        state_.history.record(moved.slot, state_.time, flow(post).interpolant(), moved.component);
    }
    for (const std::uint32_t watcher : place.watchers) {
        const Meter::Turn turn(meter_, watcher);
        peek(watcher, state_.time);
        Context view(*this, watcher, state_.time);
        seats_[watcher].runner->look_ahead(view);
        reschedule(watcher);
    }
}

void Scheduler::take_step(std::size_t post, double limit) {
    const Post& place = plan_->posts[post];
    peek(post, state_.time);
    Context context(*this, post, limit);
    seats_[post].is_under_way = false;
    seats_[post].runner->step(context);
    if (place.is_flow()) {
        halt(post);
    }
    reschedule(post);
    // For the other kinds, a call that changes nothing was only a look at the model.
    if (place.is_flow() || place.stepper_class->kind() == StepperClass::Kind::clocked ||
        !jumps_.empty()) {
        for (const std::uint32_t passive : place.passives) {
            summon(passive);
        }
    }
    publish_jumps(post);
    deliver_interrupts();
}

void Scheduler::peek(std::size_t post, double time) {
    state_.values[time_slot] = time;
    for (const auto& [slot, mover, component] : plan_->posts[post].inputs) {
        if (seats_[mover].is_under_way && has_jumped_[slot] == 0) {
            state_.values[slot] = flow(mover).interpolant().value(component, time);
        }
    }
}

/// A Flow plans last, so that one step takes in all that happens at this time.
EventQueue::Key Scheduler::key_of(std::size_t post) const {
    const Seat& seat = seats_[post];
    return must_plan(post) ? EventQueue::Key{seat.last_time, seats_.size() + seat.rank}
                           : EventQueue::Key{seat.runner->next_time(), seat.rank};
}

void Scheduler::reschedule(std::size_t post) {
    seats_[post].last_time = state_.time;
    queue_.move(post, key_of(post));
}

void Scheduler::note_jump(Slot slot) {
    if (has_jumped_[slot] == 0) {
        has_jumped_[slot] = 1;
        jumps_.push_back(slot);
    }
}

/// Ends a Flow's step at the committed time, keeping the values that have just been written.
void Scheduler::cut(std::size_t post) {
    const std::vector<Slot>& moves = plan_->posts[post].program->moves;
    flow(post).interpolant().values(state_.time, flow_values_.data());
    for (std::size_t i = 0; i < moves.size(); ++i) {
        if (has_jumped_[moves[i]] == 0) {
            state_.values[moves[i]] = flow_values_[i];
        }
    }
    seats_[post].is_under_way = false;
    halt(post);
}

/// Takes back what a Flow had published of the future.
void Scheduler::halt(std::size_t post) {
    for (const MovingSlot& moved : plan_->posts[post].remembered) {
        state_.history.record(moved.slot, state_.time, state_.values[moved.slot]);
    }
}

void Scheduler::summon(std::size_t post) {
    if (!std::exchange(seats_[post].is_interrupted, true)) {
        interrupted_.push_back(post);
    }
}

void Scheduler::publish_jumps(std::size_t source) {
    for (const Slot slot : jumps_) {
        for (const std::uint32_t reader : plan_->readers[slot]) {
            if (reader == source) {
                continue;
            }
            if (seats_[reader].is_under_way) {
                cut(reader);
                // That ends a step of the Flow, after which its passive readers fire.
                for (const std::uint32_t passive : plan_->posts[reader].passives) {
                    if (passive != source) {
                        summon(passive);
                    }
                }
            }
            if (!plan_->posts[reader].remembered.empty()) {
                state_.history.add_break(state_.time, 1);
            }
            seats_[reader].jumps.push_back(slot);
            summon(reader);
        }
        if (state_.history.follows(slot)) {
            state_.history.record(slot, state_.time, state_.values[slot]);
            state_.history.add_break(state_.time, 0);
        }
    }
    for (const Slot slot : jumps_) {
        has_jumped_[slot] = 0;
    }
    jumps_.clear();
}

void Scheduler::deliver_interrupts() {
    // An interrupt can make more slots jump, as when algebraic Variables follow an event.
    for (std::uint64_t count = 0; !interrupted_.empty(); ++count) {
        const auto next = std::ranges::min_element(interrupted_, {}, [&](std::size_t post) {
            return std::pair(plan_->posts[post].stepper_class->kind(), post);
        });
        const std::size_t post = *next;
        if (count > most_steps_at_one_time) {
            throw error(post, "", "Steppers undo one another's changes without end", "");
        }
        interrupted_.erase(next);
        const Meter::Turn turn(meter_, post, true);
        Seat& seat = seats_[post];
        seat.is_interrupted = false;
        peek(post, state_.time);
        Context context(*this, post, state_.time);
        seat.runner->interrupt(context, seat.jumps);
        seat.jumps.clear();
        reschedule(post);
        publish_jumps(post);
    }
}

void Scheduler::write(Slot slot, double value) {
    state_.values[slot] = value;
    note_jump(slot);
    publish_jumps(outside);
    deliver_interrupts();
}

void Scheduler::catch_up(std::size_t except) {
    for (const std::uint32_t post : plan_->stochastic) {
        if (post != except) {
            Context context(*this, post, state_.time);
            seats_[post].runner->catch_up(context);
        }
    }
}

State& Scheduler::present() {
    catch_up(outside);
    state_.values[time_slot] = state_.time;
    for (std::size_t post = 0; post < seats_.size(); ++post) {
        if (seats_[post].is_under_way) {
            const std::vector<Slot>& moves = plan_->posts[post].program->moves;
            flow(post).interpolant().values(state_.time, flow_values_.data());
            for (std::size_t i = 0; i < moves.size(); ++i) {
                state_.values[moves[i]] = flow_values_[i];
            }
        }
        if (plan_->posts[post].is_flow()) {
            flow(post).reveal(Context(*this, post, state_.time));
        }
    }
    return state_;
}

void Scheduler::tend_history() {
    state_.check_history(*plan_->network);
    if (++steps_since_forgetting_ < 256 || !plan_->reach) {
        return;
    }
    steps_since_forgetting_ = 0;
    const std::array<Interval, 2> inputs{{{0.0, never}, {-never, never}}};
    plan_->reach->run({inputs.data(), state_.values.data(), delays_.data()}, reach_memory_);
    // Delays may be nested, so they add up.
    double reach = 0.0;
    for (const Interval& delay : delays_) {
        reach += std::max(delay.hi, 0.0);
    }
    if (std::isfinite(reach)) {
        state_.history.forget_before(std::nextafter(state_.time - reach, -never));
    }
}

SimulationError Scheduler::error(std::size_t post, std::string entity, std::string problem,
                                 std::string fix) const {
    std::vector<std::string> names;
    for (const std::uint32_t duty : plan_->posts[post].duties) {
        names.push_back((*setups_)[duty].stepper.full_id.id);
    }
    return SimulationError(
        {state_.time, join_names(names), std::move(entity), std::move(problem), std::move(fix)});
}

}  // namespace ecell
