#pragma once

#include <array>
#include <memory>
#include <string_view>

#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {

/// A linear multistep method on an even grid, where index j means j steps before the new point:
///
///     M y_0 = M sum_(j >= 1) a_j y_j + h sum_(j >= 0) b_j f_j
///
/// Hairer, Norsett & Wanner (1993), Solving Ordinary Differential Equations I, section III.1.
struct MultistepTable {
    enum Family { adams_bashforth, adams_moulton, gear };

    std::string_view name;
    Family family = adams_bashforth;
    int order = 1;
    std::array<double, 5> a{};
    std::array<double, 5> b{};
};

inline constexpr std::array<MultistepTable, 4> adams_bashforth{{
    {"ab1", MultistepTable::adams_bashforth, 1, {0, 1}, {0, 1}},
    {"ab2", MultistepTable::adams_bashforth, 2, {0, 1}, {0, 1.5, -0.5}},
    {"ab3", MultistepTable::adams_bashforth, 3, {0, 1}, {0, 23. / 12, -16. / 12, 5. / 12}},
    {"ab4", MultistepTable::adams_bashforth, 4, {0, 1}, {0, 55. / 24, -59. / 24, 37. / 24, -0.375}},
}};

inline constexpr std::array<MultistepTable, 4> adams_moulton{{
    {"am1", MultistepTable::adams_moulton, 1, {0, 1}, {1}},
    {"am2", MultistepTable::adams_moulton, 2, {0, 1}, {0.5, 0.5}},
    {"am3", MultistepTable::adams_moulton, 3, {0, 1}, {5. / 12, 8. / 12, -1. / 12}},
    {"am4", MultistepTable::adams_moulton, 4, {0, 1}, {0.375, 19. / 24, -5. / 24, 1. / 24}},
}};

inline constexpr std::array<MultistepTable, 4> gear{{
    {"gear1", MultistepTable::gear, 1, {0, 1}, {1}},
    {"gear2", MultistepTable::gear, 2, {0, 4. / 3, -1. / 3}, {2. / 3}},
    {"gear3", MultistepTable::gear, 3, {0, 18. / 11, -9. / 11, 2. / 11}, {6. / 11}},
    {"gear4", MultistepTable::gear, 4, {0, 1.92, -1.44, 0.64, -0.12}, {0.48}},
}};

/// `starter` takes the steps for which there are too few evenly spaced points behind.
[[nodiscard]] std::unique_ptr<Scheme> make_multistep_scheme(const MultistepTable& table,
                                                            std::size_t size,
                                                            std::unique_ptr<Integrator> starter);

}  // namespace ecell::ode
