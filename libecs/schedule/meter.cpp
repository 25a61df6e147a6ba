#include "libecs/schedule/meter.hpp"

#include <algorithm>

namespace ecell {

void Meter::start(std::size_t posts) {
    *this = {};
    readings_.resize(posts);
    is_on_ = true;
}

void Meter::look() noexcept {
    if (untimed_ == 0) {
        charge();
    } else {
        untimed_ = 0;
        since_ = Clock::now();
    }
}

/// A look at the clock can cost as much as a turn, so short turns are timed in one window of
/// several. A window's weight is fixed before it is timed, which keeps the estimate unbiased.
void Meter::charge() noexcept {
    constexpr std::uint32_t spans = 61;  // A prime, to be out of step with any cycle of Steppers
    constexpr double seconds_per_look = 1e-5;
    constexpr double heaviest = 100.0;

    const Clock::time_point now = Clock::now();
    if (current_ != nobody) {
        const double span = std::chrono::duration<double>(now - since_).count();
        readings_[current_].seconds += weight_ * span;
        window_ += span;
    }
    since_ = now;
    if (++timed_ == spans) {
        untimed_ = (weight_ - 1) * spans;
        weight_ = static_cast<std::uint32_t>(
            std::clamp(spans * seconds_per_look / window_, 1.0, heaviest));
        timed_ = 0;
        window_ = 0.0;
    }
}

}  // namespace ecell
