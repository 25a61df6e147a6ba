#include "steppers/stochastic/stochastic_steppers.hpp"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "steppers/stochastic/stochastic_runner.hpp"

namespace ecell {
namespace {

class StochasticStepper : public StepperClass {
public:
    StochasticStepper(std::string_view name, std::span<const PropertySlot> slots)
        : StepperClass(name, slots, Kind::stochastic) {}

    [[nodiscard]] std::shared_ptr<const StepperProgram> compile(
        const Network& network, const Share& share, const std::vector<bool>& moving) const final {
        return std::make_shared<Channels>(network, share, moving);
    }

    [[nodiscard]] std::unique_ptr<Runner> create(const StepperProgram& program,
                                                 const Entity& stepper,
                                                 const StepperOptions& options) const final {
        const auto& channels = static_cast<const Channels&>(program);
        return make_stochastic_runner(channels, make_sampler(channels, stepper, options));
    }

private:
    [[nodiscard]] virtual std::unique_ptr<Sampler> make_sampler(
        const Channels& channels, const Entity& stepper, const StepperOptions& options) const = 0;
};

/// Samples the chemical master equation exactly.
class DiscreteEventStepper final : public StochasticStepper {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "Method",
                     .type = PropertyType::string,
                     .doc = "direct, nrm or rssa; ssa or none chooses among them."},
        PropertySlot{.name = "Tolerance", .doc = "Accepted for E-Cell 3's models, and unused."}};

    DiscreteEventStepper(std::string_view name, bool is_alias)
        : StochasticStepper(name, property_slots), is_alias_(is_alias) {}

    [[nodiscard]] std::vector<std::string> methods() const override {
        std::vector<std::string> names;
        for (const auto& [name, make] :
             std::span(samplers).first(is_alias_ ? 0 : samplers.size())) {
            names.emplace_back(name);
        }
        return names;
    }

private:
    static constexpr std::array samplers{
        std::pair{"ssa", &make_automatic_sampler}, std::pair{"direct", &make_direct_sampler},
        std::pair{"nrm", &make_next_reaction_sampler}, std::pair{"rssa", &make_rejection_sampler}};

    [[nodiscard]] std::unique_ptr<Sampler> make_sampler(
        const Channels& channels, const Entity& stepper,
        const StepperOptions& options) const override {
        const std::string method = options.method.empty() ? stepper.text("Method") : options.method;
        for (const auto& [name, make] : samplers) {
            if (method == name || method.empty()) {
                return make(channels);
            }
        }
        throw stepper.error(fmt::format("there is no exact method '{}'", method),
                            "set Method to ssa, direct, nrm or rssa");
    }

    bool is_alias_;
};

/// Fires many reactions at once where the counts are large.
class TauLeapStepper final : public StochasticStepper {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "Epsilon",
                     .initial = 0.03,
                     .range = Range::positive,
                     .doc = "The share by which a propensity may change within one leap."}};

    TauLeapStepper() : StochasticStepper("TauLeapStepper", property_slots) {}

    [[nodiscard]] std::vector<std::string> methods() const override { return {"tau"}; }

private:
    [[nodiscard]] std::unique_ptr<Sampler> make_sampler(
        const Channels& channels, const Entity& stepper,
        const StepperOptions& /*options*/) const override {
        const double epsilon = stepper.real("Epsilon");
        if (!(epsilon < 1.0)) {
            throw stepper.error("Epsilon must be below 1", "try 0.03");
        }
        return make_leaping_sampler(channels, epsilon);
    }
};

}  // namespace

void add_stochastic_steppers(Registry& registry) {
    registry.add(std::make_shared<DiscreteEventStepper>("DiscreteEventStepper", false));
    registry.add(std::make_shared<DiscreteEventStepper>("NRStepper", true));
    registry.add(std::make_shared<TauLeapStepper>());
}

}  // namespace ecell
