#pragma once

#include <memory>

#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {

/// Runs an explicit or an implicit Scheme, whichever covers time with fewer operations.
[[nodiscard]] std::unique_ptr<Scheme> make_automatic_scheme(std::size_t size);

}  // namespace ecell::ode
