#pragma once

/// What the integrators of the CPU, of devices and of ensembles have to agree on.
namespace ecell::ode {

/// Between these, the squares of h and 1/h are normal numbers.
inline constexpr double shortest_step = 1e-150;
inline constexpr double longest_step = 1e150;

/// Where Dormand-Prince's region of stability ends on the negative axis.
inline constexpr double dormand_prince_limit = 3.3;

}  // namespace ecell::ode
