#include "steppers/differential/differential_steppers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "libecs/log/diagnostics.hpp"
#include "libecs/property/no_effect.hpp"
#include "libecs/text.hpp"
#include "steppers/device/device_stepper.hpp"
#include "steppers/differential/differential_flow.hpp"
#include "steppers/differential/multirate/multirate.hpp"

namespace ecell {
namespace {

constexpr std::array property_slots{
    PropertySlot{.name = "Method",
                 .type = PropertyType::string,
                 .doc = "The integration method by name; by default, that of the class."},
    PropertySlot{.name = "Device",
                 .type = PropertyType::string,
                 .doc = "Where it runs: cpu (the default), cuda, opencl, or an id such as cuda:1."},
    PropertySlot{.name = "Tolerance",
                 .initial = 1e-6,
                 .range = Range::positive,
                 .doc = "The relative tolerance."},
    PropertySlot{.name = "AbsoluteToleranceFactor",
                 .initial = 1.0,
                 .range = Range::non_negative,
                 .doc = "If stated, the absolute tolerance is this times Tolerance."},
    PropertySlot{.name = "RelativeTolerance",
                 .initial = 1e-6,
                 .range = Range::positive,
                 .doc = "If stated, it overrules Tolerance."},
    PropertySlot{.name = "AbsoluteTolerance",
                 .initial = 1e-6,
                 .range = Range::non_negative,
                 .doc = "If stated, it overrules AbsoluteToleranceFactor."},
    PropertySlot{
        .name = "Epsilon",
        .initial = 1e-6,
        .range = Range::non_negative,
        .doc = "Of flux distribution: a reaction this near to a sum of others counts as that sum."},
    inert("AbsoluteEpsilon", 0.1),
    inert("CheckIntervalCount", 100, PropertyType::integer),
    inert("DerivativeToleranceFactor", 1.0),
    inert("IsEpsilonChecked", 0, PropertyType::integer),
    inert("JacobianRecalculateTheta", 1e-3),
    inert("MaxIterationNumber", 7, PropertyType::integer),
    inert("PerturbationRate", 1e-9),
    inert("RelativeEpsilon", 0.1),
    inert("StateToleranceFactor", 1.0),
    inert("SwitchingCount", 20, PropertyType::integer),
    inert("TaylorOrder", 1, PropertyType::integer),
    inert("TolerableRejectedStepCount", 0x1p62, PropertyType::integer),
    inert("TolerableStepInterval", 1e-3),
    inert("Uround", 1e-10),
    inert("isStiff", 1, PropertyType::integer),
};

std::vector<std::string> method_names(bool must_take_mass = false) {
    std::vector<std::string> names;
    for (const IntegrationMethod& method : integration_methods()) {
        if (method.takes_mass || !must_take_mass) {
            names.emplace_back(method.name);
        }
    }
    return names;
}

const IntegrationMethod& find_method(const Entity& stepper, std::string_view name) {
    const std::span<const IntegrationMethod> methods = integration_methods();
    const auto found = std::ranges::find(methods, name, &IntegrationMethod::name);
    if (found == methods.end()) {
        throw stepper.error(
            fmt::format("there is no integration method '{}'", name),
            suggest(name, method_names(), "use one of " + join_names(method_names())));
    }
    return *found;
}

/// What would serve all of `members` at once. The absolute tolerance is automatic if any of theirs
/// is.
Choices tightest(std::span<const Choices> members) {
    Choices joint{.method = &integration_methods().front(),
                  .flow = {.rtol = 1.0, .atol = members.front().flow.atol}};
    for (const Choices& own : members) {
        joint.flow.rtol = std::min(joint.flow.rtol, own.flow.rtol);
        joint.flow.atol = std::min(joint.flow.atol, own.flow.atol);
        joint.integrator.max_step = joint.flow.max_step =
            std::min(joint.flow.max_step, own.flow.max_step);
    }
    return joint;
}

std::vector<MultirateMember> terms_of(const Equations& equations, std::span<const Choices> members,
                                      const FlowSettings& joint) {
    std::vector<MultirateMember> terms;
    for (std::size_t k = 0; k < equations.members.size(); ++k) {
        const Block& block = equations.members[k];
        const Choices& own = members[k];
        if (block.moved.empty()) {
            continue;
        }
        MultirateMember term{k, block.moved, block.read, own.method, own.integrator};
        term.settings.size = block.moved.size();
        term.relative_factor = own.flow.rtol / joint.rtol;
        if (const double atol = joint.atol.value_or(0.0); atol > 0.0) {
            term.absolute_factor = own.flow.atol.value_or(atol) / atol;
        }
        terms.push_back(std::move(term));
    }
    return terms;
}

/// A Stepper whose Processes change nothing.
class IdleFlow final : public Flow {
public:
    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        return std::make_unique<IdleFlow>();
    }
    void start(Context& /*context*/) override {}
    void transfer(Archive& /*archive*/, Context& /*context*/) override {}
    void plan(Context& /*context*/) override {}
    void step(Context& /*context*/) override {}
    void interrupt(Context& /*context*/, std::span<const Slot> /*jumps*/) override {}
    [[nodiscard]] const Interpolant& interpolant() override { return nothing_; }
    [[nodiscard]] double next_time() const override { return never; }
    [[nodiscard]] std::string method() const override { return "idle"; }
    void add_counts(Counts& /*counts*/) const override {}

private:
    Interpolant nothing_;
};

class DifferentialStepper final : public StepperClass {
public:
    DifferentialStepper(std::string_view name, std::string_view method)
        : StepperClass(name, property_slots, Kind::continuous), method_(method) {}

