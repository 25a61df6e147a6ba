#include "libecs/expr/evaluators/enclosure.hpp"

#include <algorithm>
#include <numbers>

namespace ecell {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double pi = std::numbers::pi;
constexpr Enclosure only_nan{.may_be_nan = true};

Enclosure point(double value) {
    return Enclosure::of({value, value});
}

Enclosure truth(bool may_be_false, bool may_be_true) {
    return {may_be_false ? 0.0 : 1.0, may_be_true ? 1.0 : 0.0};
}

bool may_be_true(const Enclosure& a) {
    return a.may_be_nan || a.lo != 0.0 || a.hi != 0.0;
}

Enclosure negated(const Enclosure& a) {
    return {-a.hi, -a.lo, a.may_be_nan};
}

Enclosure magnitude(const Enclosure& a) {
    const auto [least, most] = std::minmax({std::abs(a.lo), std::abs(a.hi)});
    return {a.contains(0.0) ? 0.0 : least, most, a.may_be_nan};
}

/// For a function that rises or falls throughout its domain, `from` to `to`, and is NaN outside.
Enclosure monotone(Op op, const Enclosure& a, double from = -infinity, double to = infinity) {
    if (a.hi < from || a.lo > to) {
        return only_nan;
    }
    Enclosure result{.may_be_nan = a.may_be_nan || a.lo < from || a.hi > to};
    result.include(apply(op, std::max(a.lo, from)));
    result.include(apply(op, std::min(a.hi, to)));
    return result;
}

/// Whether `a` may hold phase + k period for a whole k. Rounding errs towards yes.
bool passes(const Enclosure& a, double phase, double period) {
    const double first = (a.lo - phase) / period;
    const double last = (a.hi - phase) / period;
    const double slack =
        4.0 * std::numeric_limits<double>::epsilon() * (1.0 + std::max(-first, last));
    return a.is_unbounded() || std::ceil(first - slack) <= last + slack;
}

Enclosure wave(Op op, const Enclosure& a, double crest) {
    const bool has_crest = passes(a, crest, 2.0 * pi);
    const bool has_trough = passes(a, crest + pi, 2.0 * pi);
    if (has_crest && has_trough) {
        return {-1.0, 1.0, a.may_be_nan || a.is_unbounded()};
    }
    const Enclosure ends = monotone(op, a);
    return {has_trough ? -1.0 : ends.lo, has_crest ? 1.0 : ends.hi, a.may_be_nan};
}

Enclosure sum(const Enclosure& a, const Enclosure& b) {
    Enclosure result{a.lo + b.lo, a.hi + b.hi,
                     a.may_be_nan || b.may_be_nan || std::isunordered(a.lo + b.hi, a.hi + b.lo)};
    // An end is NaN where one operand is a lone infinity, and then so is every sum that exists.
    if (std::isunordered(result.lo, result.hi)) {
        result.lo = result.hi = std::fmax(result.lo, result.hi);
    }
    return result;
}

Enclosure product(const Enclosure& a, const Enclosure& b) {
    Enclosure result{.may_be_nan = a.may_be_nan || b.may_be_nan};
    for (const double corner : {a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi}) {
        result.include(corner);
    }
    for (const auto& [zero, other] : {std::pair(a, b), std::pair(b, a)}) {
        if (zero.contains(0.0) && other.is_unbounded()) {
            result.may_be_nan = true;
            result.include(other.lo < other.hi ? 0.0 : only_nan.lo);
        }
    }
    return result;
}

Enclosure quotient(const Enclosure& a, Enclosure b) {
    Enclosure result{.may_be_nan =
                         a.may_be_nan || b.may_be_nan || (a.contains(0.0) && b.contains(0.0))};
    if (b.lo < b.hi && b.contains(0.0)) {
        if (b.lo == 0.0) {
            b.lo = 0.0;
        } else if (b.hi == 0.0) {
            b.hi = -0.0;
        } else if (a.lo < a.hi || std::abs(a.lo) > 0.0) {
            return {-infinity, infinity,
                    result.may_be_nan || (a.is_unbounded() && b.is_unbounded())};
        }
    }
    for (const double corner : {a.lo / b.lo, a.lo / b.hi, a.hi / b.lo, a.hi / b.hi}) {
        result.include(corner);
    }
    if (a.contains(0.0) && (b.lo < 0.0 || b.hi > 0.0)) {
        result.include(0.0);
    }
    return result;
}

/// For x of one sign, |x|^y = exp(y ln|x|) is extreme at the corners.
void include_powers(Enclosure& result, double from, double to, const Enclosure& exponent) {
    result.include(apply(Op::pow, from, exponent.lo));
    result.include(apply(Op::pow, to, exponent.lo));
    if (exponent.lo != exponent.hi) {
        result.include(apply(Op::pow, from, exponent.hi));
        result.include(apply(Op::pow, to, exponent.hi));
    }
}

Enclosure power(const Enclosure& a, const Enclosure& b) {
    Enclosure result{.may_be_nan = a.may_be_nan || b.may_be_nan};
    if (b.contains(0.0) || a.contains(1.0)) {
        result.include(1.0);  // Even if the other operand is NaN
    }
    if (!a.has_numbers() || !b.has_numbers()) {
        return result;
    }
    if (a.hi >= 0.0) {
        include_powers(result, a.lo > 0.0 ? a.lo : 0.0, std::abs(a.hi), b);
    }
    if (a.lo >= 0.0) {
        return result;
    }
    const double nearest_zero = a.hi < 0.0 ? a.hi : -0.0;
    if (b.lo == b.hi || std::ceil(b.lo) > b.hi) {
        include_powers(result, a.lo, nearest_zero, b);
        result.may_be_nan = result.may_be_nan || b.lo != std::floor(b.lo);
        return result;
    }
    // A negative base gives numbers, of either sign, at the whole exponents in the range.
    Enclosure sizes;
    include_powers(sizes, -nearest_zero, -a.lo, b);
    result.include(-sizes.hi);
    result.include(sizes.hi);
    result.may_be_nan = true;
    return result;
}

Enclosure comparison(Op op, const Enclosure& a, const Enclosure& b) {
    const bool unordered = a.may_be_nan || b.may_be_nan;
    const bool below = a.lo < b.hi;
    const bool at = a.lo <= b.hi && b.lo <= a.hi;
    const bool above = a.hi > b.lo;
    switch (op) {
        case Op::less: return truth(unordered || at || above, below);
        case Op::less_equal: return truth(unordered || above, below || at);
        case Op::equal: return truth(unordered || below || above, at);
        case Op::not_equal: return truth(at, unordered || below || above);
        default: return {apply(op, a.lo, b.hi), apply(op, a.hi, b.lo), unordered};
    }
}

}  // namespace

