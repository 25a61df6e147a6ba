#include "libecs/thread.hpp"

namespace ecell {

std::optional<pthread_t> start_thread(std::size_t stack_size, void* (*serve)(void*),
                                      void* argument) {
    pthread_attr_t attributes;
    ::pthread_attr_init(&attributes);
    ::pthread_attr_setstacksize(&attributes, stack_size);
    pthread_t thread{};
    const int status = ::pthread_create(&thread, &attributes, serve, argument);
    ::pthread_attr_destroy(&attributes);
    return status == 0 ? std::optional(thread) : std::nullopt;
}

}  // namespace ecell
