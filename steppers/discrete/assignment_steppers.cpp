// The Steppers that fire assignments: on a clock, or whenever what they read has stepped.

#include <algorithm>
#include <cmath>
#include <utility>

#include "libecs/archive.hpp"
#include "libecs/expr/evaluator.hpp"
#include "libecs/model/stepper_class.hpp"
#include "libecs/schedule/context.hpp"
#include "libecs/schedule/grid.hpp"
#include "steppers/discrete/discrete_steppers.hpp"

namespace ecell {
namespace {

/// A Stepper's assignments as one program, in which each sees the results of those before it.
struct AssignmentProgram final : StepperProgram {
    AssignmentProgram(const Network& network, const Share& share) {
        reads = accessors(network, share);
        writes = mutators(network, share);
        Graph graph = network.graph;
        std::unordered_map<NodeId, NodeId> assigned;
        // The assignments of one Process are made at once, as are those of a trailer.
        for (auto next = share.assignments.begin(); next != share.assignments.end();) {
            const std::uint32_t process = network.assignments[*next].process;
            std::vector<NodeId> targets;
            std::vector<NodeId> values;
            for (; next != share.assignments.end(); ++next) {
                const auto& [owner, update, trailer] = network.assignments[*next];
                if (owner != process && trailer.empty()) {
                    break;
                }
                targets.push_back(graph.slot(update.slot));
                values.push_back(graph.make(Op::mul, update.value, update.scale));
            }
            values = graph.substitute(values, assigned);
            for (std::size_t i = 0; i < targets.size(); ++i) {
                assigned[targets[i]] = values[i];
            }
        }
        std::vector<NodeId> results;
        results.reserve(writes.size());
        for (const Slot slot : writes) {
            results.push_back(assigned.at(graph.slot(slot)));
        }
        evaluator = make_evaluator(graph, results);
    }

    std::shared_ptr<const Evaluator> evaluator;
};

class AssignmentRunner : public Runner {
public:
    explicit AssignmentRunner(const StepperProgram& program)
        : program_(static_cast<const AssignmentProgram*>(&program)),
          work_(program.writes.size() + program_->evaluator->scratch_size()) {}

    void transfer(Archive& archive, Context& /*context*/) override { archive(firings_); }
    void add_counts(Counts& counts) const override { counts["firings"] += firings_; }

protected:
    /// Returns whether it changed something that is followed.
    bool fire(const Context& context) {
        const std::span<double> values = context.values();
        const std::vector<Slot>& slots = program_->writes;
        program_->evaluator->run(
            {nullptr, values.data(), work_.data(), work_.data() + slots.size(), &context.host()});
        for (std::size_t i = 0; i < slots.size(); ++i) {
            if (std::isnan(work_[i])) {
                throw context.error(context.network().describe(slots[i]), "it is assigned NaN",
                                    "look for 0 / 0, or a root or logarithm of a negative number");
            }
        }
        ++firings_;
        const std::span<const std::uint8_t> followed = context.followed();
        bool has_news = false;
        for (std::size_t i = 0; i < slots.size(); ++i) {
            if (std::exchange(values[slots[i]], work_[i]) != work_[i] && followed[slots[i]] != 0) {
                context.jumped(slots[i]);
                has_news = true;
            }
        }
        return has_news;
    }

private:
    const AssignmentProgram* program_;
    std::vector<double> work_;
    std::uint64_t firings_ = 0;
};

class ClockedRunner final : public AssignmentRunner {
public:
    ClockedRunner(const StepperProgram& program, const Entity& stepper)
        : AssignmentRunner(program), grid_(stepper.real("StepInterval")) {}

    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        return std::make_unique<ClockedRunner>(*this);
    }

    void start(Context& context) override { tick_ = grid_.index_after(context.time()); }
    void transfer(Archive& archive, Context& context) override {
        AssignmentRunner::transfer(archive, context);
        archive(tick_);
    }

    void step(Context& context) override {
        for (;;) {
            const bool has_news = fire(context);
            tick_ += 1.0;
            if (has_news || !(next_time() < context.limit()) || !context.spend(1)) {
                return;
            }
            context.burst_to(next_time());
            context.peek(next_time());
        }
    }

    void interrupt(Context& /*context*/, std::span<const Slot> /*jumps*/) override {}

    [[nodiscard]] double next_time() const override { return grid_.point(tick_); }
    [[nodiscard]] bool is_on_grid() const override { return true; }
    [[nodiscard]] std::string method() const override { return "discrete-time"; }

private:
    Grid grid_;
    double tick_ = 1.0;
};

class PassiveRunner final : public AssignmentRunner {
public:
    PassiveRunner(const StepperProgram& program, const Entity& /*stepper*/)
        : AssignmentRunner(program) {}

    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        return std::make_unique<PassiveRunner>(*this);
    }
    void start(Context& /*context*/) override {}
    void transfer(Archive& archive, Context& context) override {
        AssignmentRunner::transfer(archive, context);
        archive(due_);
    }
    void step(Context& context) override {
        fire(context);
        due_ = never;
    }
    void interrupt(Context& context, std::span<const Slot> /*jumps*/) override {
        due_ = context.time();
    }
    [[nodiscard]] double next_time() const override { return due_; }
    [[nodiscard]] std::string method() const override { return "passive"; }

private:
    double due_ = never;
};

template <class Firing>
class AssignmentStepper final : public StepperClass {
public:
    AssignmentStepper(std::string_view name, Kind kind) : StepperClass(name, {}, kind) {}

    [[nodiscard]] std::shared_ptr<const StepperProgram> compile(
        const Network& network, const Share& share,
        const std::vector<bool>& /*moving*/) const override {
        if (!share.fluxes.empty()) {
            throw network.process(network.fluxes[share.fluxes.front()].process)
                .error("it has a rate, which a " + std::string(name()) + " cannot run",
                       "give it the StepperID of a differential or a stochastic Stepper");
        }
        return std::make_shared<AssignmentProgram>(network, share);
    }

    [[nodiscard]] std::unique_ptr<Runner> create(const StepperProgram& program,
                                                 const Entity& stepper,
                                                 const StepperOptions& /*options*/) const override {
        return std::make_unique<Firing>(program, stepper);
    }
};

}  // namespace

void add_assignment_steppers(Registry& registry) {
    registry.add(std::make_shared<AssignmentStepper<ClockedRunner>>("DiscreteTimeStepper",
                                                                    StepperClass::Kind::clocked));
    registry.add(std::make_shared<AssignmentStepper<PassiveRunner>>("PassiveStepper",
                                                                    StepperClass::Kind::passive));
}

}  // namespace ecell
