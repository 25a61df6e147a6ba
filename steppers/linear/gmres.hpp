#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "steppers/linear/sparse_pattern.hpp"

namespace ecell {

/// A pattern by rows, with rows and columns in the order of the pivots.
struct OrderedRows {
    OrderedRows(const SparsePattern& pattern, std::span<const int> pivots);

    std::vector<int> order;
    std::vector<int> starts;
    std::vector<int> diagonals;
    std::vector<int> columns;
    std::vector<int> sources;  ///< The index of each entry in the pattern
    /// In the units of Evaluator::cost.
    double factorise_cost = 0.0;
    double iteration_cost = 0.0;
};

/// Solves A x = b roughly, for patterns whose factors would fill in: GMRES, preconditioned from the
/// left by the factors without fill, ILU(0). Saad (2003), Iterative Methods for Sparse Linear
/// Systems, sections 6.5, 9.3 and 10.3.
class Gmres {
public:
    struct Outcome {
        bool is_converged = false;
        int iterations = 0;
    };

    explicit Gmres(std::shared_ptr<const OrderedRows> rows);

    /// Takes one value per entry of the pattern. Returns false if a pivot vanishes.
    [[nodiscard]] bool factorise(const double* values);

    /// Overwrites b with the solution of (A + shift I) x = b. It stops when the estimated error,
    /// times `weights`, has a Euclidean norm below `goal` or a small part of that of x.
    [[nodiscard]] Outcome solve(double* b, double shift, const double* weights, double goal);

private:
    double* basis(int k) { return basis_.data() + k * size_; }
    void precondition(double* x) const;
    void apply(const double* x, double shift, double* result);
    double orthogonalise(int k, double* column);

    std::shared_ptr<const OrderedRows> rows_;
    std::size_t size_;
    std::vector<double> matrix_;
    std::vector<double> factors_;  ///< With the reciprocals of the pivots
    std::vector<double> weights_;
    std::vector<double> scales_;  ///< Their reciprocals
    std::vector<double> basis_;
    std::vector<double> scratch_;
};

}  // namespace ecell
