#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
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
};

/// An Integrator in which each member steps at its own rate, with the error of their coupling under
/// the same tolerance as that of their steps.
[[nodiscard]] std::unique_ptr<Integrator> make_multirate(std::size_t size,
                                                         std::vector<MultirateMember> members);

}  // namespace ecell