Enclosure enclose(Op op, const Enclosure& a) {
    if (a.is_point()) {
        return point(apply(op, a.lo));
    }
    switch (op) {
        case Op::neg: return negated(a);
        case Op::abs: return magnitude(a);
        case Op::sqrt:
        case Op::log:
        case Op::log10: return monotone(op, a, 0.0);
        case Op::sin: return wave(op, a, pi / 2.0);
        case Op::cos: return wave(op, a, 0.0);
        case Op::tan:
            return passes(a, pi / 2.0, pi)
                       ? Enclosure{-infinity, infinity, a.may_be_nan || a.is_unbounded()}
                       : monotone(op, a);
        case Op::asin:
        case Op::acos:
        case Op::atanh: return monotone(op, a, -1.0, 1.0);
        case Op::cosh: return monotone(op, magnitude(a));
        case Op::acosh: return monotone(op, a, 1.0);
        case Op::logical_not: return truth(may_be_true(a), a.contains(0.0));
        default: return monotone(op, a);
    }
}

Enclosure enclose(Op op, const Enclosure& a, const Enclosure& b) {
    if (a.is_point() && b.is_point()) {
        return point(apply(op, a.lo, b.lo));
    }
    switch (op) {
        case Op::add: return sum(a, b);
        case Op::sub: return sum(a, negated(b));
        case Op::mul: return product(a, b);
        case Op::div: return quotient(a, b);
        case Op::pow: return power(a, b);
        case Op::min:
        case Op::max:
            return {apply(op, a.lo, b.lo), apply(op, a.hi, b.hi), a.may_be_nan || b.may_be_nan};
        case Op::logical_and:
            return truth(a.contains(0.0) || b.contains(0.0), may_be_true(a) && may_be_true(b));
        case Op::logical_or:
            return truth(a.contains(0.0) && b.contains(0.0), may_be_true(a) || may_be_true(b));
        default: return comparison(op, a, b);
    }
}

Enclosure enclose_twin(Op op, const Enclosure& a) {
    if (op == Op::mul) {
        const Enclosure size = magnitude(a);
        return {size.lo * size.lo, size.hi * size.hi, a.may_be_nan};
    }
    const bool is_flat = op == Op::sub || op == Op::div || (op >= Op::less && op <= Op::compare);
    if (!is_flat || a.is_point()) {
        return enclose(op, a, a);
    }
    // These have one value for all finite a other than zero.
    Enclosure result = point(apply(op, 1.0, 1.0));
    for (const double x : {a.lo, a.hi, a.contains(0.0) ? 0.0 : 1.0}) {
        result.include(apply(op, x, x));
    }
    if (a.may_be_nan) {
        result.include(apply(op, only_nan.lo, only_nan.lo));
    }
    return result;
}

Enclosure enclose_select(const Enclosure& a, const Enclosure& b, const Enclosure& c) {
    if (!a.contains(0.0)) {
        return b;
    }
    if (!may_be_true(a)) {
        return c;
    }
    Enclosure result = b;
    result.include(c.lo);
    result.include(c.hi);
    result.may_be_nan = result.may_be_nan || c.may_be_nan;
    return result;
}

}  // namespace ecell
