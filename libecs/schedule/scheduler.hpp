#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "libecs/clone_ptr.hpp"
#include "libecs/schedule/event_queue.hpp"
#include "libecs/schedule/meter.hpp"
#include "libecs/schedule/plan.hpp"
#include "libecs/schedule/state.hpp"
#include "libecs/schedule/watchdog.hpp"

namespace ecell {

class Scheduler;

/// Is told of every step, so there are no bursts while there is one.
class Observer {
public:
    virtual void stepped(Scheduler& scheduler, const Post& post) = 0;

protected:
    ~Observer() = default;
};

/// The meta-algorithm (Takahashi, Kaizu, Hu and Tomita 2004, Bioinformatics 20:538): takes the
/// Stepper that is due first, brings what it reads to that time, steps it, and interrupts those
/// that read what it changed. A copy is an independent run that goes on to give the same bits.
class Scheduler {
public:
    using Setups = std::vector<StepperSetup>;

    /// `setups` has one item for each duty of the plan. It starts the Steppers from `state`, or
    /// has them go on from what `transfer` gave to `saved`.
    Scheduler(std::shared_ptr<const Plan> plan, std::shared_ptr<const Setups> setups, State state,
              Archive* saved = nullptr);

    /// Passes all but the State.
    void transfer(Archive& archive);

    /// Carries out all that is due up to and at `time`, and commits that time. Where a run is
    /// divided by these calls makes no difference to it.
    void advance_to(double time, Watchdog& watchdog, Observer* observer = nullptr);
    /// Carries out the next step. Returns false if nothing is left to happen up to `until`.
    bool step(Watchdog& watchdog, Observer* observer = nullptr, double until = never);
    /// Cuts off the fixed steps that are under way, and has the passive Steppers fire.
    void interrupt(Watchdog& watchdog, Observer* observer);
    /// Changes a slot from outside, and interrupts its readers.
    void write(Slot slot, double value);

    /// Makes `advance_to` return early, at this many more calls of Context::offer_review or at an
    /// urgent one. It goes on only after a further call of this.
    void pause_after(std::uint64_t offers) { offers_to_pause_ = offers; }
    [[nodiscard]] bool is_paused() const { return offers_to_pause_ == 0; }

    /// The state, with every value brought to the committed time.
    [[nodiscard]] State& present();
    /// The state as the Steppers have left it.
    [[nodiscard]] const State& state() const { return state_; }
    [[nodiscard]] Instances* instances() const { return state_.instances.get(); }
    [[nodiscard]] double time() const { return state_.time; }
    [[nodiscard]] const Plan& plan() const { return *plan_; }
    [[nodiscard]] const Setups& setups() const { return *setups_; }
    [[nodiscard]] const Runner& runner(std::size_t post) const { return *seats_[post].runner; }
    [[nodiscard]] double last_time(std::size_t post) const { return seats_[post].last_time; }
    /// Has the Flows plan their steps, and returns the posts in the order in which they are due.
    [[nodiscard]] std::vector<std::size_t> order();

    void start_meter() { meter_.start(seats_.size()); }
    [[nodiscard]] const Meter& meter() const { return meter_; }

private:
    friend class Context;

    struct Seat {
        ClonePtr<Runner> runner;
        std::size_t rank = 0;
        double last_time = 0.0;  ///< When it was last rescheduled
        /// A Flow that has planned. Its interpolant then has its slots' values, not the state.
        bool is_under_way = false;
        bool is_interrupted = false;
        std::vector<Slot> jumps;  ///< Those that it has yet to be told of
    };

    [[nodiscard]] bool must_plan(std::size_t post) const {
        return plan_->posts[post].is_flow() && !seats_[post].is_under_way;
    }
    [[nodiscard]] Flow& flow(std::size_t post) const {
        return static_cast<Flow&>(*seats_[post].runner);
    }
    [[nodiscard]] SimulationError error(std::size_t post, std::string entity, std::string problem,
                                        std::string fix) const;

    void seat_steppers();
    void start_steppers();
    void start_history();
    void plan_flows();
    void catch_up(std::size_t except);
    void iterate(double until, Observer* observer);
    void plan_step(std::size_t post, double limit);
    void take_step(std::size_t post, double limit);
    void peek(std::size_t post, double time);
    [[nodiscard]] EventQueue::Key key_of(std::size_t post) const;
    void reschedule(std::size_t post);
    void note_jump(Slot slot);
    void cut(std::size_t post);
    void halt(std::size_t post);
    void summon(std::size_t post);
    void publish_jumps(std::size_t source);
    void deliver_interrupts();
    void tend_history();

    std::shared_ptr<const Plan> plan_;
    std::shared_ptr<const Setups> setups_;
    State state_;
    std::vector<Seat> seats_;
    EventQueue queue_;
    Watchdog* watchdog_ = nullptr;  ///< Of the call under way
    Meter meter_;

    std::vector<Slot> jumps_;  ///< Of the step under way
    std::vector<std::uint8_t> has_jumped_;
    std::vector<std::size_t> interrupted_;
    std::uint64_t offers_to_pause_ = ~std::uint64_t{0};
    std::uint64_t steps_at_this_time_ = 0;
    std::uint64_t steps_since_forgetting_ = 0;
    std::vector<double> flow_values_;
    std::vector<Interval> delays_;
    IntervalEvaluator::Memory reach_memory_;
};

}  // namespace ecell
