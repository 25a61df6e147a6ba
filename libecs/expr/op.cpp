#include "libecs/expr/op.hpp"

#include <cassert>
#include <cmath>
#include <limits>

namespace ecell {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// x (x - 1) (x - 2) ... over the factors above 1.
double factorial(double x) {
    if (std::isnan(x)) {
        return x;
    }
    double product = 1.0;
    for (; x > 1.0 && std::isfinite(product); x -= 1.0) {
        product *= x;
    }
    return product;
}

/// Most exponents are small whole parameters, for which squaring is several times faster than pow.
double power(double x, double y) {
    if (!(y >= 0.0 && y <= 16.0) || y != static_cast<int>(y)) {
        return std::pow(x, y);
    }
    double product = 1.0;
    for (auto n = static_cast<unsigned>(y); n > 0; n >>= 1U, x *= x) {
        if ((n & 1U) != 0) {
            product *= x;
        }
    }
    return product;
}

double truth(bool value) {
    return value ? 1.0 : 0.0;
}

}  // namespace

double apply(Op op, double a, double b, double c) {
    switch (op) {
        case Op::neg: return -a;
        case Op::abs: return std::abs(a);
        case Op::sqrt: return std::sqrt(a);
        case Op::exp: return std::exp(a);
        case Op::log: return std::log(a);
        case Op::log10: return std::log10(a);
        case Op::floor: return std::floor(a);
        case Op::ceil: return std::ceil(a);
        case Op::factorial: return factorial(a);
        case Op::sin: return std::sin(a);
        case Op::cos: return std::cos(a);
        case Op::tan: return std::tan(a);
        case Op::asin: return std::asin(a);
        case Op::acos: return std::acos(a);
        case Op::atan: return std::atan(a);
        case Op::sinh: return std::sinh(a);
        case Op::cosh: return std::cosh(a);
        case Op::tanh: return std::tanh(a);
        case Op::asinh: return std::asinh(a);
        case Op::acosh: return std::acosh(a);
        case Op::atanh: return std::atanh(a);
        case Op::logical_not: return truth(a == 0.0);
        case Op::add: return a + b;
        case Op::sub: return a - b;
        case Op::mul: return a * b;
        case Op::div: return a / b;
        case Op::pow: return power(a, b);
        case Op::min: return std::isunordered(a, b) ? not_a_number : (a < b ? a : b);
        case Op::max: return std::isunordered(a, b) ? not_a_number : (a > b ? a : b);
        case Op::less: return truth(a < b);
        case Op::less_equal: return truth(a <= b);
        case Op::equal: return truth(a == b);
        case Op::not_equal: return truth(a != b);
        case Op::compare:
            return std::isunordered(a, b) ? not_a_number : truth(a > b) - truth(a < b);
        case Op::logical_and: return truth(a != 0.0 && b != 0.0);
        case Op::logical_or: return truth(a != 0.0 || b != 0.0);
        case Op::select: return a != 0.0 ? b : c;
        default: assert(false); return not_a_number;
    }
}

}  // namespace ecell
