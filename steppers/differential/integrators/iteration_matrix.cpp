#include "steppers/differential/integrators/iteration_matrix.hpp"

#include <algorithm>
#include <cmath>

#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {
namespace {

/// Numbers from 0.5 to 1 without a pattern that a model could share: multiples of the golden ratio.
double irregular(std::size_t i) {
    return 0.5 + 0x1p-33 * static_cast<std::uint32_t>((i + 1) * 2654435769U);
}

/// What a run of BDF typically takes.
constexpr double gmres_iterations = 5.0;
constexpr double solves_per_factorisation = 12.0;

IterationMatrix::Costs direct_costs(OdeSystem& system) {
    const LinearAnalysis& analysis = system.analysis();
    return {.rates = system.rates_cost(),
            .jacobian = system.jacobian_cost(),
            .factorise = analysis.factorise_cost(),
            .solve = analysis.solve_cost()};
}

IterationMatrix::Costs iterative_costs(IterationMatrix::Costs costs, const OrderedRows& plan) {
    costs.factorise = plan.factorise_cost;
    costs.solve = gmres_iterations * plan.iteration_cost;
    return costs;
}

double cost_per_solve(const IterationMatrix::Costs& costs) {
    return costs.solve + costs.factorise / solves_per_factorisation;
}

}  // namespace

bool IterationMatrix::favours_iteration(OdeSystem& system) {
    const auto plan = system.analysis().iterative_plan();
    if (!plan || !system.mass().empty()) {
        return false;
    }
    const Costs direct = direct_costs(system);
    return cost_per_solve(iterative_costs(direct, *plan)) < cost_per_solve(direct);
}

IterationMatrix::Costs IterationMatrix::expected_costs(OdeSystem& system) {
    const Costs direct = direct_costs(system);
    return favours_iteration(system) ? iterative_costs(direct, *system.analysis().iterative_plan())
                                     : direct;
}

void IterationMatrix::allocate(Workspace& work) {
    OdeSystem& system = *work.system;
    const LinearAnalysis& analysis = system.analysis();
    const SparsePattern& pattern = analysis.pattern();
    costs_ = direct_costs_ = direct_costs(system);
    if (favours_iteration(system)) {
        plan_ = analysis.iterative_plan();
        costs_ = iterative_costs(costs_, *plan_);
    }
    positions_.resize(pattern.entries());
    diagonal_.resize(work.size);
    for (int j = 0; j < static_cast<int>(work.size); ++j) {
        for (int e = pattern.column_starts[j]; e < pattern.column_starts[j + 1]; ++e) {
            positions_[e] = {pattern.rows[e], j};
            if (pattern.rows[e] == j) {
                diagonal_[j] = e;
            }
        }
    }

    real_.values.resize(pattern.entries());
    direction_ = weights_ = displacement_ = first_ = second_ = Vector(work.size);
    jacobian_.resize(pattern.entries());
}

void IterationMatrix::reload_mass(OdeSystem& system) {
    const std::span<const double> mass = system.mass();
    if (!std::ranges::equal(mass, mass_)) {
        mass_.assign(mass.begin(), mass.end());
        real_.shift = 0.0;
        complex_.shift = 0.0;
    }
}

void IterationMatrix::update(Workspace& work, double t, const Vector& y) {
    if (jacobian_.empty()) {
        allocate(work);
    }
    real_.shift = 0.0;
    complex_.shift = 0.0;
    ++work.counts.jacobians;
    spent_ += costs_.jacobian;
    work.system->jacobian(t, y.values(), jacobian_.data());
}

template <class Scalar>
void IterationMatrix::assemble(std::vector<Scalar>& values, Scalar shift) const {
    if (mass_.empty()) {
        std::ranges::transform(jacobian_, values.begin(), [](double entry) { return -entry; });
        for (const int e : diagonal_) {
            values[e] += shift;
        }
    } else {
        for (std::size_t e = 0; e < jacobian_.size(); ++e) {
            values[e] = shift * mass_[e] - jacobian_[e];
        }
    }
}

