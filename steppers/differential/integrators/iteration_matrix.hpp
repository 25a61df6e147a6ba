#pragma once

#include <complex>
#include <vector>

#include "steppers/differential/integrators/vector.hpp"
#include "steppers/linear/clone_ptr.hpp"
#include "steppers/linear/linear_solver.hpp"

namespace ecell::ode {

struct Workspace;

/// The matrices (shift M - J) of Newton's iteration, real and complex, with the Jacobian J that
/// they share. It is empty until the first `update`.
class IterationMatrix {
public:
    using Complex = std::complex<double>;

    /// In the units of Evaluator::cost.
    struct Costs {
        double rates = 0.0;
        double jacobian = 0.0;
        double factorise = 0.0;
        double solve = 0.0;
    };

    [[nodiscard]] bool is_empty() const { return jacobian_.empty(); }
    [[nodiscard]] const Costs& costs() const { return costs_; }

    /// Evaluates J, which voids the factors.
    void update(Workspace& work, double t, const Vector& y);

    /// These return false if the matrix is singular.
    [[nodiscard]] bool factorise(Workspace& work, double shift);
    [[nodiscard]] bool factorise(Workspace& work, Complex shift);
    /// The shifts that the factors belong to, or 0 if there are none.
    [[nodiscard]] double real_shift() const { return real_.shift; }
    [[nodiscard]] Complex complex_shift() const { return complex_.shift; }

    void solve(Vector& b) { real_.solver->solve(b.values()); }
    void solve(Complex* b) { complex_.solver->solve(b); }

    /// M x, which is `x` itself or else is written to `product`.
    [[nodiscard]] const Vector& times_mass(const Vector& x, Vector& product) const {
        if (mass_.empty()) {
            return x;
        }
        multiply(mass_, x, product);
        return product;
    }

    /// Whether the real factors make the iteration contract in every component near (t, y).
    ///
    /// A Jacobian far larger than the true one makes every correction tiny, so that an iteration
    /// which has stalled looks converged. This applies the iteration to a known displacement.
    [[nodiscard]] bool contracts(Workspace& work, double t, const Vector& y);

    /// Estimates that of J by a few rounds of power iteration, which go on from the last call's.
    [[nodiscard]] double spectral_radius(const Workspace& work);

private:
    template <class Scalar>
    struct Factors {
        ClonePtr<LinearSolver<Scalar>> solver;
        std::vector<Scalar> values;
        Scalar shift{};
    };
    struct Position {
        int row;
        int column;
    };

    void allocate(Workspace& work);
    template <class Scalar>
    bool factorise(Factors<Scalar>& factors, Scalar shift);
    void multiply(const std::vector<double>& matrix, const Vector& x, Vector& product) const;

    Costs costs_;
    std::vector<Position> positions_;
    std::vector<int> diagonal_;
    std::vector<double> jacobian_;
    std::vector<double> mass_;
    Factors<double> real_;
    Factors<Complex> complex_;
    Vector direction_;  ///< Of the power iteration
    Vector displacement_;
    Vector first_;
    Vector second_;
};

}  // namespace ecell::ode
