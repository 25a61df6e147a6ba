#pragma once

#include <string_view>

namespace ecell {

/// The bytes that this process can still take. It is infinite where the system does not tell.
[[nodiscard]] double available_memory();

/// Throws ModelError unless the process can take this many more bytes for `purpose`, such as
/// "reading the model". Linux grants any request, and kills the process that goes on to use too
/// much, so whatever grows with a model asks first. A small request costs nothing.
void require_memory(double bytes, std::string_view purpose);

}  // namespace ecell
