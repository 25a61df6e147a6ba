#pragma once

#include <optional>

#include "steppers/device/ode/work.hpp"
#include "steppers/linear/least_squares.hpp"

namespace ecell::device {

/// Solves Newton's equations by GMRES, preconditioned from the left by the factors of a Matrix.
/// Only the small least-squares problem is the host's.
class Gmres {
public:
    explicit Gmres(Work& work);

    /// Evaluates the Jacobian at time t and a vector, and factorises shift I - J.
    void renew(Work& work, double t, int vector, double shift);
    /// The largest magnitude on that Jacobian's diagonal.
    [[nodiscard]] double largest_diagonal(Work& work) const;

    /// The right-hand side, with its sign changed, goes to the cell Matrix::right of these.
    [[nodiscard]] const Buffer& cells() const { return jacobian_.cells(); }
    /// Solves (shift I - J) x = b to a weighted error of `goal`. Returns how many `amounts` of
    /// the vectors of `basis` make up x times the weights, or nothing if it fails.
    [[nodiscard]] std::optional<int> solve(Work& work, double shift, double goal);
    [[nodiscard]] const Buffer& basis() const { return basis_; }
    [[nodiscard]] const Buffer& amounts() const { return amounts_; }
    [[nodiscard]] std::uint64_t iterations() const { return iterations_; }
    void transfer(Archive& archive) { archive(jacobian_, iterations_); }

private:
    void launch_vector(Work& work, int k, double shift);
    void finish_column(Work& work, int k, Queue::Results products, double* column);

    const Matrix* matrix_;
    Evaluation jacobian_;
    RunBuffer basis_;
    RunBuffer amounts_;
    std::uint64_t iterations_ = 0;
};

}  // namespace ecell::device
