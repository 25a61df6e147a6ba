#pragma once

#include <string>

#include "libemc/formats/source.hpp"
#include "libemc/formats/xml_scanner.hpp"

// Tells users what they have, when a file is not what they took it for.

namespace ecell::formats {

/// Refuses bytes that start like an archive, a document or a packing that we do not read.
void refuse_foreign_bytes(const Source& source);

/// Refuses a text that stands in for the file that was meant, as a web page does.
void refuse_foreign_text(const Source& source);

/// What kind of document has this root, such as "CellML".
[[nodiscard]] std::string kind_of(const Tag& root);

}  // namespace ecell::formats
