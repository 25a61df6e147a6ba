#pragma once

#include <memory>

#include "steppers/linear/linear_solver.hpp"

namespace ecell {

/// LU with partial pivoting on a full array, each row scaled by its largest entry.
template <class Scalar>
[[nodiscard]] std::unique_ptr<LinearSolver<Scalar>> make_dense_lu(
    std::shared_ptr<const SparsePattern> pattern);

/// Sparse LU with partial pivoting: KLU with the AMD ordering. Each factorisation allocates.
/// Davis & Palamadai Natarajan (2010), ACM Trans. Math. Softw. 37:36.
template <class Scalar>
[[nodiscard]] std::unique_ptr<LinearSolver<Scalar>> make_klu(
    std::shared_ptr<const SparsePattern> pattern);

}  // namespace ecell
