#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace ecell {

/// Tells each post's interrupts and computing time. Until it is started it does nothing, and no
/// result ever depends on it.
class Meter {
public:
    struct Reading {
        double seconds = 0.0;
        std::uint64_t interrupts = 0;
    };

    /// Charges the time of its life to a post, less that of the Turns within it.
    class Turn {
    public:
        Turn(Meter& meter, std::size_t post, bool is_interrupt = false)
            : meter_(meter.is_on_ ? &meter : nullptr) {
            if (meter_ != nullptr) [[unlikely]] {
                outer_ = meter_->pass_to(post, is_interrupt);
            }
        }
        Turn(const Turn&) = delete;
        Turn& operator=(const Turn&) = delete;
        ~Turn() {
            if (meter_ != nullptr) [[unlikely]] {
                meter_->pass_to(outer_, false);
            }
        }

    private:
        Meter* meter_;
        std::size_t outer_ = nobody;
    };

    /// Starts afresh.
    void start(std::size_t posts);
    [[nodiscard]] const Reading& reading(std::size_t post) const { return readings_[post]; }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::size_t nobody = ~std::size_t{0};

    /// Returns the post whose turn it was.
    std::size_t pass_to(std::size_t post, bool is_interrupt) noexcept {
        if (is_interrupt) {
            ++readings_[post].interrupts;
        }
        if (untimed_ > 1) [[likely]] {
            --untimed_;
        } else {
            look();
        }
        return std::exchange(current_, post);
    }
    void look() noexcept;
    void charge() noexcept;

    bool is_on_ = false;
    std::vector<Reading> readings_;
    std::size_t current_ = nobody;
    Clock::time_point since_{};
    std::uint32_t timed_ = 0;  ///< The spans of this window so far, and their sum
    double window_ = 0.0;
    std::uint32_t weight_ = 1;   ///< How many windows this one stands for
    std::uint32_t untimed_ = 0;  ///< The spans to let pass before the next window
};

}  // namespace ecell
