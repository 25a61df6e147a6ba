#pragma once

#include <string>
#include <string_view>

namespace ecell::formats {

/// The length of the character that starts `text`, or 0 if XML cannot hold it.
[[nodiscard]] std::size_t xml_character_length(std::string_view text);

/// `text` as XML content or as an attribute's value. What XML cannot hold becomes U+FFFD.
[[nodiscard]] std::string escape_xml(std::string_view text);

}  // namespace ecell::formats
