#pragma once

#include <cstddef>
#include <vector>

namespace ecell {

/// Dividing last gives 0.3 where a sum of steps would give 0.30000000000000004.
[[nodiscard]] inline std::vector<double> uniform_grid(double start, double duration,
                                                      std::size_t points) {
    std::vector<double> times(points, start + duration);
    for (std::size_t i = 0; i + 1 < points; ++i) {
        times[i] = start + (static_cast<double>(i) * duration) / static_cast<double>(points - 1);
    }
    return times;
}

}  // namespace ecell
