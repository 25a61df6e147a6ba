#pragma once

#include <vector>

#include "steppers/linear/sparse_pattern.hpp"

namespace ecell {

/// An order of the diagonal pivots that keeps the factors sparse.
struct Ordering {
    std::vector<int> pivots;
    /// Upper bounds, which are exact for a symmetric pattern.
    double factor_entries = 0.0;
    double updates = 0.0;  ///< Multiply-subtract pairs in one factorisation
};

/// Approximate minimum degree: Amestoy, Davis & Duff (1996), SIAM J. Matrix Anal. Appl. 17:886.
[[nodiscard]] Ordering minimum_degree_ordering(const SparsePattern& pattern);

}  // namespace ecell
