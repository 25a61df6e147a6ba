#pragma once

#include <cmath>
#include <limits>

#include "libecs/expr/interval.hpp"
#include "libecs/expr/op.hpp"

namespace ecell {

/// The numbers that a node may take, and whether it may be NaN too. The latter counts because
/// comparisons turn NaN back into a number: sqrt(x) < 9 is false at x = -1.
struct Enclosure {
    double lo = std::numeric_limits<double>::quiet_NaN();  ///< Both are NaN if there is no number
    double hi = std::numeric_limits<double>::quiet_NaN();
    bool may_be_nan = false;

    [[nodiscard]] static Enclosure of(Interval range) {
        return {range.lo, range.hi, std::isnan(range.lo)};
    }
    [[nodiscard]] Interval range() const { return {lo, hi}; }
    [[nodiscard]] bool has_numbers() const { return !std::isnan(lo); }
    [[nodiscard]] bool contains(double value) const { return lo <= value && value <= hi; }
    /// Whether there is one value, which may be NaN.
    [[nodiscard]] bool is_point() const { return may_be_nan ? !has_numbers() : lo == hi; }
    [[nodiscard]] bool is_unbounded() const { return std::isinf(lo) || std::isinf(hi); }

    void include(double value) {
        if (std::isnan(value)) {
            may_be_nan = true;
            return;
        }
        lo = lo <= value ? lo : value;
        hi = hi >= value ? hi : value;
    }
};

/// Each encloses `apply(op, ...)` over all values of its operands.
[[nodiscard]] Enclosure enclose(Op op, const Enclosure& a);
[[nodiscard]] Enclosure enclose(Op op, const Enclosure& a, const Enclosure& b);
/// For op(a, a), whose operands vary together.
[[nodiscard]] Enclosure enclose_twin(Op op, const Enclosure& a);
[[nodiscard]] Enclosure enclose_select(const Enclosure& a, const Enclosure& b, const Enclosure& c);

}  // namespace ecell
