#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "steppers/differential/integrators/integrator.hpp"

namespace ecell {

/// One term of y' = f_1 + f_2 + ..., with the method that integrates it.
struct MultirateMember {
    std::size_t index = 0;             ///< For OdeSystem::member
    std::vector<std::uint32_t> moved;  ///< The components that it has rates for; others may too
    std::vector<std::uint32_t> read;   ///< The other components that those rates depend on
    const IntegrationMethod* method = nullptr;
    IntegratorSettings settings;
    /// Its own tolerances, as multiples of those that `step` is given.
    double relative_factor = 1.0;
    double absolute_factor = 1.0;
};

/// An Integrator in which each member steps at its own rate, with the error of their coupling under
/// the same tolerance as that of their steps. Where the coupling is too stiff for that, it goes
/// over to one automatic method for all, and `method()` then starts with "joint".
/// @pre Each member moves a component, and each component is moved. `moved` is in ascending order.
[[nodiscard]] std::unique_ptr<Integrator> make_multirate(std::size_t size,
                                                         std::span<const MultirateMember> members);

}  // namespace ecell
