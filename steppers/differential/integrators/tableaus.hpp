#pragma once

#include <array>
#include <string_view>

namespace ecell::ode {

/// An explicit Runge-Kutta method:
///
///     k_s = f(t + c_s h, y + h sum_j a_sj k_j)
///
/// Row `stages` of `a` gives the end of the step. The rate there serves the estimate of error and
/// the dense output, and is the first stage of the next step.
struct Tableau {
    using Row = std::array<double, 7>;

    std::string_view name;
    int stages = 0;
    Row c{};
    std::array<Row, 7> a{};
    /// The weights of an embedded method, and the power of h in its difference from this one.
    Row embedded{};
    int error_order = 0;
    /// 1 is a straight line and 3 Hermite's cubic. 4 adds theta^2 (1 - theta)^2 h sum_j d_j k_j.
    int dense_degree = 3;
    Row d{};
};

inline constexpr Tableau euler{
    .name = "euler", .stages = 1, .c = {0, 1}, .a = {{{}, {1}}}, .dense_degree = 1};

inline constexpr Tableau classical_runge_kutta{
    .name = "rk4",
    .stages = 4,
    .c = {0, 0.5, 0.5, 1, 1},
    .a = {{{}, {0.5}, {0, 0.5}, {0, 0, 1}, {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}}},
};

/// Bogacki & Shampine (1989), Appl. Math. Lett. 2:321.
inline constexpr Tableau bogacki_shampine{
    .name = "rk23",
    .stages = 3,
    .c = {0, 0.5, 0.75, 1},
    .a = {{{}, {0.5}, {0, 0.75}, {2.0 / 9, 1.0 / 3, 4.0 / 9}}},
    .embedded = {7.0 / 24, 0.25, 1.0 / 3, 0.125},
    .error_order = 3,
};

/// Fehlberg (1969), NASA TR R-315, advancing with the fifth order. Here and for Cash-Karp, d solves
/// the eight conditions of order four; its one free value is near the least error of order five.
inline constexpr Tableau fehlberg{
    .name = "rkf45",
    .stages = 6,
    .c = {0, 0.25, 0.375, 12.0 / 13, 1, 0.5, 1},
    .a = {{{},
           {0.25},
           {3.0 / 32, 9.0 / 32},
           {1932.0 / 2197, -7200.0 / 2197, 7296.0 / 2197},
           {439.0 / 216, -8, 3680.0 / 513, -845.0 / 4104},
           {-8.0 / 27, 2, -3544.0 / 2565, 1859.0 / 4104, -11.0 / 40},
           {16.0 / 135, 0, 6656.0 / 12825, 28561.0 / 56430, -9.0 / 50, 2.0 / 55}}},
    .embedded = {25.0 / 216, 0, 1408.0 / 2565, 2197.0 / 4104, -0.2},
    .error_order = 5,
    .dense_degree = 4,
    .d = {-13.0 / 18, 0, 1664.0 / 855, -2197.0 / 342, 2.7, 0, 2.5},
};

/// Cash & Karp (1990), ACM Trans. Math. Softw. 16:201.
inline constexpr Tableau cash_karp{
    .name = "rkck",
    .stages = 6,
    .c = {0, 0.2, 0.3, 0.6, 1, 0.875, 1},
    .a = {{{},
           {0.2},
           {3.0 / 40, 9.0 / 40},
           {0.3, -0.9, 1.2},
           {-11.0 / 54, 2.5, -70.0 / 27, 35.0 / 27},
           {1631.0 / 55296, 175.0 / 512, 575.0 / 13824, 44275.0 / 110592, 253.0 / 4096},
           {37.0 / 378, 0, 250.0 / 621, 125.0 / 594, 0, 512.0 / 1771}}},
    .embedded = {2825.0 / 27648, 0, 18575.0 / 48384, 13525.0 / 55296, 277.0 / 14336, 0.25},
    .error_order = 5,
    .dense_degree = 4,
    .d = {-25.0 / 18, 0, 250.0 / 63, -125.0 / 36, -45.0 / 28, 0, 2.5},
};

/// Dormand & Prince (1980), J. Comput. Appl. Math. 6:19, with the dense output of Shampine (1986),
/// Math. Comp. 46:135.
inline constexpr Tableau dormand_prince{
    .name = "dopri5",
    .stages = 6,
    .c = {0, 0.2, 0.3, 0.8, 8.0 / 9, 1, 1},
    .a = {{{},
           {0.2},
           {3.0 / 40, 9.0 / 40},
           {44.0 / 45, -56.0 / 15, 32.0 / 9},
           {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
           {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
           {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84}}},
    .embedded = {5179.0 / 57600, 0, 7571.0 / 16695, 393.0 / 640, -92097.0 / 339200, 187.0 / 2100,
                 1.0 / 40},
    .error_order = 5,
    .dense_degree = 4,
    .d = {-12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
          701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423},
};

}  // namespace ecell::ode
