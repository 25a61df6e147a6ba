#pragma once

#include <memory>

#include "libecs/plugin/registry.hpp"

namespace ecell {

/// The classes that every model may use.
[[nodiscard]] std::shared_ptr<const Registry> builtin_registry();

}  // namespace ecell
