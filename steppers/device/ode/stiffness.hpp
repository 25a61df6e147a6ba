#pragma once

#include <algorithm>
#include <cmath>

#include "libecs/archive.hpp"
#include "steppers/differential/integrators/limits.hpp"

namespace ecell::device {

/// Decides between the explicit method and BDF, by what each costs for the time that it covers.
///
/// BDF's cost is known only by trying it, so it gets a trial after a number of steps that stability
/// has limited. A change that does not pay makes the next one harder.
class StiffnessJudge {
public:
    /// Where a run stands.
    struct Mark {
        double time = 0.0;
        double effort = 0.0;  ///< See Queue::effort

        void transfer(Archive& archive) { archive(time, effort); }
    };

    /// Returns whether to go over to BDF, after an explicit step h with spectral radius rho.
    [[nodiscard]] bool turns_stiff(Mark now, double h_rho, double rtol) {
        // Accuracy alone would keep h rho near 4 rtol^(1/5) for a mode that is still alive.
        const bool is_stiff = h_rho > std::min(1.5, 12.0 * std::pow(rtol, 0.2));
        stiff_steps_ = is_stiff ? stiff_steps_ + 1.0 : 0.95 * stiff_steps_;
        if (++steps_ % window == 0) {
            close_window(now);
            explicit_step_effort_ = closed_.effort / window;
        }
        if (stiff_steps_ < patience_ || steps_ % window != 0) {
            return false;
        }
        caution_ = change(now) ? 2.0 * caution_ : std::max(least_caution, 0.5 * caution_);
        return true;
    }

    /// Returns whether to go back, after a step of BDF. `radius()` estimates the spectral radius.
    template <class Radius>
    [[nodiscard]] bool turns_mild(Mark now, const Radius& radius) {
        if (++steps_ % window != 0) {
            return false;
        }
        const double earlier = closed_.time;
        close_window(now);
        // BDF starts at order 1, and is not judged while its steps still grow.
        if (steps_ <= 2 * window || explicit_step_effort_ == 0.0 || closed_.time > 1.5 * earlier) {
            return false;
        }
        const double steps =
            std::max(closed_.time * radius() / ode::dormand_prince_limit, window / 3.0);
        if (caution_ * steps * explicit_step_effort_ >= closed_.effort) {
            return false;
        }
        patience_ = change(now) ? 3.0 * patience_ : std::max(least_patience, 0.5 * patience_);
        return true;
    }

    void transfer(Archive& archive) {
        archive(steps_, stint_start_, window_start_, closed_, rival_pace_, explicit_step_effort_,
                stiff_steps_, patience_, caution_);
    }

private:
    static constexpr int window = 10;  ///< Steps between two reviews
    static constexpr double least_patience = 25.0;
    static constexpr double least_caution = 1.3;

    void close_window(Mark now) {
        closed_ = {now.time - window_start_.time, now.effort - window_start_.effort};
        window_start_ = now;
    }

    /// Returns whether the method that ends was slower than the one before it had been.
    bool change(Mark now) {
        const bool was_futile =
            now.effort - stint_start_.effort > rival_pace_ * (now.time - stint_start_.time);
        rival_pace_ = closed_.effort / closed_.time;
        stint_start_ = now;
        steps_ = 0;
        stiff_steps_ = 0.0;
        return was_futile;
    }

    long steps_ = 0;  ///< Since the latest change
    Mark stint_start_;
    Mark window_start_;
    Mark closed_;  ///< The extent of the latest whole window
    double rival_pace_ = HUGE_VAL;
    double explicit_step_effort_ = 0.0;
    double stiff_steps_ = 0.0;
    double patience_ = least_patience;
    double caution_ = least_caution;
};

}  // namespace ecell::device
