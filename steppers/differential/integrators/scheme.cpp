#include "steppers/differential/integrators/scheme.hpp"

#include <algorithm>
#include <cmath>

namespace ecell::ode {

Workspace::Workspace(const IntegratorSettings& settings)
    : size(settings.size),
      packs((size + 1) / 2),
      has_mass(settings.has_mass),
      absolute(size, 1.0),
      y(size),
      next(size),
      error(size) {}

void Workspace::set_tolerance(const Tolerance& tolerance) {
    // Below this, the estimates of error are made of rounding.
    constexpr double least_relative = 2e-14;
    relative = std::max(tolerance.relative, least_relative);
    std::copy_n(tolerance.absolute.data(), size, absolute.values());
}

std::size_t Workspace::culprit() const {
    const double* errors = error.values();
    std::size_t worst = 0;
    for (std::size_t i = 0; i < size; ++i) {
        if (!std::isfinite(errors[i])) {
            return i;
        }
        if (std::abs(errors[i]) > std::abs(errors[worst])) {
            worst = i;
        }
    }
    return worst;
}

}  // namespace ecell::ode
