#pragma once

#include "libemc/checkpoint/container.hpp"
#include "libemc/run.hpp"

namespace ecell::checkpoint {

/// Adds the sections that decide how a run goes on.
void write_standing(const Run::Standing& standing, const Network& network, Sections& sections);
/// Takes those sections, and checks every index and length against the Network.
[[nodiscard]] Run::Standing read_standing(Container& container, const Network& network);

/// All but the objects of opaque Processes.
[[nodiscard]] std::string write_state(const State& state);
[[nodiscard]] State read_state(std::string_view bytes, const Network& network);

}  // namespace ecell::checkpoint
