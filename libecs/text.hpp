#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace ecell {

/// Reads a whole string as a decimal number, `inf`, `infinity` or `nan`, in any locale.
[[nodiscard]] std::optional<double> parse_real(std::string_view text);

/// The shortest text that reads back as exactly `value`.
[[nodiscard]] std::string format_real(double value);

/// Whether `text` is `[A-Za-z_][A-Za-z0-9_]*`.
[[nodiscard]] bool is_identifier(std::string_view text);

/// "did you mean a, b or c?" for the candidates nearest to `name`; `otherwise` if none is near.
[[nodiscard]] std::string suggest(std::string_view name, std::span<const std::string> candidates,
                                  std::string_view otherwise);

/// "a, b and c", cut short after a few names.
[[nodiscard]] std::string join_names(std::span<const std::string> names);

}  // namespace ecell
