#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "steppers/differential/integrators/step_control.hpp"

namespace ecell::ode {

/// Backward differentiation formulas of orders 1 to 5 on an uneven grid. The history is held as
///
///     phi_j = psi_1 ... psi_j y[t_n, ..., t_(n-j)],        psi_j = t_n - t_(n-j)
///
/// which on an even grid are the backward differences. Brenan, Campbell & Petzold (1996), Numerical
/// Solution of Initial-Value Problems in Differential-Algebraic Equations, section 5.2.
///
/// This is their coefficients and the choice of step and order. A subclass has the vectors.
class BdfControl {
protected:
    static constexpr int max_order = 5;
    using Scalars = std::array<double, max_order + 3>;

    /// What depends only on the order and on the times of a step.
    struct Formula {
        Scalars psi{};    ///< From the end of the step
        Scalars beta{};   ///< The weights of phi in the predicted value
        Scalars slope{};  ///< And in the predicted derivative
        Scalars even{};   ///< Turns phi_j into the difference on an even grid of this step
        double gamma = 0.0;
        double room = 0.0;  ///< 1 / psi_(k+1); the local error is h times this times the correction
    };

    /// The part of the tolerance that a step may use at rtol = 1e-6. The rest are parts of that.
    static constexpr double default_share = 0.25;
    static constexpr double aimed_part = 0.22;
    static constexpr double corrector_goal = 0.1;
    static constexpr double linear_goal = 0.015;

    /// Factors on the step: the most at a high order and at order 1, and the least that are worth a
    /// factorisation.
    static constexpr double growth_limit = 2.0;
    static constexpr double first_growth_limit = 10.0;
    static constexpr double least_growth = 1.35;
    static constexpr double least_shrinkage = 0.95;
    static constexpr double order_bias = 0.95;

    /// The other methods advance with a better value than the one whose error they estimate, and
    /// this one does not. Its steps grow in number as rtol^(-1/6), so each gets that much less of
    /// the tolerance, which keeps the error of a run in proportion to rtol.
    void set_tolerance(double relative) {
        if (relative != relative_) {
            relative_ = relative;
            share_ =
                std::clamp(default_share * step_factor(1e-6 / relative, 5), 1e-15 / relative, 1.0);
        }
    }

    void transfer_control(Archive& archive) {
        archive(psi_, formula_.psi, steps_at_order_, rejections_, is_starting_, is_rough_,
                relative_, share_);
        archive.within(known_, max_order + 1);
        archive.within(order_, max_order, 1);
        archive.within(accepted_order_, max_order, 1);
    }

    /// The history is now one point, h back.
    void begin_history(double h) {
        psi_[1] = h;
        known_ = 1;
        order_ = 1;
        steps_at_order_ = 0;
        is_starting_ = true;
    }

    void set_formula(double h) {
        Formula& f = formula_;
        double beta = 1.0;
        double gamma = 0.0;
        double even = 1.0;
        for (int j = 1; j <= order_ + 2; ++j) {
            f.psi[j] = h + psi_[j - 1];
            const double reciprocal = 1.0 / f.psi[j];
            f.even[j] = even *= j * h * reciprocal;
            f.beta[j] = beta *= j <= known_ ? f.psi[j] / psi_[j] : 0.0;
            if (j <= order_) {
                gamma += reciprocal;
                f.slope[j] = gamma * beta;
            } else if (j == order_ + 1) {
                f.room = reciprocal;
            }
        }
        f.gamma = gamma;
    }

    /// As a part of what the step may err, given the norm of its correction.
    [[nodiscard]] double local_error(double h, double correction) const {
        return correction * (h * formula_.room / share_);
    }

