#pragma once

#include <string>

#include "libecs/model/model.hpp"
#include "libemc/formats/source.hpp"

// EML as E-Cell 3 has it, with two optional attributes that E-Cell 3 ignores and that make a round
// trip exact. A <value> has `type`: real, integer, list (for an empty one) or escaped (a string
// with %XX for bytes that would not survive). An entity has `order`, its position among those of
// its type, when that differs from its position in the file.

namespace ecell::formats {

/// Adds the file's entities to a model that holds only the root System.
void read_eml(const Source& source, Model& model);

[[nodiscard]] std::string write_eml(const Model& model);

}  // namespace ecell::formats