template <class Scalar>
bool IterationMatrix::factorise(Factors<Scalar>& factors, Scalar shift) {
    assemble(factors.values, shift);
    const bool is_regular = factors.solver->factorise(factors.values.data());
    factors.shift = is_regular ? shift : Scalar{};
    return is_regular;
}

void IterationMatrix::provide_solvers(OdeSystem& system, bool is_complex) {
    if (!real_.solver) {
        real_.solver = ClonePtr(system.analysis().real_solver());
    }
    if (is_complex && !complex_.solver) {
        complex_.values.resize(jacobian_.size());
        complex_.solver = ClonePtr(system.analysis().complex_solver());
    }
}

bool IterationMatrix::factorise_incompletely(double shift) {
    Gmres& gmres = gmres_ ? *gmres_ : gmres_.emplace(plan_);
    assemble(real_.values, shift);
    real_.shift = gmres.factorise(real_.values.data(), shift, weights_.values()) ? shift : 0.0;
    costs_.factorise = gmres.factorise_cost();
    costs_.solve = gmres_iterations * gmres.iteration_cost();
    return real_.shift != 0.0;
}

bool IterationMatrix::factorise_completely(Workspace& work, double shift) {
    provide_solvers(*work.system, false);
    ++work.counts.factorisations;
    is_iterative_ = false;
    costs_ = direct_costs_;
    spent_ += costs_.factorise;
    complex_.shift = 0.0;
    return factorise(real_, shift);
}

bool IterationMatrix::factorise(Workspace& work, double shift) {
    if (excess_ > 3.0 * direct_costs_.factorise) {
        // A larger shift makes the matrix more nearly diagonal.
        least_shift_ = 10.0 * shift;
        excess_ = 0.0;
    }
    if (!plan_ || shift < least_shift_) {
        return factorise_completely(work, shift);
    }
    ++work.counts.factorisations;
    is_iterative_ = true;
    complex_.shift = 0.0;
    for (std::size_t i = 0; i < work.packs; ++i) {
        weights_[i] = work.weight(i, work.next[i]);
    }
    const bool is_regular = factorise_incompletely(shift);
    spent_ += costs_.factorise;
    excess_ += costs_.factorise;
    return is_regular;
}

bool IterationMatrix::factorise_completely(Workspace& work, double real_shift,
                                           Complex complex_shift) {
    provide_solvers(*work.system, true);
    spent_ += complex_cost * direct_costs_.factorise;
    return factorise_completely(work, real_shift) && factorise(complex_, complex_shift);
}

void IterationMatrix::transfer(Archive& archive, Workspace& work) {
    archive.list(mass_);
    archive.require(mass_.empty() ||
                    (work.has_mass && mass_.size() == work.system->analysis().pattern().entries()));
    if (!archive.copy(has_jacobian())) {
        return;
    }
    if (archive.is_reading()) {
        allocate(work);
    }
    complex_.shift = {archive.copy(complex_.shift.real()), archive.copy(complex_.shift.imag())};
    archive(jacobian_, weights_, direction_, real_.shift, is_iterative_);
    if (archive.is_reading()) {
        archive.require(refactorise(*work.system));
    }
    archive(costs_.factorise, costs_.solve, spent_, excess_, least_shift_);
}

/// Returns false unless the shifts are those of factors that can be made.
bool IterationMatrix::refactorise(OdeSystem& system) {
    const bool is_complex = complex_.shift != 0.0;
    if (is_iterative_) {
        if (plan_) {
            gmres_.emplace(plan_);
        }
        return plan_ && !is_complex && (real_.shift == 0.0 || factorise_incompletely(real_.shift));
    }
    if (real_.shift == 0.0) {
        return !is_complex;
    }
    provide_solvers(system, is_complex);
    return factorise(real_, real_.shift) && (!is_complex || factorise(complex_, complex_.shift));
}

