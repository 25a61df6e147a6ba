#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "libemc/checkpoint/container.hpp"

// What fuzzing starts from.

namespace ecell::fuzz {

/// The sections of a checkpoint, whatever its checksum, or none if they cannot be told apart.
[[nodiscard]] checkpoint::Sections sections_of(std::string_view bytes);

[[nodiscard]] std::vector<std::string> expression_examples();
[[nodiscard]] std::vector<std::string> eml_examples();
[[nodiscard]] std::vector<std::string> net_examples();
[[nodiscard]] std::vector<std::string> sbml_examples();
/// Our models in mid-run, under each kind of method.
[[nodiscard]] std::vector<std::string> checkpoint_examples();

}  // namespace ecell::fuzz
