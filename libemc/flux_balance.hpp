#pragma once

#include <string>
#include <vector>

#include "libemc/names.hpp"

namespace ecell {

/// What `simulate` selects by default: the model's own outputs, but for the metabolites that flux
/// balance holds steady and whose amounts it does not tell. If no others are left, the balanced
/// fluxes and the objective.
[[nodiscard]] std::vector<std::string> default_outputs(const Network& network, const Names& names);

}  // namespace ecell
