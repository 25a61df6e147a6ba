#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "libecs/error.hpp"

namespace ecell::formats {

/// The most bytes that a file may have, before and after unpacking.
inline constexpr std::size_t max_source_size = std::size_t{512} << 20;

/// Whether bytes begin as a checkpoint does. It is binary, and becomes a Source as it is.
[[nodiscard]] inline bool is_checkpoint(std::string_view bytes) {
    return bytes.starts_with("\211E-Cell");
}

/// A model's text as UTF-8, with `\n` line ends and no byte-order mark.
struct Source {
    std::string text;
    std::shared_ptr<const std::string> name;
    std::optional<std::filesystem::path> path;  ///< None if the text came from memory

    [[nodiscard]] Location at(int line) const { return {name, line}; }
    [[nodiscard]] int line_of(std::size_t offset) const;
    [[nodiscard]] ModelError error(int line, std::string problem, std::string fix = {}) const;
};

/// Reads a file, unpacking gzip and converting its encoding. Refuses what cannot be a model's text.
[[nodiscard]] Source read_source(const std::filesystem::path& path);
[[nodiscard]] Source make_source(std::string bytes);

// The steps of those, each of which replaces `source.text`.

/// Reads the file of `source.name` as it is.
void read_bytes(Source& source);
/// Leaves what is not gzipped as it is.
void unpack(Source& source);
/// Makes text of unpacked bytes, or says what they are instead.
void decode(Source& source);

/// The length of the UTF-8 character that starts `text`, or 0 if it is not well formed.
[[nodiscard]] std::size_t utf8_length(std::string_view text);

/// `text` without blanks, tabs and line ends at either side.
[[nodiscard]] std::string_view trim(std::string_view text);

/// `text` with each %XX replaced by the byte of that hexadecimal value.
[[nodiscard]] std::string percent_decode(std::string_view text);

}  // namespace ecell::formats
