#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "libecs/clone_ptr.hpp"
#include "steppers/differential/equations.hpp"
#include "steppers/differential/integrators/integrator.hpp"

namespace ecell {

/// Moves y onto the algebraic equations of M y' = f(t, y) and leaves M y as it is, by Newton's
/// method, damped until each correction is shorter than the last (Deuflhard 2004, Newton Methods
/// for Nonlinear Problems).
class ConsistencySolver {
public:
    /// On failure it returns the algebraic component most to blame, and leaves y as it was.
    [[nodiscard]] std::optional<std::size_t> solve(const Equations& equations, OdeSystem& system,
                                                   double t, std::span<double> y);

private:
    [[nodiscard]] bool iterate(const Equations& equations, OdeSystem& system, double t);
    /// `shift` is taken off the diagonal of the fast species' rows.
    [[nodiscard]] bool factorise(const Equations& equations, OdeSystem& system, double t,
                                 double shift);
    void relax(const Equations& equations, OdeSystem& system, double t);
    /// Writes the Newton correction at `at`, and returns its relative size.
    [[nodiscard]] double correct(const Equations& equations, OdeSystem& system, double t,
                                 const std::vector<double>& at, std::vector<double>& correction);

    ClonePtr<LinearSolver<double>> solver_;
    std::vector<double> matrix_;
    std::vector<double> origin_;
    std::vector<double> y_;
    std::vector<double> step_;
    std::vector<double> trial_;
    std::vector<double> next_step_;
    std::vector<double> sizes_;
};

}  // namespace ecell
