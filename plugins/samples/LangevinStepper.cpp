#include <cmath>
#include <ecell/plugin.hpp>

using namespace ecell::sdk;

/// The chemical Langevin equation (Gillespie 2000, J. Chem. Phys. 113:297), by Euler-Maruyama
/// steps. In a step h, a reaction of propensity a fires
///
///     a h + sqrt(a h) N        times, where N is standard normal.
///
/// It holds while molecules are many, and each direction of a reaction is a Process of its own.
class LangevinStepper final : public Stepper {
public:
    static constexpr std::string_view type_name = "LangevinStepper";
    static constexpr std::string_view method = "langevin";

    void advance(Reactions& reactions, double since) override {
        reactions.propensities(since, reactions.values(), propensities_);
        const Random random = reactions.random();
        for (std::size_t j = 0; j < reactions.count(); ++j) {
            const double mean = propensities_[j] * (reactions.time() - since);
            // Noise can take a Value below zero, and a propensity with it.
            const double noise = std::sqrt(std::abs(mean)) * random.normal();
            reactions.react(j, mean + noise, reactions.values());
        }
    }

    /// Its one member is only room to work in.
    void state(State& /*state*/) override {}

private:
    std::vector<double> propensities_;
};

ECELL_EXPORT(LangevinStepper);
