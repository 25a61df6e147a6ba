#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "libecs/schedule/runner.hpp"
#include "steppers/device/ode/bdf.hpp"
#include "steppers/device/ode/runge_kutta.hpp"
#include "steppers/device/ode/stiffness.hpp"

namespace ecell::device {

struct Method {
    std::string_view name;
    const ode::Tableau* table = &ode::dormand_prince;
    bool may_be_explicit = true;
    bool may_be_implicit = false;
};

/// The methods that a device has, by the names of those on the CPU.
[[nodiscard]] std::span<const Method> methods();

/// Advances y' = f(t, y) on a device, as an ecell::Integrator does on the host. Vectors cross only
/// where a name says `read` or `write`.
class Integrator {
public:
    Integrator(const System& system, const Method& method, double rtol, double max_step);
    void transfer(Archive& archive);

    [[nodiscard]] Parameters& parameters() { return work_.parameters; }
    [[nodiscard]] Queue& queue() { return work_.queue; }
    void write_state(std::span<const double> y, std::size_t first = 0);
    void write_tolerance(std::span<const double> absolute);
    /// Starts from the state at time t, where it or the rates may have jumped.
    void restart(double t);
    /// Takes the state back to a time within the latest step, and starts from there.
    void rewind(double t);
    void propose(double h) { h_ = h; }
    /// See ecell::Integrator::step. Only a value that is not finite has a culprit.
    [[nodiscard]] StepOutcome step(double stop);

    [[nodiscard]] double time() const { return time_; }
    /// Of the latest step.
    [[nodiscard]] const ode::Span& span() const { return span_; }
    [[nodiscard]] int degree() const { return degree_; }

    void read_state(std::span<double> y) { work_.read(work_.y, y); }
    /// At a time within the latest step.
    void read_state_at(double t, std::span<double> y);
    void read_rates(std::span<double> f);
    /// Sets the components that `read_watched` gives.
    void watch(const std::vector<int>& components);
    /// The state, and then each coefficient of the latest step's dense output.
    [[nodiscard]] std::span<const double> read_watched();

    /// Computes the denominators of the rates, and returns whether one has another sign than it had
    /// at the latest `keep_denominators`.
    [[nodiscard]] bool denominators_change();
    void keep_denominators() { kept_half_ = 1 - kept_half_; }

    [[nodiscard]] const IntegratorCounts& counts() const { return work_.counts; }
    [[nodiscard]] std::string method() const;
    void add_counts(Counts& counts) const;

private:
    [[nodiscard]] StepOutcome::Status try_step(double stop);
    void change_method();
    [[nodiscard]] ode::Attempt attempt(const ode::Span& span);
    [[nodiscard]] ode::Attempt attempt_by_method(const ode::Span& span);
    void accept(const ode::Span& span);
    void interpolate(double t, int vector);
    [[nodiscard]] std::size_t culprit();

    const Method* method_;
    double max_step_;
    Work work_;
    RungeKutta explicit_;
    std::optional<Bdf> bdf_;  ///< Made when first needed
    StiffnessJudge judge_;
    bool is_stiff_;
    bool was_implicit_;  ///< The latest attempt

    double time_ = 0.0;
    double h_ = 0.0;  ///< The next step to try; 0 before the first
    int unresolved_attempts_ = 0;
    ode::Span span_;
    int degree_ = 0;

    int watched_count_ = 0;
    RunBuffer watched_;
    RunBuffer gathered_;
    std::vector<double> received_;

    std::optional<Evaluation> denominators_;
    RunBuffer kept_denominators_;  ///< In two halves
    int kept_half_ = 0;
};

}  // namespace ecell::device
