#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "libemc/simulator.hpp"

namespace ecell::checkpoint {

/// A call of Simulator::record, as far as it has come.
struct Recording {
    Result result;  ///< With all its times, and the values of the first `rows`
    std::size_t rows = 0;
};

[[nodiscard]] std::string write_recording(const Recording& recording);
[[nodiscard]] Recording read_recording(std::string_view bytes);

/// Whether a file is a checkpoint of a recording that has yet to reach its end.
[[nodiscard]] bool is_unfinished(const std::filesystem::path& path);

}  // namespace ecell::checkpoint
