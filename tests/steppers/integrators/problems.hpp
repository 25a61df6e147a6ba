#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "steppers/differential/integrators/integrator.hpp"
#include "steppers/linear/linear_solver.hpp"

namespace ecell::test {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
using Values = std::vector<double>;

/// An initial value problem.
struct Problem {
    using Function = std::function<void(double t, const double* y, double* result)>;

    Values start;
    Function rates;
    /// Writes the entries that are not zero, by columns. Without it, differences serve.
    Function jacobian;
    Values mass;
    std::function<Values(double t)> exact;
    /// Empty for a full Jacobian.
    SparsePattern pattern;
};

/// y' = -2 t y^2 and a forced companion: smooth, nonlinear and dependent on time.
Problem smooth_problem();
Problem harmonic_oscillator();
/// y' = -rate (y - sin t) + cos t, whose solution is sin t. Prothero & Robinson (1974).
Problem prothero_robinson(double rate);
/// y' = -y with the constraint 0 = z^3 + z - (s^3 + s), s = y + sin 5t.
Problem constrained_problem();
Problem robertson();
Problem van_der_pol(double mu);

struct Options {
    double relative = 1e-6;
    double absolute = 1e-9;
    double step = 0.0;
    double max_step = infinity;
};

/// An Integrator at work on a Problem.
class Solver final : public OdeSystem {
public:
    Solver(std::string_view method, Problem problem, const Options& options = {});

    StepOutcome step(double stop = infinity);
    /// Steps until `end`, or until a step fails.
    StepOutcome run_to(double end);
    /// Steps freely past `end`, and returns the largest absolute error of the dense output.
    double dense_error(double end);
    [[nodiscard]] double y(std::size_t i) const { return integrator->state()[i]; }
    [[nodiscard]] double time() const { return integrator->time(); }
    [[nodiscard]] const IntegratorCounts& counts() const { return integrator->counts(); }

    void rates(double t, const double* y, double* f) override { problem.rates(t, y, f); }
    void jacobian(double t, const double* y, double* values) override;
    std::span<const double> mass() override { return problem.mass; }
    const LinearAnalysis& analysis() override;
    double rates_cost() override { return 5.0 * problem.start.size(); }
    double jacobian_cost() override { return 10.0 * problem.start.size(); }

    Problem problem;
    double relative;
    Values absolute;
    std::unique_ptr<Integrator> integrator;
    std::shared_ptr<const LinearAnalysis> linear;  ///< Null until the Integrator asks for it

private:
    Values moved_;
    Values base_;
};

const IntegrationMethod& find_method(std::string_view name);
SparsePattern full_pattern(int size);
/// The calls of operator new on this thread so far.
std::size_t allocation_count();

/// Names a parameterised test after its method.
inline constexpr auto method_name = [](const auto& info) {
    std::string name(info.param);
    std::erase(name, '-');
    return name;
};

}  // namespace ecell::test
