// Dynamic flux balance. The Stepper takes no steps of its own: it publishes the fluxes as linear
// functions of the moving bounds, and wakes when those leave the region in which that holds.

#include "steppers/flux/flux_balance_stepper.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "libecs/archive.hpp"
#include "libecs/log/diagnostics.hpp"
#include "libecs/schedule/state.hpp"
#include "steppers/flux/balance_program.hpp"

namespace ecell {
namespace {

/// What one solution leaves behind. Copies of a run share it.
struct Solution {
    BalanceProgram::Numbers numbers;
    std::vector<Place> start;  ///< The basis from which it was found
    BalanceProgram::Answer answer;
    Condition region;
};

bool is_static(const Network& network) {
    return network.balance.moving_bounds.empty() && network.fluxes.empty() &&
           network.assignments.empty() && network.equations.empty() && network.events.empty();
}

class BalanceRunner final : public Runner {
public:
    explicit BalanceRunner(const BalanceProgram& program) : program_(&program), locator_({}) {}

    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        return std::make_unique<BalanceRunner>(*this);
    }

    void start(Context& context) override {
        evaluate(context);
        solve(context);
        search(context);
        // The warning waits for the first step, as the Stepper also starts just to be read.
        next_time_ = is_static(context.network()) ? context.time() : next_time_;
    }

    /// The solver gives equal bits for equal arguments, so only those are passed.
    void transfer(Archive& archive, Context& context) override {
        evaluate(context);
        numbers_ = solution_ ? solution_->numbers : numbers_;
        std::vector<Place> start = solution_ ? solution_->start : std::vector<Place>{};
        archive(numbers_.moving, numbers_.fixed);
        archive.list(start, [&](Place& place) { archive.within(place, Place::between); });
        archive.require(start.empty() || start.size() == program_->basis_size());
        if (archive.is_reading()) {
            solve_from(std::move(start));
        }
        archive(locator_, next_time_, flips_, strays_after_, solutions_);
    }

    void step(Context& context) override {
        if (const std::optional<BalanceFault>& fault = solution_->answer.fault) {
            fail(context, *fault);
        }
        if (is_static(context.network())) {
            report(Severity::warning,
                   "nothing in this model changes with time, as its reactions have flux bounds and "
                   "no rate laws: flux_balance() gives their fluxes, and bounds that follow "
                   "differential equations give a time course");
        }
        if (locator_.change(0) <= context.time()) {
            const Vertex::Outcome before = outcome();
            evaluate(context);
            solve(context);
            flips_ += outcome() != before ? 1 : 0;
        }
        search(context);
        refuse_sliding(context);
    }

    void interrupt(Context& context, std::span<const Slot> jumps) override {
        if (jumps.empty()) {
            return;
        }
        evaluate(context);
        locator_.start(context);
        if (solution_->answer.fault || locator_.value(0) != 1.0 ||
            numbers_.fixed != solution_->numbers.fixed) {
            solve(context);
        }
        search(context);
    }

    void look_ahead(Context& context) override { search(context); }

    [[nodiscard]] double next_time() const override { return next_time_; }
    [[nodiscard]] std::string method() const override { return "simplex"; }
    void add_counts(Counts& counts) const override { counts["linear_programs"] += solutions_; }

private:
    [[nodiscard]] Vertex::Outcome outcome() const { return solution_->answer.piece.outcome; }

    void evaluate(const Context& context) {
        program_->evaluate(context.values().data(), context.host(), numbers_, scratch_);
    }

    void solve(const Context& context) {
        solve_from(solution_ ? solution_->answer.piece.basis : std::vector<Place>{});
        ++solutions_;
        publish(context, solution_->answer);
        locator_.start(context);
    }

    void solve_from(std::vector<Place> start) {
        BalanceProgram::Answer answer = program_->solve(numbers_, start);
        Condition region = program_->region(answer.piece.margins);
        solution_ = std::make_shared<const Solution>(
            Solution{numbers_, std::move(start), std::move(answer), std::move(region)});
        locator_ = Locator({&solution_->region, 1});
    }

    /// A fault makes the fluxes NaN, and is thrown only when the run goes on, so that the model can
    /// still be looked at, saved and mended.
    static void publish(const Context& context, const BalanceProgram::Answer& answer) {
        const auto write = [&](Slot slot, double value) {
            if (std::exchange(context.values()[slot], value) != value) {
                context.jumped(slot);
            }
        };
        const Balance& balance = context.network().balance;
        const Piece& piece = answer.piece;
        const double otherwise = answer.fault ? std::numeric_limits<double>::quiet_NaN() : 0.0;
        for (std::size_t j = 0; j < balance.fluxes.size(); ++j) {
            for (Slot k = 0; k <= balance.moving_bounds.size(); ++k) {
                // Adding zero turns -0 into 0.
                write(balance.fluxes[j].first + k,
                      piece.fluxes.empty() ? otherwise : piece.fluxes[j][k] + 0.0);
            }
        }
        if (balance.objective) {
            write(balance.objective->is_feasible, piece.outcome == Vertex::infeasible ? 0.0 : 1.0);
        }
    }