bool IterationMatrix::iterate(Vector& b, double shift, const Vector& weights, double goal) {
    const auto [is_converged, iterations] =
        gmres_->solve(b.values(), shift - real_.shift, weights.values(), goal);
    const double cost = (iterations + 0.5) * gmres_->iteration_cost();
    spent_ += cost;
    // A failure also costs the longer steps that complete factors would have allowed.
    const double loss = is_converged ? cost : 20.0 * cost + 0.3 * direct_costs_.factorise;
    excess_ = std::max(0.0, excess_ + loss - cost_per_solve(direct_costs_));
    return is_converged;
}

void IterationMatrix::multiply(const std::vector<double>& matrix, const Vector& x,
                               Vector& product) const {
    const double* in = x.values();
    double* out = product.values();
    std::fill_n(out, diagonal_.size(), 0.0);
    for (std::size_t e = 0; e < positions_.size(); ++e) {
        out[positions_[e].row] += matrix[e] * in[positions_[e].column];
    }
}

// One iteration turns an error v into (shift M - J)^-1 (f(y + v) - f(y) - J v).
bool IterationMatrix::contracts(Workspace& work, double t, const Vector& y) {
    const double* at = y.values();
    const auto scale = [&, relative = std::max(work.relative, 1e-8)](std::size_t i) {
        return work.absolute.values()[i] + relative * std::abs(at[i]);
    };
    for (std::size_t i = 0; i < work.size; ++i) {
        displacement_.values()[i] = at[i] + irregular(i) * scale(i);
    }
    work.rates(t, displacement_, first_);
    work.rates(t, y, second_);
    for (std::size_t i = 0; i < work.packs; ++i) {
        displacement_[i] -= y[i];
        first_[i] -= second_[i];
    }
    multiply(jacobian_, displacement_, second_);
    for (std::size_t i = 0; i < work.packs; ++i) {
        first_[i] -= second_[i];
    }
    for (std::size_t i = 0; i < work.size; ++i) {
        second_.values()[i] = 1.0 / scale(i);
    }
    if (!is_iterative_) {
        solve(first_);
    } else if (!iterate(first_, real_.shift, second_, 0.1)) {
        return false;
    }
    // A row of zeros cannot be too large, so only the others are judged.
    std::fill_n(displacement_.values(), work.size, 0.0);
    for (std::size_t e = 0; e < positions_.size(); ++e) {
        displacement_.values()[positions_[e].row] += std::abs(jacobian_[e]);
    }
    MaxNorm norm;
    for (std::size_t i = 0; i < work.packs; ++i) {
        norm.add(displacement_[i] != 0.0 ? first_[i] * second_[i] : Pack{});
    }
    return norm.value() < 0.4;
}

double IterationMatrix::spectral_radius(const Workspace& work) {
    const auto normalise = [&](Vector& x) {
        MaxNorm norm;
        for (std::size_t i = 0; i < work.packs; ++i) {
            norm.add(x[i]);
        }
        const double length = norm.value();
        const bool is_lost = !std::isnormal(length);
        const double factor = 1.0 / length;
        for (std::size_t i = 0; i < work.size; ++i) {
            x.values()[i] = is_lost ? irregular(i) : factor * x.values()[i];
        }
        return length;
    };
    // The diagonal is near the eigenvalues of most networks, and covers for a slow iteration.
    double largest = 0.0;
    for (const int e : diagonal_) {
        largest = std::max(largest, -jacobian_[e]);
    }
    // Two rounds together also measure a complex pair, however its two unknowns are scaled.
    normalise(direction_);
    multiply(jacobian_, direction_, first_);
    multiply(jacobian_, first_, direction_);
    return std::max(largest, std::sqrt(normalise(direction_)));
}

}  // namespace ecell::ode
