#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "libemc/run.hpp"

namespace ecell::checkpoint {

/// A run exactly as its Steppers have it, or nothing if they are not at work.
[[nodiscard]] std::optional<std::string> write_steppers(Run run);

/// The run that goes on from `bytes` bit for bit. `portable` gives all that is not in them.
/// If they cannot be taken up here, it says so and returns nothing.
[[nodiscard]] std::optional<Run> read_steppers(std::string_view bytes,
                                               const std::shared_ptr<const Structure>& structure,
                                               const Run::Standing& portable);

}  // namespace ecell::checkpoint
