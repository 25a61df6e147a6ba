#pragma once

#include "libemc/simulator.hpp"

namespace ecell {

/// `base` with `changes` made. A value out of range is a ModelError.
[[nodiscard]] Options merge_options(Options base, const Options& changes);

}  // namespace ecell
