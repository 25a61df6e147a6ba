#include "libecs/schedule/context.hpp"

#include <algorithm>
#include <utility>

#include "libecs/schedule/scheduler.hpp"

namespace ecell {

const Network& Context::network() const {
    return *scheduler_.plan_->network;
}

double Context::time() const {
    return scheduler_.state_.time;
}

std::span<double> Context::values() const {
    return scheduler_.state_.values;
}

Host& Context::host() const {
    return scheduler_.state_;
}

RandomStream& Context::random() const {
    return scheduler_.state_.random;
}

History& Context::history() const {
    return scheduler_.state_.history;
}

Agenda& Context::agenda() const {
    return scheduler_.state_.agenda;
}

void Context::jumped(Slot slot) const {
    scheduler_.note_jump(slot);
}

std::span<const std::uint8_t> Context::followed() const {
    return scheduler_.plan_->posts[stepper_].followed;
}

void Context::burst_to(double time) const {
    scheduler_.state_.time = scheduler_.state_.values[time_slot] = time;
    scheduler_.steps_at_this_time_ = 0;
}

bool Context::spend(std::uint64_t steps) const {
    return scheduler_.watchdog_->spend(steps);
}

bool Context::offer_review(bool is_urgent) const {
    std::uint64_t& offers = scheduler_.offers_to_pause_;
    offers = is_urgent || offers == 0 ? 0 : offers - 1;
    return offers == 0;
}

double Context::horizon() const {
    double horizon = never;
    for (const std::uint32_t flow : scheduler_.plan_->posts[stepper_].flows_read) {
        horizon = std::min(horizon, scheduler_.seats_[flow].is_under_way
                                        ? scheduler_.queue_.key(flow).time
                                        : time());
    }
    return horizon;
}

void Context::peek(double time) const {
    scheduler_.peek(stepper_, time);
}

Interval Context::bound(Slot slot, double from, double to) const {
    if (slot == time_slot) {
        return {from, to};
    }
    const MovingSlot& moved = scheduler_.plan_->movers[slot];
    if (moved.slot == no_slot || !scheduler_.seats_[moved.flow].is_under_way ||
        scheduler_.has_jumped_[slot] != 0) {
        return {scheduler_.state_.values[slot], scheduler_.state_.values[slot]};
    }
    return scheduler_.flow(moved.flow).interpolant().component(moved.component).bound(from, to);
}

SimulationError Context::error(std::string entity, std::string problem, std::string fix) const {
    return scheduler_.error(stepper_, std::move(entity), std::move(problem), std::move(fix));
}

}  // namespace ecell
