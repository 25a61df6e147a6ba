#include "libecs/schedule/watchdog.hpp"

#include <algorithm>

namespace ecell {

bool Watchdog::look() {
    using namespace std::chrono_literals;
    if (is_poll_due_ || steps_ > max_steps_) {
        return false;
    }
    if (!poll_) {
        next_look_ = std::min(max_steps_, unlimited - 1) + 1;
        return true;
    }
    // A step takes from nanoseconds to seconds, so the number between looks at the clock adapts.
    const Clock::time_point now = Clock::now();
    last_poll_ = last_poll_ == Clock::time_point{} ? now : last_poll_;
    stride_ = now - last_look_ < 100us ? std::min<std::uint64_t>(2 * stride_, 1024) : 1;
    last_look_ = now;
    is_poll_due_ = now - last_poll_ > 5ms;
    next_look_ = is_poll_due_ ? 0 : steps_ + std::min(stride_ - 1, max_steps_ - steps_) + 1;
    return !is_poll_due_;
}

bool Watchdog::attend(double time) {
    if (is_poll_due_) {
        is_poll_due_ = false;
        poll_(time);
        last_poll_ = Clock::now();
    }
    return steps_ <= max_steps_;
}

}  // namespace ecell
