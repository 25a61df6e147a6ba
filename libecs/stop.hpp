#pragma once

#include <atomic>
#include <exception>

namespace ecell {

/// Ends work whose result is no longer wanted.
class Stopped : public std::exception {
public:
    [[nodiscard]] const char* what() const noexcept override { return "the work was stopped"; }
};

/// While it lives, another thread can end this one's work by setting `flag`. That may leave a run
/// half way through a step, so it suits only work whose objects are then dropped.
class Stoppable {
public:
    explicit Stoppable(const std::atomic<bool>* flag);
    Stoppable(const Stoppable&) = delete;
    Stoppable& operator=(const Stoppable&) = delete;
    ~Stoppable();

private:
    const std::atomic<bool>* outer_;
};

/// This thread's flag, if it has one, for a thread that works in its place.
[[nodiscard]] const std::atomic<bool>* stop_flag();

/// Throws Stopped if this thread's flag is set. It is for long work that takes no steps.
void heed_stop();

}  // namespace ecell
