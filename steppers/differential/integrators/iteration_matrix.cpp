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

}  // namespace

void IterationMatrix::allocate(Workspace& work) {
    OdeSystem& system = *work.system;
    const LinearAnalysis& analysis = system.analysis();
    const SparsePattern& pattern = analysis.pattern();
    costs_ = {.rates = system.rates_cost(),
              .jacobian = system.jacobian_cost(),
              .factorise = analysis.factorise_cost(),
              .solve = analysis.solve_cost()};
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
    if (work.has_mass) {
        const std::span<const double> mass = system.mass();
        mass_.assign(mass.begin(), mass.end());
    }
    real_.solver = ClonePtr(analysis.real_solver());
    real_.values.resize(pattern.entries());
    direction_ = displacement_ = first_ = second_ = Vector(work.size);
    jacobian_.resize(pattern.entries());
}

void IterationMatrix::update(Workspace& work, double t, const Vector& y) {
    if (is_empty()) {
        allocate(work);
    }
    real_.shift = 0.0;
    complex_.shift = 0.0;
    ++work.counts.jacobians;
    work.system->jacobian(t, y.values(), jacobian_.data());
}

template <class Scalar>
bool IterationMatrix::factorise(Factors<Scalar>& factors, Scalar shift) {
    Scalar* values = factors.values.data();
    if (mass_.empty()) {
        std::ranges::transform(jacobian_, values, [](double entry) { return -entry; });
        for (const int e : diagonal_) {
            values[e] += shift;
        }
    } else {
        for (std::size_t e = 0; e < jacobian_.size(); ++e) {
            values[e] = shift * mass_[e] - jacobian_[e];
        }
    }
    const bool is_regular = factors.solver->factorise(values);
    factors.shift = is_regular ? shift : Scalar{};
    return is_regular;
}

bool IterationMatrix::factorise(Workspace& work, double shift) {
    ++work.counts.factorisations;
    return factorise(real_, shift);
}

bool IterationMatrix::factorise(Workspace& work, Complex shift) {
    if (!complex_.solver) {
        complex_.values.resize(jacobian_.size());
        complex_.solver = ClonePtr(work.system->analysis().complex_solver());
    }
    return factorise(complex_, shift);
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
    solve(first_);
    for (std::size_t i = 0; i < work.size; ++i) {
        if (!(std::abs(first_.values()[i]) < 0.4 * scale(i))) {
            return false;
        }
    }
    return true;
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
