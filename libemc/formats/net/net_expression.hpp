#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace ecell::formats {

/// Gives the text that reads a name of the network, or none if there is no such name.
using NetResolver = std::function<std::optional<std::string>(std::string_view)>;

/// Rewrites a BioNetGen expression in our expression language. Throws ModelError, with no location.
[[nodiscard]] std::string translate_net_expression(std::string_view text,
                                                   const NetResolver& resolve);

}  // namespace ecell::formats
