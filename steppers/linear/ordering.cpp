#include "steppers/linear/ordering.hpp"

#include <amd.h>

#include <array>
#include <new>

namespace ecell {

Ordering minimum_degree_ordering(const SparsePattern& pattern) {
    Ordering ordering{.pivots = std::vector<int>(pattern.size())};
    std::array<double, AMD_INFO> info{};
    if (amd_order(static_cast<int>(pattern.size()), pattern.column_starts.data(),
                  pattern.rows.data(), ordering.pivots.data(), nullptr,
                  info.data()) == AMD_OUT_OF_MEMORY) {
        throw std::bad_alloc();
    }
    ordering.factor_entries = 2.0 * info[AMD_LNZ] + static_cast<double>(pattern.size());
    ordering.updates = info[AMD_NMULTSUBS_LU];
    return ordering;
}

}  // namespace ecell
