#pragma once

#include <cstddef>
#include <vector>

namespace ecell {

/// Where a square matrix has entries, in compressed columns with ascending rows.
struct SparsePattern {
    std::vector<int> column_starts{0};
    std::vector<int> rows;

    [[nodiscard]] std::size_t size() const { return column_starts.size() - 1; }
    [[nodiscard]] std::size_t entries() const { return rows.size(); }
};

}  // namespace ecell
