#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>

namespace ecell {

/// Counts the steps of one call, and says when to stop for the user's limit or a look at the user's
/// wishes. The clock decides only where bursts end, which no result depends on.
class Watchdog {
public:
    static constexpr std::uint64_t unlimited = std::numeric_limits<std::uint64_t>::max();

    /// `poll` is given the committed time every few milliseconds, and may throw.
    explicit Watchdog(std::uint64_t max_steps = unlimited, std::function<void(double)> poll = {})
        : max_steps_(max_steps), poll_(std::move(poll)) {}

    /// Returns false if `attend` is due.
    [[nodiscard]] bool spend(std::uint64_t steps) {
        steps_ += steps;
        return steps_ < next_look_ || look();
    }
    /// Polls if it is time to. Returns false if the steps are used up.
    [[nodiscard]] bool attend(double time);
    /// Polls now, during work that takes no steps.
    void poll(double time) const {
        if (poll_) {
            poll_(time);
        }
    }
    [[nodiscard]] std::uint64_t max_steps() const { return max_steps_; }

private:
    using Clock = std::chrono::steady_clock;

    [[nodiscard]] bool look();

    std::uint64_t max_steps_;
    std::function<void(double)> poll_;
    std::uint64_t steps_ = 0;
    std::uint64_t next_look_ = 0;
    std::uint64_t stride_ = 1;
    Clock::time_point last_look_{};
    Clock::time_point last_poll_{};
    bool is_poll_due_ = false;
};

}  // namespace ecell