    void search(const Context& context) {
        const double now = context.time();
        if (solution_->answer.fault) {
            next_time_ = now;
            return;
        }
        locator_.forget_course();
        next_time_ = locator_.next_known_change(context, now);
        // With no span ahead there is a Flow about to plan, and look_ahead will follow.
        const double horizon = context.horizon();
        if (horizon > now && horizon != never) {
            next_time_ = std::min(next_time_, locator_.next_change(context, context, now, horizon));
        }
        // New fluxes cut the course that was searched, so only one that was followed counts.
        flips_ = strays_after_ < now ? 0 : flips_;
        strays_after_ = flips_ > 0 && strays(context, std::min(next_time_, horizon)) ? now : never;
    }

    /// Whether some bound moves by much more than the tolerances between the latest solution and
    /// `until`.
    [[nodiscard]] bool strays(const Context& context, double until) {
        const double far = 1e-4 * solution_->answer.piece.unit;
        const std::span<const Condition> bounds = program_->moving_bounds();
        for (std::size_t k = 0; k < bounds.size(); ++k) {
            const Interval range =
                locator_.bound(context, context, bounds[k], bound_memory_, context.time(), until);
            const double then = solution_->numbers.moving[k];
            if (!(range.lo > then - far && range.hi < then + far)) {
                return true;
            }
        }
        return false;
    }

    /// Where running makes the problem infeasible and stopping makes it feasible, the model has no
    /// solution to follow.
    void refuse_sliding(const Context& context) const {
        constexpr int most = 100;
        const std::optional<Objective>& objective = context.network().balance.objective;
        if (objective && flips_ > most) {
            fail(context, {objective->process,
                           "the fluxes drive their own bounds to where none are feasible, and the "
                           "bounds come back as soon as the fluxes stop",
                           "let an event on Feasible relax the demand that cannot be met, or make "
                           "that demand fall with the supply"});
        }
    }

    /// A fault that is there from the start is the model's; a later one ends the simulation.
    [[noreturn]] static void fail(const Context& context, const BalanceFault& fault) {
        const Entity& process = context.network().process(fault.process);
        if (context.time() == 0.0) {
            throw process.error(fault.problem, fault.fix);
        }
        throw context.error(process.full_id.str(), fault.problem, fault.fix);
    }

    const BalanceProgram* program_;
    std::shared_ptr<const Solution> solution_;
    Locator locator_;  ///< Of the solution's region
    IntervalEvaluator::Memory bound_memory_;
    double next_time_ = never;
    BalanceProgram::Numbers numbers_;
    std::vector<double> scratch_;
    int flips_ = 0;                ///< Changes of feasibility since the bounds last went anywhere
    double strays_after_ = never;  ///< The time of the latest search, if it saw them go
    std::uint64_t solutions_ = 0;
};

class FluxBalanceStepper final : public StepperClass {
public:
    FluxBalanceStepper() : StepperClass("FluxBalanceStepper", {}, Kind::balance) {}

    [[nodiscard]] std::shared_ptr<const StepperProgram> compile(
        const Network& network, const Share& share,
        const std::vector<bool>& moving) const override {
        const auto refuse = [&](const auto& relations, const std::vector<std::uint32_t>& given) {
            if (!given.empty()) {
                throw network.process(relations[given.front()].process)
                    .error("a FluxBalanceStepper runs only reactions that have flux bounds",
                           "give it the StepperID of another Stepper");
            }
        };
        refuse(network.fluxes, share.fluxes);
        refuse(network.assignments, share.assignments);
        refuse(network.equations, share.equations);
        return std::make_shared<BalanceProgram>(network, moving);
    }

    [[nodiscard]] std::unique_ptr<Runner> create(const StepperProgram& program,
                                                 const Entity& /*stepper*/,
                                                 const StepperOptions& /*options*/) const override {
        return std::make_unique<BalanceRunner>(static_cast<const BalanceProgram&>(program));
    }
};

}  // namespace

void add_flux_balance_stepper(Registry& registry) {
    registry.add(std::make_shared<FluxBalanceStepper>());
}

void require_solvable_balance(const Network& network, State& state) {
    const BalanceProgram program(network, std::vector<bool>(network.slots.size()));
    BalanceProgram::Numbers numbers;
    std::vector<double> scratch;
    program.evaluate(state.values.data(), state, numbers, scratch);
    if (const std::optional<BalanceFault> fault = program.solve(numbers, {}).fault) {
        throw network.process(fault->process).error(fault->problem, fault->fix);
    }
}

}  // namespace ecell
