#pragma once

#include <cmath>
#include <complex>

// Arithmetic for code that is written once for real and complex numbers. The standard complex
// operators guard against infinities, which takes longer than the arithmetic.
namespace ecell::scalar {

using Complex = std::complex<double>;

inline double product(double a, double b) {
    return a * b;
}

inline Complex product(const Complex& a, const Complex& b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

inline double magnitude(double a) {
    return std::abs(a);
}

/// Within a factor of sqrt(2) of the modulus.
inline double magnitude(const Complex& a) {
    return std::abs(a.real()) + std::abs(a.imag());
}

inline double reciprocal(double a) {
    return 1.0 / a;
}

inline Complex reciprocal(const Complex& a) {
    const double square = a.real() * a.real() + a.imag() * a.imag();
    return std::isnormal(square) ? std::conj(a) * (1.0 / square) : 1.0 / a;
}

}  // namespace ecell::scalar
