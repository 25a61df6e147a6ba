#pragma once

#include <pthread.h>

#include <cstddef>
#include <optional>

namespace ecell {

/// Starts `serve(argument)` on a stack of this many bytes, which std::thread cannot choose. Gives
/// nothing if the system has no thread to spare.
[[nodiscard]] std::optional<pthread_t> start_thread(std::size_t stack_size, void* (*serve)(void*),
                                                    void* argument);

}  // namespace ecell