    [[nodiscard]] std::vector<std::string> methods() const override {
        std::vector<std::string> names = method_names();
        names.insert(names.end(), device::kinds.begin(), device::kinds.end());
        return name() == "ODEStepper" ? names : std::vector<std::string>{};
    }

    [[nodiscard]] std::shared_ptr<const StepperProgram> compile(
        const Network& network, const Share& share,
        const std::vector<bool>& moving) const override {
        return std::make_shared<Equations>(network, share, moving);
    }

    [[nodiscard]] std::unique_ptr<Runner> create(const StepperProgram& program,
                                                 const Entity& stepper,
                                                 const StepperOptions& options) const override {
        return create_flow(static_cast<const Equations&>(program), stepper,
                           choose(stepper, options));
    }

    [[nodiscard]] std::unique_ptr<Runner> couple(
        const StepperProgram& program, std::span<const StepperSetup> members) const override {
        const auto& equations = static_cast<const Equations&>(program);
        std::vector<Choices> choices;
        for (const auto& [stepper, options] : members) {
            const auto* own = dynamic_cast<const DifferentialStepper*>(&class_of(stepper));
            if (own == nullptr) {
                return StepperClass::couple(program, members);
            }
            choices.push_back(own->choose(stepper, options));
        }
        Choices joint = tightest(choices);
        joint.device = device::common_device(members, choices);
        if (joint.device != "cpu") {
            return create_flow(equations, members.front().stepper, joint);
        }
        if (equations.has_mass || !equations.remembered.empty()) {
            report(Severity::notice,
                   "differential Steppers that algebraic rules, fast reactions or delays couple "
                   "are integrated as one");
            return create_flow(equations, members.front().stepper, joint);
        }
        joint.flow.is_adaptive =
            std::ranges::any_of(choices, [](const Choices& own) { return own.flow.is_adaptive; });
        return std::make_unique<DifferentialFlow>(
            equations, make_multirate(equations.size(), terms_of(equations, choices, joint.flow)),
            joint.flow);
    }

    [[nodiscard]] Choices choose(const Entity& stepper, const StepperOptions& options) const {
        std::string stated = options.method.empty() ? stepper.text("Method") : options.method;
        stated = std::ranges::count(device::kinds, options.method) > 0 ? "ode" : stated;
        Choices choices{.method = &find_method(stepper, stated.empty() ? method_ : stated),
                        .device = device::device_of(stepper, options)};
        FlowSettings& flow = choices.flow;
        const double own_rtol = stepper.real(
            stepper.stated("RelativeTolerance") != nullptr ? "RelativeTolerance" : "Tolerance");
        flow.rtol = options.rtol.value_or(own_rtol);
        if (options.atol) {
            flow.atol = options.atol;
        } else if (stepper.stated("AbsoluteTolerance") != nullptr) {
            flow.atol = stepper.real("AbsoluteTolerance");
        } else if (stepper.stated("AbsoluteToleranceFactor") != nullptr) {
            flow.atol = own_rtol * stepper.real("AbsoluteToleranceFactor");
        }
        flow.min_step = stepper.real("MinStepInterval");
        choices.integrator.max_step = flow.max_step =
            options.max_step.value_or(stepper.real("MaxStepInterval"));
        flow.is_adaptive = !choices.method->is_fixed_step;
        if (choices.method->is_fixed_step) {
            if (!options.step && !stated.empty() && stepper.stated("StepInterval") == nullptr) {
                throw stepper.error(
                    fmt::format("the method '{}' has a fixed step, and none is given", stated),
                    "give one with step=, or with --step");
            }
            choices.integrator.step = options.step.value_or(stepper.real("StepInterval"));
            if (!std::isfinite(choices.integrator.step)) {
                throw stepper.error("its fixed step is not finite", "give StepInterval a number");
            }
        }
        return choices;
    }

private:
    [[nodiscard]] static std::unique_ptr<Runner> create_flow(const Equations& equations,
                                                             const Entity& stepper,
                                                             Choices choices) {
        if (choices.device != "cpu") {
            if (auto flow = device::create_flow(equations, stepper, choices)) {
                return flow;
            }
        }
        if (equations.size() == 0) {
            return std::make_unique<IdleFlow>();
        }
        if (equations.has_mass && !choices.method->takes_mass) {
            throw stepper.error(
                fmt::format("the method '{}' cannot solve algebraic rules or fast reactions",
                            choices.method->name),
                "use one of " + join_names(method_names(true)));
        }
        choices.integrator.size = equations.size();
        choices.integrator.has_mass = equations.has_mass;
        if (choices.method->name == "euler") {
            choices.flow.euler_step = ode::capped_step(choices.integrator);
        }
        return std::make_unique<DifferentialFlow>(
            equations, choices.method->create(choices.integrator), choices.flow);
    }

    std::string_view method_;
};

}  // namespace

Choices choose(const Entity& stepper, const StepperOptions& options) {
    return dynamic_cast<const DifferentialStepper&>(class_of(stepper)).choose(stepper, options);
}

void add_differential_steppers(Registry& registry) {
    constexpr auto classes = std::to_array<std::pair<std::string_view, std::string_view>>({
        {"ODEStepper", "ode"},
        {"ODE45Stepper", "dopri5"},
        {"ODE23Stepper", "rk23"},
        {"DAEStepper", "radau"},
        {"FixedODE1Stepper", "euler"},
        {"FixedDAE1Stepper", "gear1"},
        {"ESSYNSStepper", "ode"},
        {"FluxDistributionStepper", "ode"},
    });
    for (const auto& [name, method] : classes) {
        registry.add(std::make_shared<DifferentialStepper>(name, method));
    }
}

}  // namespace ecell
