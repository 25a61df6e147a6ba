#pragma once

#include <atomic>
#include <mutex>
#include <optional>

namespace ecell {

/// A part of an immutable, shared object that is made by the first thread to need it.
template <class T>
class Lazy {
public:
    template <class Make>
    const T& get(const Make& make) const {
        if (!is_made_.load(std::memory_order_acquire)) {
            const std::lock_guard lock(mutex_);
            if (!value_) {
                value_.emplace(make());
                is_made_.store(true, std::memory_order_release);
            }
        }
        return *value_;
    }

private:
    mutable std::mutex mutex_;
    mutable std::atomic<bool> is_made_{false};
    mutable std::optional<T> value_;
};

}  // namespace ecell
