#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string_view>

#include "libecs/archive.hpp"
#include "libecs/schedule/interpolant.hpp"

namespace ecell {

class LinearAnalysis;

/// The equations M y' = f(t, y) as an Integrator sees them.
class OdeSystem {
public:
    /// Writes f. Values that are not finite are allowed, and make the Integrator try a shorter
    /// step.
    virtual void rates(double t, const double* y, double* f) = 0;
    /// Writes df/dy, one finite value per entry of `analysis().pattern()`.
    virtual void jacobian(double t, const double* y, double* values) = 0;
    /// M on the same pattern, or empty for the identity. A singular M makes a system of index 1.
    [[nodiscard]] virtual std::span<const double> mass() = 0;
    /// The first call of this or of `jacobian_cost` differentiates the model, which takes as long
    /// as some thousands of `rates`. An explicit run should never ask.
    [[nodiscard]] virtual const LinearAnalysis& analysis() = 0;
    /// In the units of Evaluator::cost.
    [[nodiscard]] virtual double rates_cost() = 0;
    [[nodiscard]] virtual double jacobian_cost() = 0;
    /// One term of f = f_1 + f_2 + ..., for a multirate Integrator. Its y is the components that it
    /// moves followed by those that it reads; its f and Jacobian have the former only. The
    /// reference holds until the step ends.
    [[nodiscard]] virtual OdeSystem& member(std::size_t /*index*/) { return *this; }

protected:
    ~OdeSystem() = default;
};

/// A step may err in y_i by about absolute[i] + relative |y_i|, at its end and within it.
struct Tolerance {
    double relative = 1e-6;
    std::span<const double> absolute;  ///< All positive; they may change between steps
};

struct IntegratorSettings {
    std::size_t size = 0;   ///< At least 1
    bool has_mass = false;  ///< Whether OdeSystem::mass is not empty
    /// The step of a fixed-step method, whose grid is the multiples of it; else 0.
    double step = 0.0;
    double max_step = std::numeric_limits<double>::infinity();
};

struct IntegratorCounts {
    std::uint64_t steps = 0;
    std::uint64_t rejected_steps = 0;
    std::uint64_t implicit_steps = 0;
    std::uint64_t rate_evaluations = 0;
    std::uint64_t jacobians = 0;
    std::uint64_t factorisations = 0;
    std::uint64_t method_switches = 0;

    void transfer(Archive& archive) {
        archive(steps, rejected_steps, implicit_steps, rate_evaluations, jacobians, factorisations,
                method_switches);
    }
};

struct StepOutcome {
    enum Status {
        accepted,
        not_finite,  ///< A rate or a value is NaN or infinite, however short the step
        collapsed,   ///< No step that time can resolve meets the tolerance
    };
    Status status = accepted;
    std::size_t culprit = 0;  ///< On failure, the component most to blame

    void transfer(Archive& archive, std::size_t size) {
        archive.within(status, collapsed);
        archive.index(culprit, size);
    }
};

/// Advances M y' = f(t, y) one step at a time. It keeps no pointer to the system, never learns
/// where a run ends, and allocates only when it first uses a method.
class Integrator {
public:
    virtual ~Integrator() = default;
    /// The copy goes on to give the same bits as the original.
    [[nodiscard]] virtual std::unique_ptr<Integrator> clone() const = 0;
    /// One that is restored does so too. It evaluates nothing.
    virtual void transfer(Archive& archive, OdeSystem& system) = 0;

    /// Starts from (t, y), where f may have jumped, and t may be before `time()`. This is cheap:
    /// the step size, method, Jacobian and factorisation stay for as long as they serve.
    virtual void restart(double t, const double* y) = 0;
    /// Makes the next step try `h`. A fixed-step method ignores it.
    virtual void propose(double h) = 0;

    /// Takes one step, which ends exactly at `stop` if it would reach it, however near that is.
    /// A step that `stop` shortened does not shorten the next. On failure `time()` and `state()`
    /// stay as they were.
    /// @pre stop > time(); it may be infinite.
    [[nodiscard]] virtual StepOutcome step(OdeSystem& system, const Tolerance& tolerance,
                                           double stop) = 0;

    [[nodiscard]] virtual double time() const = 0;
    [[nodiscard]] virtual std::span<const double> state() const = 0;
    /// The dense output of the step just accepted, worked out on first request. Asking changes no
    /// later result. It holds until the next `step` or `restart`.
    [[nodiscard]] virtual const Interpolant& interpolant() = 0;

    [[nodiscard]] virtual const IntegratorCounts& counts() const = 0;
    /// The method of the latest step.
    [[nodiscard]] virtual std::string_view method() const = 0;
};

struct IntegrationMethod {
    std::string_view name;
    bool is_fixed_step = false;
    bool takes_mass = false;
    std::unique_ptr<Integrator> (*create)(const IntegratorSettings&) = nullptr;
};

/// Every method by its user-facing name. The first is "ode", which chooses by itself.
[[nodiscard]] std::span<const IntegrationMethod> integration_methods();

}  // namespace ecell
