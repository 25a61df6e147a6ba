#include "tests/steppers/integrators/problems.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace ecell::test {

Problem smooth_problem() {
    return {.start = {1.0, 1.0},
            .rates =
                [](double t, const double* y, double* f) {
                    f[0] = -2.0 * t * y[0] * y[0];
                    f[1] = y[1] * std::cos(t) * y[0] * (1.0 + t * t);
                },
            .exact =
                [](double t) {
                    return Values{1.0 / (1.0 + t * t), std::exp(std::sin(t))};
                }};
}

Problem harmonic_oscillator() {
    return {.start = {0.0, 1.0},
            .rates =
                [](double, const double* y, double* f) {
                    f[0] = y[1];
                    f[1] = -y[0];
                },
            .exact =
                [](double t) {
                    return Values{std::sin(t), std::cos(t)};
                }};
}

Problem prothero_robinson(double rate) {
    return {.start = {0.0},
            .rates = [rate](double t, const double* y,
                            double* f) { f[0] = -rate * (y[0] - std::sin(t)) + std::cos(t); },
            .jacobian = [rate](double, const double*, double* j) { j[0] = -rate; },
            .exact = [](double t) { return Values{std::sin(t)}; }};
}

Problem constrained_problem() {
    return {.start = {1.0, 1.0},
            .rates =
                [](double t, const double* y, double* f) {
                    const double s = y[0] + std::sin(5.0 * t);
                    f[0] = -y[0];
                    f[1] = y[1] * y[1] * y[1] + y[1] - (s * s * s + s);
                },
            .mass = {1.0, 0.0, 0.0, 0.0},
            .exact =
                [](double t) {
                    return Values{std::exp(-t), std::exp(-t) + std::sin(5.0 * t)};
                }};
}

Problem robertson() {
    return {.start = {1.0, 0.0, 0.0},
            .rates =
                [](double, const double* y, double* f) {
                    f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
                    f[2] = 3e7 * y[1] * y[1];
                    f[1] = -f[0] - f[2];
                },
            .jacobian =
                [](double, const double* y, double* j) {
                    j[0] = -0.04;
                    j[1] = 0.04;
                    j[3] = 1e4 * y[2];
                    j[5] = 6e7 * y[1];
                    j[4] = -j[3] - j[5];
                    j[6] = 1e4 * y[1];
                    j[7] = -j[6];
                }};
}

Problem van_der_pol(double mu) {
    return {.start = {2.0, 0.0}, .rates = [mu](double, const double* y, double* f) {
                f[0] = y[1];
                f[1] = mu * (1.0 - y[0] * y[0]) * y[1] - y[0];
            }};
}

const IntegrationMethod& find_method(std::string_view name) {
    const auto methods = integration_methods();
    const auto found = std::ranges::find(methods, name, &IntegrationMethod::name);
    if (found == methods.end()) {
        throw std::invalid_argument("no method " + std::string(name));
    }
    return *found;
}

SparsePattern full_pattern(int size) {
    SparsePattern pattern;
    for (int j = 0; j < size; ++j) {
        for (int i = 0; i < size; ++i) {
            pattern.rows.push_back(i);
        }
        pattern.column_starts.push_back((j + 1) * size);
    }
    return pattern;
}

Solver::Solver(std::string_view method, Problem given, const Options& options)
    : problem(std::move(given)),
      relative(options.relative),
      absolute(problem.start.size(), options.absolute),
      moved_(problem.start.size()),
      base_(problem.start.size()) {
    const IntegrationMethod& found = find_method(method);
    integrator = found.create({.size = problem.start.size(),
                               .has_mass = !problem.mass.empty(),
                               .step = found.is_fixed_step ? options.step : 0.0,
                               .max_step = options.max_step});
    integrator->restart(0.0, problem.start.data());
}

StepOutcome Solver::step(double stop) {
    return integrator->step(*this, {relative, absolute}, stop);
}

StepOutcome Solver::run_to(double end) {
    StepOutcome outcome;
    while (time() < end && outcome.status == StepOutcome::accepted) {
        outcome = step(end);
    }
    return outcome;
}

double Solver::dense_error(double end) {
    double worst = 0.0;
    while (time() < end) {
        const double start = time();
        if (step().status != StepOutcome::accepted) {
            return infinity;
        }
        for (int k = 1; k <= 7; ++k) {
            const double t = start + (time() - start) * k / 7.0;
            const Values exact = problem.exact(t);
            for (std::size_t i = 0; i < exact.size(); ++i) {
                const double error = std::abs(integrator->interpolant().value(i, t) - exact[i]);
                worst = std::isnan(error) ? infinity : std::max(worst, error);
            }
        }
    }
    return worst;
}

void Solver::jacobian(double t, const double* y, double* values) {
    const std::size_t n = problem.start.size();
    std::fill_n(values, analysis().pattern().entries(), 0.0);
    if (problem.jacobian) {
        problem.jacobian(t, y, values);
        return;
    }
    rates(t, y, base_.data());
    for (std::size_t j = 0; j < n; ++j) {
        std::copy_n(y, n, moved_.begin());
        moved_[j] += 1e-8 * (std::abs(y[j]) + absolute[j] / relative);
        double* column = values + j * n;
        rates(t, moved_.data(), column);
        for (std::size_t i = 0; i < n; ++i) {
            const double slope = (column[i] - base_[i]) / (moved_[j] - y[j]);
            column[i] = std::isfinite(slope) ? slope : 0.0;
        }
    }
}

const LinearAnalysis& Solver::analysis() {
    if (!linear) {
        linear = analyse(problem.pattern.size() > 0
                             ? problem.pattern
                             : full_pattern(static_cast<int>(problem.start.size())));
    }
    return *linear;
}

}  // namespace ecell::test