    /// Adds a point, and returns the next step. `norms` are those of the new phi_k, phi_(k+1) and
    /// phi_(k+2). `factorise_ratio` is the cost of a factorisation in iterations.
    double accept(double h, const std::array<double, 3>& norms, double factorise_ratio) {
        const bool can_rise = order_ < max_order && known_ > order_;
        psi_ = formula_.psi;
        known_ = order_ + (can_rise ? 2 : 1);
        accepted_order_ = order_;
        ++steps_at_order_;
        if (rejections_ == 0 && first_growth_limit * h < psi_[2] - h) {
            // A step that a stop has cut this short says nothing of the next.
            return h;
        }
        const Scalars& even = formula_.even;
        const double next = choose_step(h,
                                        {norms[0] * even[order_], norms[1] * even[order_ + 1],
                                         can_rise ? norms[2] * even[order_ + 2] : HUGE_VAL},
                                        factorise_ratio);
        rejections_ = 0;
        return next;
    }

    /// The step to try after too large an error, given the norms that phi_k and phi_(k+1) would
    /// have had. The points behind stay where they are, so a shorter step gains less than its power
    /// suggests.
    double reject(double h, double lower, double correction) {
        const double error = local_error(h, correction);
        ++rejections_;
        is_starting_ = known_ == 1;
        if (known_ == 1) {
            return h * std::max(1e-3, 0.5 * step_factor(error, 2));
        }
        if (order_ > 1 && (rejections_ > 1 || lower * formula_.even[order_] <=
                                                  correction * formula_.even[order_ + 1])) {
            --order_;
            steps_at_order_ = 0;
        }
        return h * std::clamp(0.8 * step_factor(error, std::min(order_ + 1, 4)), 0.1,
                              rejections_ > 1 ? 0.5 : 1.0);
    }

    /// The step to try after one whose equations were not solved.
    double abandon(double h) {
        ++rejections_;
        is_starting_ = known_ == 1;
        // Even the slope of the history may lead to where the rates are undefined, so start afresh.
        known_ = rejections_ > 2 ? 0 : known_;
        return 0.25 * h;
    }

    Scalars psi_{};
    int known_ = 0;  ///< How many of phi and psi are valid; 0 after a restart
    int order_ = 1;
    int accepted_order_ = 1;
    int steps_at_order_ = 0;
    int rejections_ = 0;  ///< In a row

    bool is_starting_ = true;
    bool is_rough_ = false;

    double relative_ = 0.0;
    double share_ = 1.0;  ///< Of the tolerance, at `relative_`
    Formula formula_;

private:
    /// Takes the order that allows the longest step, given the norms of the differences of orders
    /// k, k + 1 and k + 2 on an even grid.
    double choose_step(double h, const std::array<double, 3>& differences, double factorise_ratio) {
        const double per_aim = 1.0 / (aimed_part * share_);
        const auto factor_at = [&](int order) {
            return step_factor(per_aim * differences[order - order_ + 1] / (order + 1), order + 1);
        };
        is_rough_ = differences[0] < 2.5 * differences[1];
        double factor = factor_at(order_);
        int order = order_;
        if (order_ > 1 && steps_at_order_ > 1) {
            // Differences that do not fall with their order are a sign of instability.
            const double lower = factor_at(order_ - 1);
            if (order_bias * lower > factor || (order_ > 2 && differences[0] <= differences[1])) {
                order = order_ - 1;
                factor = lower;
            }
        }
        if (order == order_ && order_ < max_order &&
            steps_at_order_ > (is_starting_ ? 1 : order_)) {
            if (const double higher = factor_at(order_ + 1); order_bias * higher > factor) {
                order = order_ + 1;
                factor = higher;
            }
        }
        if (order != order_) {
            order_ = order;
            steps_at_order_ = 0;
        }
        const double limit = rejections_ > 0 ? 1.0
                             : order_ == 1   ? first_growth_limit
                             : order_ == 2   ? 1.25 * growth_limit
                                             : growth_limit;
        const double worthwhile = least_growth + std::min(0.4, 0.02 * factorise_ratio);
        return factor > least_shrinkage && factor < worthwhile ? h
                                                               : h * std::clamp(factor, 0.5, limit);
    }
};

}  // namespace ecell::ode
