#include "steppers/differential/consistency.hpp"

#include <algorithm>
#include <cmath>

namespace ecell {
namespace {

bool is_free(const Equations& equations, std::size_t i) {
    return equations.is_algebraic[i] || equations.is_equilibrated[i];
}

/// Calls visit(row, column, entry) for each entry of the pattern.
template <class Visit>
void for_each_entry(const SparsePattern& pattern, Visit visit) {
    for (std::size_t column = 0; column < pattern.size(); ++column) {
        for (int k = pattern.column_starts[column]; k < pattern.column_starts[column + 1]; ++k) {
            visit(pattern.rows[k], column, k);
        }
    }
}

}  // namespace

std::optional<std::size_t> ConsistencySolver::solve(const Equations& equations, OdeSystem& system,
                                                    double t, std::span<double> y) {
    if (!solver_) {
        solver_ = system.analysis().real_solver();
        matrix_.resize(system.analysis().pattern().entries());
        for (std::vector<double>* vector : {&origin_, &y_, &step_, &trial_, &next_step_, &sizes_}) {
            vector->resize(y.size());
        }
    }
    std::ranges::copy(y, origin_.begin());
    for (std::size_t i = 0; i < y.size(); ++i) {
        origin_[i] = equations.is_algebraic[i] && !equations.is_equilibrated[i] && std::isnan(y[i])
                         ? 1.0
                         : y[i];
    }
    // The model's own guess comes first. It may lie where the slope is 0, as x = 0 for x^2 = 4.
    for (const double shift : {0.0, 1e-6, 1.0, -1.0, 1e3}) {
        for (std::size_t i = 0; i < y.size(); ++i) {
            y_[i] = origin_[i] +
                    (equations.is_algebraic[i] ? shift * std::max(1.0, std::abs(origin_[i])) : 0.0);
        }
        if (iterate(equations, system, t)) {
            std::ranges::copy(y_, y.begin());
            return std::nullopt;
        }
    }
    system.rates(t, origin_.data(), step_.data());
    std::size_t culprit =
        std::ranges::find(equations.is_algebraic, true) - equations.is_algebraic.begin();
    for (std::size_t i = 0; i < y.size(); ++i) {
        culprit = equations.is_algebraic[i] && !(std::abs(step_[i]) <= std::abs(step_[culprit]))
                      ? i
                      : culprit;
    }
    return culprit;
}

bool ConsistencySolver::factorise(const Equations& equations, OdeSystem& system, double t) {
    system.jacobian(t, y_.data(), matrix_.data());
    const std::span<const double> mass = system.mass();
    for_each_entry(system.analysis().pattern(), [&](std::size_t row, std::size_t column, int k) {
        // Columns of what cannot move are cleared, so that it stays exactly where it is.
        matrix_[k] = !equations.is_algebraic[row] ? mass[k]
                     : is_free(equations, column) ? matrix_[k]
                                                  : 0.0;
    });
    return solver_->factorise(matrix_.data());
}

double ConsistencySolver::correct(const Equations& equations, OdeSystem& system, double t,
                                  const std::vector<double>& at, std::vector<double>& correction) {
    system.rates(t, at.data(), correction.data());
    for (std::size_t i = 0; i < at.size(); ++i) {
        correction[i] = equations.is_algebraic[i] ? -correction[i] : 0.0;
    }
    const std::span<const double> mass = system.mass();
    for_each_entry(system.analysis().pattern(), [&](std::size_t row, std::size_t column, int k) {
        if (mass[k] != 0.0 && is_free(equations, column)) {
            correction[row] -= mass[k] * (at[column] - origin_[column]);
        }
    });
    solver_->solve(correction.data());
    if (&correction == &step_) {
        for (std::size_t i = 0; i < at.size(); ++i) {
            sizes_[i] = std::max({sizes_[i], std::abs(at[i]), 1e-290});
        }
    }
    double sum = 0.0;
    for (std::size_t i = 0; i < at.size(); ++i) {
        const double size = std::max(sizes_[i], std::abs(step_[i]));
        sum += is_free(equations, i) ? std::pow(correction[i] / size, 2) : 0.0;
    }
    return std::sqrt(sum);
}

bool ConsistencySolver::iterate(const Equations& equations, OdeSystem& system, double t) {
    std::ranges::fill(sizes_, 0.0);
    for (int iteration = 0; iteration < 200; ++iteration) {
        if (!factorise(equations, system, t)) {
            return false;
        }
        const double length = correct(equations, system, t, y_, step_);
        if (!std::isfinite(length)) {
            return false;
        }
        // An equilibrium has other roots, at negative amounts.
        double damping = 1.0;
        for (std::size_t i = 0; i < y_.size(); ++i) {
            if (equations.is_equilibrated[i] && y_[i] > 1e-9 * sizes_[i] &&
                y_[i] + step_[i] < 0.0) {
                damping = std::min(damping, -y_[i] / step_[i]);
            }
        }
        for (;; damping *= 0.5) {
            for (std::size_t i = 0; i < y_.size(); ++i) {
                trial_[i] = y_[i] + (is_free(equations, i) ? damping * step_[i] : 0.0);
            }
            if (length < 1e-13 || correct(equations, system, t, trial_, next_step_) < length) {
                break;
            }
            // No progress from so short a correction means that rounding has the last word.
            if (length < 1e-8) {
                return true;
            }
            if (damping < 1e-12) {
                return false;
            }
        }
        y_.swap(trial_);
        if (length < 1e-13) {
            return true;
        }
    }
    return false;
}

}  // namespace ecell
