#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "libecs/clone_ptr.hpp"
#include "steppers/differential/integrators/integrator.hpp"
#include "steppers/differential/integrators/vector.hpp"
#include "steppers/linear/gmres.hpp"
#include "steppers/linear/linear_solver.hpp"

namespace ecell::ode {

struct Workspace;

/// The matrices (shift M - J) of Newton's iteration, real and complex, with the Jacobian J that
/// they share. It is empty until the first `update`.
class IterationMatrix {
public:
    using Complex = std::complex<double>;

    /// A complex operation takes about as long as this many real ones.
    static constexpr double complex_cost = 2.0;

    /// In the units of Evaluator::cost.
    struct Costs {
        double rates = 0.0;
        double jacobian = 0.0;
        double factorise = 0.0;
        double solve = 0.0;
    };

    [[nodiscard]] static bool favours_iteration(OdeSystem& system);
    /// What a method that allows GMRES may expect before it has run.
    [[nodiscard]] static Costs expected_costs(OdeSystem& system);
    /// For the solver now in use.
    [[nodiscard]] const Costs& costs() const { return costs_; }
    /// On all Jacobians, factorisations and solves so far.
    [[nodiscard]] double spent() const { return spent_; }
    [[nodiscard]] bool is_iterative() const { return is_iterative_; }
    [[nodiscard]] bool has_jacobian() const { return !jacobian_.empty(); }
    /// The factors are not passed, but made again.
    void transfer(Archive& archive, Workspace& work);

    /// Reads M again, since a jump may have changed it.
    void reload_mass(OdeSystem& system);
    /// Evaluates J, which voids the factors.
    void update(Workspace& work, double t, const Vector& y);

    /// These return false if the matrix is singular. Only the first may make incomplete factors,
    /// which it does where GMRES is the cheaper way.
    [[nodiscard]] bool factorise(Workspace& work, double shift);
    [[nodiscard]] bool factorise_completely(Workspace& work, double shift);
    [[nodiscard]] bool factorise_completely(Workspace& work, double real_shift,
                                            Complex complex_shift);
    /// The shifts that the factors belong to, or 0 if there are none.
    [[nodiscard]] double real_shift() const { return real_.shift; }
    [[nodiscard]] Complex complex_shift() const { return complex_.shift; }

    /// @pre The factors are complete.
    void solve(Vector& b) {
        spent_ += costs_.solve;
        real_.solver->solve(b.values());
    }
    void solve(Complex* b) {
        spent_ += complex_cost * costs_.solve;
        complex_.solver->solve(b);
    }
    /// Solves by GMRES for a shift near that of the factors, to a weighted error of `goal`.
    /// @pre is_iterative()
    [[nodiscard]] bool iterate(Vector& b, double shift, const Vector& weights, double goal);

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
    void provide_solvers(OdeSystem& system, bool is_complex);
    [[nodiscard]] bool factorise_incompletely(double shift);
    [[nodiscard]] bool refactorise(OdeSystem& system);
    template <class Scalar>
    void assemble(std::vector<Scalar>& values, Scalar shift) const;
    template <class Scalar>
    bool factorise(Factors<Scalar>& factors, Scalar shift);

    void multiply(const std::vector<double>& matrix, const Vector& x, Vector& product) const;

    Costs costs_;
    Costs direct_costs_;
    double spent_ = 0.0;
    std::vector<Position> positions_;
    std::vector<int> diagonal_;
    std::vector<double> jacobian_;
    std::vector<double> mass_;
    Factors<double> real_;
    Factors<Complex> complex_;
    std::shared_ptr<const OrderedRows> plan_;
    std::optional<Gmres> gmres_;
    Vector weights_;  ///< For which its factors were made
    bool is_iterative_ = false;
    double excess_ = 0.0;       ///< What GMRES has lately cost beyond complete factors
    double least_shift_ = 0.0;  ///< Below which GMRES proved the dearer

    Vector direction_;  ///< Of the power iteration
    Vector displacement_;
    Vector first_;
    Vector second_;
};

}  // namespace ecell::ode
