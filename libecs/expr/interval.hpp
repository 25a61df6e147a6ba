#pragma once

namespace ecell {

/// All doubles from `lo` to `hi`. Both are NaN for a value that is NaN throughout.
struct Interval {
    double lo = 0.0;
    double hi = 0.0;
};

}  // namespace ecell
