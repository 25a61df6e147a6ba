#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "steppers/differential/integrators/scheme.hpp"

namespace ecell::ode {

/// Judges a simplified Newton iteration by the norms of its corrections. If they shrink at the
/// rate theta, the error left after a correction d is about d theta / (1 - theta).
/// Hairer & Wanner (1996), Solving Ordinary Differential Equations II, section IV.8.
class NewtonMonitor {
public:
    enum Verdict {
        proceed,
        converged,
        /// The corrections are negligible but do not shrink. They are rounding if the matrix
        /// `contracts`, and otherwise a stall.
        stagnant,
        diverged,
        not_finite,
    };

    /// `goal` is the error to leave, as a part of the tolerance. `expected_rate` lets one iteration
    /// suffice; 1 demands a second.
    NewtonMonitor(double rtol, double goal, int limit, double expected_rate = 1.0)
        : goal_(std::max(goal, 10.0 * std::numeric_limits<double>::epsilon() / rtol)),
          limit_(limit),
          rate_(expected_rate) {}

    /// The norm to give for a correction that could not be worked out.
    static constexpr double unsolved = -1.0;

    Verdict judge(double norm) {
        if (norm == unsolved) {
            return diverged;
        }
        if (!std::isfinite(norm)) {
            return not_finite;
        }
        if (++iterations_ > 1) {
            rate_ = norm / previous_;
        }
        previous_ = norm;
        if (norm == 0.0 || (rate_ < slowest_rate && rate_ * norm <= (1.0 - rate_) * goal_)) {
            return converged;
        }
        if (iterations_ == 1) {
            return proceed;
        }
        if (norm <= goal_) {
            return stagnant;
        }
        // The second correction may be the first to reach a component that began at zero.
        const double tolerated_rate = iterations_ == 2 ? 2.0 : slowest_rate;
        return rate_ < tolerated_rate && iterations_ < limit_ ? proceed : diverged;
    }

    [[nodiscard]] int iterations() const { return iterations_; }
    [[nodiscard]] double rate() const { return rate_; }

private:
    static constexpr double slowest_rate = 0.7;

    double goal_;
    int limit_;
    double rate_;
    double previous_ = 0.0;
    int iterations_ = 0;
};

/// Keeps an implicit method from ending a step where the rates are undefined, as a fractional power
/// is just below zero. No later step could leave such a point. The test takes an evaluation, so it
/// runs only when a value turns negative, or once the model has shown that it has such places.
class DomainGuard {
public:
    void note_failure() { is_wary_ = true; }
    void transfer(Archive& archive) { archive(is_wary_); }

    [[nodiscard]] bool admits(Workspace& work, double t, Vector& scratch) {
        Pack crossing{};
        for (std::size_t i = 0; i < work.packs; ++i) {
            crossing = min(crossing, work.y[i] >= 0.0 ? work.next[i] : Pack{});
        }
        if (!is_wary_ && crossing[0] + crossing[1] == 0.0) {
            return true;
        }
        work.rates(t, work.next, scratch);
        if (is_finite(scratch)) {
            return true;
        }
        work.error = scratch;
        is_wary_ = true;
        return false;
    }

private:
    bool is_wary_ = false;
};

}  // namespace ecell::ode
