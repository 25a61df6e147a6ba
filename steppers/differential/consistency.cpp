#include "steppers/differential/consistency.hpp"

#include <algorithm>
#include <cmath>

namespace ecell {
namespace {

bool is_free(const Equations& equations, std::size_t i) {
    return equations.is_algebraic[i] || equations.is_equilibrated[i];
}

bool is_relaxed(const Equations& equations, std::size_t i) {
    return equations.is_algebraic[i] && equations.is_equilibrated[i];
}

/// Far below any fast rate constant, and enough to hold a species whose fast reactions have
/// stopped.
constexpr double least_shift = 1e-20;

/// A correction this small comes from the finite speed of fast reactions, and from nothing real.
constexpr double negligible = 1e-60;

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
            std::ranges::transform(y_, origin_, y.begin(), [](double solved, double given) {
                return std::abs(solved - given) < negligible ? given : solved;
            });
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

bool ConsistencySolver::factorise(const Equations& equations, OdeSystem& system, double t,
                                  double shift) {
    system.jacobian(t, y_.data(), matrix_.data());
    const std::span<const double> mass = system.mass();
    for_each_entry(system.analysis().pattern(), [&](std::size_t row, std::size_t column, int k) {
        // Columns of what cannot move are cleared, so that it stays exactly where it is.
        matrix_[k] = !equations.is_algebraic[row] ? mass[k]
                     : is_free(equations, column) ? matrix_[k]
                                                  : 0.0;
        matrix_[k] -= row == column && is_relaxed(equations, row) ? shift : 0.0;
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
            sizes_[i] = std::max(sizes_[i], std::abs(at[i]));
        }
    }
    double sum = 0.0;
    for (std::size_t i = 0; i < at.size(); ++i) {
        const double size = std::max(sizes_[i], std::abs(step_[i]));
        sum += is_free(equations, i) ? std::pow(correction[i] / size, 2) : 0.0;
    }
    return std::sqrt(sum);
}

/// Fast reactions may have several equilibria, some at negative amounts. The right one is where
/// their flow leads, so it is followed with ever longer implicit Euler steps of length 1 / shift
/// (Kelley and Keyes 1998, SIAM J. Numer. Anal. 35:508).
void ConsistencySolver::relax(const Equations& equations, OdeSystem& system, double t) {
    if (factorise(equations, system, t, least_shift) &&
        correct(equations, system, t, y_, step_) < 1e-3) {
        return;
    }
    double shift = 1e12;
    for (int iteration = 0; iteration < 400 && shift > least_shift; ++iteration) {
        const double length = factorise(equations, system, t, shift)
                                  ? correct(equations, system, t, y_, step_)
                                  : never;
        system.rates(t, y_.data(), trial_.data());
        double progress = 0.0;
        bool is_sound = std::isfinite(length);
        for (std::size_t i = 0; i < y_.size(); ++i) {
            progress += is_relaxed(equations, i) ? trial_[i] * step_[i] : 0.0;
            is_sound = is_sound && !(equations.is_equilibrated[i] && y_[i] > 1e-9 * sizes_[i] &&
                                     y_[i] + step_[i] < -1e-9 * sizes_[i]);
        }
        if (!is_sound || (progress < 0.0 && length > 1e-9)) {
            shift *= 4.0;
            continue;
        }
        for (std::size_t i = 0; i < y_.size(); ++i) {
            y_[i] += is_free(equations, i) ? step_[i] : 0.0;
        }
        shift *= length < 0.01 ? 0.1 : 0.5;
    }
}

bool ConsistencySolver::iterate(const Equations& equations, OdeSystem& system, double t) {
    std::ranges::fill(sizes_, negligible);
    if (std::ranges::count(equations.is_equilibrated, true) > 0) {
        relax(equations, system, t);
    }
    for (int iteration = 0; iteration < 200; ++iteration) {
        if (!factorise(equations, system, t, least_shift)) {
            return false;
        }
        const double length = correct(equations, system, t, y_, step_);
        if (!std::isfinite(length)) {
            return false;
        }
        for (double damping = 1.0;; damping *= 0.5) {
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
