#include "libecs/plugin/plugin_stepper.hpp"

#include <cmath>
#include <map>
#include <utility>

#include "libecs/archive.hpp"
#include "libecs/expr/evaluator.hpp"
#include "libecs/model/stepper_class.hpp"
#include "libecs/schedule/context.hpp"
#include "libecs/schedule/grid.hpp"
#include "libecs/schedule/random_stream.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

/// Bank x holds the species, and then time.
struct Reactions final : StepperProgram {
    Reactions(const Network& network, const Share& share) {
        reads = accessors(network, share);
        writes = mutators(network, share);
        Graph graph = network.graph;
        Bindings bindings{{graph.slot(time_slot), {Input::x, std::uint32_t(writes.size())}}};
        std::map<Slot, std::size_t> species;
        for (const Slot slot : writes) {
            bindings[graph.slot(slot)] = {Input::x, static_cast<std::uint32_t>(species.size())};
            species.emplace(slot, species.size());
        }
        std::vector<NodeId> rate_nodes, propensity_nodes, change_nodes;
        for (const std::uint32_t index : share.fluxes) {
            const Flux& flux = network.fluxes[index];
            if (flux.is_fast) {
                throw network.process(flux.process)
                    .error("it is a fast reaction, which a plug-in Stepper cannot run",
                           "give it a differential Stepper");
            }
            std::map<std::size_t, NodeId> net;
            for (const auto& [slot, coefficient] : flux.terms) {
                if (const auto found = species.find(slot); found != species.end()) {
                    net[found->second] = graph.make(Op::add, net[found->second], coefficient);
                }
            }
            for (const auto& [row, change] : net) {
                rows.push_back(row);
                change_nodes.push_back(change);
            }
            starts.push_back(rows.size());
            rate_nodes.push_back(flux.rate);
            propensity_nodes.push_back(flux.propensity);
        }
        rates = make_evaluator(graph, rate_nodes, bindings);
        propensities = make_evaluator(graph, propensity_nodes, bindings);
        changes = make_evaluator(graph, change_nodes);
    }

    std::vector<std::size_t> starts{0};
    std::vector<std::size_t> rows;
    std::shared_ptr<const Evaluator> rates, propensities, changes;
};

/// All that a Runner has but its object.
struct Progress {
    ecell_stepper_class functions;
    const Reactions* reactions = nullptr;
    Entity stepper;
    double step = 0.0;
    Grid grid{step};
    double tick = 1.0;
    double since = 0.0;
    double due = never;
    std::uint64_t steps = 0;
    std::vector<double> values, inputs, changes, scratch;
};

class PluginRunner final : public Runner, private Call {
public:
    PluginRunner(const std::shared_ptr<const Code>& code, Progress progress)
        : PluginRunner(std::move(progress)) {
        object_ = std::make_shared<Object>(code, static_cast<Call&>(*this));
        require_success();
    }

    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        std::unique_ptr<PluginRunner> copy(new PluginRunner(run_));
        object_->copy_to(copy->object_, *copy);
        copy->require_success();
        return copy;
    }

    void start(Context& context) override {
        run_.since = context.time();
        run_.tick = run_.grid.index_after(run_.since);
        plan(context);
    }

    void transfer(Archive& archive, Context& /*context*/) override {
        archive(run_.tick, run_.since, run_.due, run_.steps);
        archive.require(object_->is_storable(),
                        std::string(run_.stepper.entity_class->name()) + " cannot save its state");
        if (!object_->is_storable()) {
            return;
        }
        const std::string saved = archive.is_reading() ? "" : object_->save(*this);
        std::vector<unsigned char> bytes(saved.begin(), saved.end());
        archive.list(bytes);
        if (archive.is_reading()) {
            object_->restore(std::string(bytes.begin(), bytes.end()), *this);
        }
        require_success();
    }

    void step(Context& context) override {
        for (;;) {
            const bool has_news = advance(context);
            run_.tick += 1.0;
            plan(context);
            if (has_news || !(run_.due < context.limit()) || !context.spend(1)) {
                return;
            }
            context.burst_to(run_.due);
            context.peek(run_.due);
        }
    }

    void interrupt(Context& context, std::span<const Slot> jumps) override {
        if (!jumps.empty()) {
            plan(context);
        }
    }

    [[nodiscard]] double next_time() const override { return run_.due; }
    [[nodiscard]] bool is_on_grid() const override { return run_.functions.plan == nullptr; }
    [[nodiscard]] std::string method() const override {
        return run_.functions.method != nullptr ? run_.functions.method
                                                : std::string(run_.stepper.entity_class->name());
    }
    void add_counts(Counts& counts) const override { counts["steps"] += run_.steps; }

private:
    explicit PluginRunner(Progress progress) : run_(std::move(progress)) {
        const Reactions& reactions = *run_.reactions;
        run_.values.resize(reactions.writes.size());
        run_.inputs.resize(reactions.writes.size() + 1);
        run_.changes.resize(reactions.rows.size());
        run_.scratch.resize(
            std::max({reactions.rates->scratch_size(), reactions.propensities->scratch_size(),
                      reactions.changes->scratch_size()}));
        self = handle_of(HandleKind::stepper, 0);
        entity = &run_.stepper;
    }

    std::uint64_t random() override {
        return context_ != nullptr ? context_->random()() : Call::random();
    }

    template <std::shared_ptr<const Evaluator> Reactions::*Law>
    static void evaluate(ecell_frame* frame, double time, const double* values, double* out) {
        auto& runner = *static_cast<PluginRunner*>(frame);
        Progress& run = runner.run_;
        *std::copy_n(values, run.values.size(), run.inputs.begin()) = time;
        (run.reactions->*Law)
            ->run({run.inputs.data(), runner.context_->values().data(), out, run.scratch.data(),
                   &runner.context_->host()});
    }

    /// Calls `function` with the reactions as they stand.
    template <class Function>
    void show(const Context& context, Function function) {
        const Reactions& reactions = *run_.reactions;
        for (std::size_t i = 0; i < run_.values.size(); ++i) {
            run_.values[i] = context.values()[reactions.writes[i]];
        }
        reactions.changes->run({nullptr, context.values().data(), run_.changes.data(),
                                run_.scratch.data(), &context.host()});
        ecell_system system{.size = sizeof(ecell_system),
                            .time = context.time(),
                            .step = run_.step,
                            .species = run_.values.size(),
                            .values = run_.values.data(),
                            .reactions = reactions.starts.size() - 1,
                            .starts = reactions.starts.data(),
                            .rows = reactions.rows.data(),
                            .changes = run_.changes.data(),
                            .rates = evaluate<&Reactions::rates>,
                            .propensities = evaluate<&Reactions::propensities>};
        context_ = &context;
        function(&system);
        context_ = nullptr;
        release();
        if (std::optional<ModelError::Details> details = take_failure()) {
            throw context.error(run_.stepper.full_id.str(), details->problem, details->fix);
        }
    }

    void plan(const Context& context) {
        if (is_on_grid()) {
            run_.due = run_.grid.point(run_.tick);
            return;
        }
        show(context, [&](const ecell_system* system) {
            run_.due = run_.functions.plan(object_->get(), this, system);
        });
        if (!(run_.due >= context.time())) {
            throw context.error(run_.stepper.full_id.str(),
                                "it plans its next step for the time " + format_real(run_.due),
                                "return the present time or a later one");
        }
    }

    /// Returns whether it changed something that is followed.
    bool advance(const Context& context) {
        show(context, [&](ecell_system* system) {
            run_.functions.advance(object_->get(), this, system, run_.since);
        });
        const std::vector<Slot>& slots = run_.reactions->writes;
        for (std::size_t i = 0; i < slots.size(); ++i) {
            if (!std::isfinite(run_.values[i])) {
                throw context.error(context.network().describe(slots[i]),
                                    "it becomes " + format_real(run_.values[i]),
                                    "check the rate laws, or try a shorter step");
            }
        }
        run_.since = context.time();
        ++run_.steps;
        bool has_news = false;
        for (std::size_t i = 0; i < slots.size(); ++i) {
            if (std::exchange(context.values()[slots[i]], run_.values[i]) != run_.values[i] &&
                context.followed()[slots[i]] != 0) {
                context.jumped(slots[i]);
                has_news = true;
            }
        }
        return has_news;
    }

    Progress run_;
    std::shared_ptr<Object> object_;
    const Context* context_ = nullptr;  ///< Of the call under way
};

class PluginStepperClass final : public StepperClass {
public:
    PluginStepperClass(const ecell_stepper_class& functions, std::shared_ptr<const Code> code)
        : StepperClass(code->name, code->slots, Kind::stochastic),
          functions_(functions),
          code_(std::move(code)) {
        if (functions.advance == nullptr || (code_->create != nullptr && code_->clone == nullptr)) {
            throw ModelError({.problem = std::string(name()) + " lacks advance or clone"});
        }
    }

    [[nodiscard]] std::string_view file() const override { return code_->origin.file; }
    [[nodiscard]] std::string_view image() const override { return code_->origin.image; }
    [[nodiscard]] std::string_view doc() const override {
        return code_->doc != nullptr ? code_->doc : "";
    }
    [[nodiscard]] std::vector<std::string> methods() const override {
        return functions_.method != nullptr ? std::vector<std::string>{functions_.method}
                                            : std::vector<std::string>{};
    }

    [[nodiscard]] std::shared_ptr<const StepperProgram> compile(
        const Network& network, const Share& share,
        const std::vector<bool>& /*moving*/) const override {
        if (!share.assignments.empty()) {
            throw network.process(network.assignments[share.assignments.front()].process)
                .error("it is an assignment, and a " + std::string(name()) + " runs only reactions",
                       "give it the StepperID of another Stepper");
        }
        return std::make_shared<Reactions>(network, share);
    }

    [[nodiscard]] std::unique_ptr<Runner> create(const StepperProgram& program,
                                                 const Entity& stepper,
                                                 const StepperOptions& options) const override {
        return std::make_unique<PluginRunner>(
            code_, Progress{functions_, static_cast<const Reactions*>(&program), stepper,
                            options.step.value_or(stepper.real("StepInterval"))});
    }

private:
    ecell_stepper_class functions_;
    std::shared_ptr<const Code> code_;
};

}  // namespace

std::shared_ptr<const EntityClass> make_plugin_stepper(const ecell_stepper_class& given,
                                                       Origin origin) {
    return std::make_shared<PluginStepperClass>(
        widened(given),
        std::make_shared<const Code>(given.common, EntityType::stepper, std::move(origin)));
}

}  // namespace ecell
