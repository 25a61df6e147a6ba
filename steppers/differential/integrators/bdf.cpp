#include "steppers/differential/integrators/bdf.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "libecs/parallel.hpp"

#include "steppers/differential/integrators/staggered.hpp"

namespace ecell::ode {
namespace {

/// Of the shift from gamma, as a part of the way to the formula of the next order.
constexpr double lowest_offset = 0.2;
constexpr double best_offset = 0.55;
constexpr double highest_offset = 0.85;
/// How far the shift of the factors may be from that of the formula.
constexpr double mismatch_per_cost = 0.01;
constexpr double iterative_mismatch = 0.6;

/// The rate of convergence assumed for a new Jacobian, and for how many steps.
constexpr double fresh_rate = 0.003;
constexpr double trusted_age = 3;
constexpr int iteration_limit = 4;
constexpr int check_interval = 30;
/// A step of this part of the time spans some ten thousand doubles.
constexpr double barely_resolved = 2e-12;

/// Calls `action` with the order as a constant, so that its loops unroll.
template <class Action>
[[gnu::always_inline]] inline void with_order(int order, const Action& action) {
    switch (order) {
        case 1: return action.template operator()<1>();
        case 2: return action.template operator()<2>();
        case 3: return action.template operator()<3>();
        case 4: return action.template operator()<4>();
        default: return action.template operator()<5>();
    }
}

}  // namespace

Bdf::Bdf(std::size_t size)
    : slope_(size), correction_(size), weights_(size), rates_(size), change_(size), scratch_(size) {
    std::fill(phi_.begin() + 1, phi_.end(), slope_);
}

std::unique_ptr<Scheme> Bdf::clone() const {
    return std::make_unique<Bdf>(*this);
}

void Bdf::transfer(Archive& archive, const Workspace& work) {
    transfer_control(archive);
    archive(phi_, rates_, guard_, correction_norm_, newton_rate_, wants_jacobian_, unchecked_steps_,
            spare_iterations_, jacobian_age_, measured_age_, factorise_ratio_, renewal_ratio_);
    archive.require(wants_jacobian_ || work.matrix.has_jacobian());
}

void Bdf::restart(double /*undone*/) {
    known_ = 0;
    unchecked_steps_ = check_interval;
    newton_rate_ = 1.0;
}

void Bdf::adopt(const Interpolant& step) {
    const int order = step.degree;
    // Row j takes the coefficients of the polynomial to its difference j.
    std::array<Scalars, max_order + 1> weights{};
    for (int j = 0; j <= order; ++j) {
        psi_[j] = step.width * j / order;
        weights[j][0] = 1.0;
        for (int k = 1; k <= step.degree; ++k) {
            weights[j][k] = weights[j][k - 1] * (order - j) / order;
        }
    }
    for (int j = 1; j <= order; ++j) {
        for (int m = order; m >= j; --m) {
            for (int k = 1; k <= step.degree; ++k) {
                weights[m][k] = weights[m - 1][k] - weights[m][k];
            }
        }
        for (std::size_t i = 0; i < step.size; ++i) {
            double sum = 0.0;
            for (int k = j; k <= step.degree; ++k) {
                sum += weights[j][k] * step.coefficients[k * step.size + i];
            }
            phi_[j].values()[i] = sum;
        }
    }
    known_ = order_ = order;
    steps_at_order_ = 0;

    is_starting_ = true;
}

Attempt Bdf::attempt(Workspace& work, const Span& span) {
    const double h = span.width;
    set_tolerance(work.relative);
    if (known_ > 1 && h > 1.1 * first_growth_limit * psi_[1]) {
        drop_previous_point(work);
    }
    if (known_ <= 1) {
        begin(work, span);
    }
    set_formula(h);
    const NewtonMonitor::Verdict verdict = solve(work, span);

    const double error = local_error(h, correction_norm_);
    if (verdict == NewtonMonitor::converged && error <= 1.0 &&
        guard_.admits(work, span.end, scratch_)) {
        ++work.counts.implicit_steps;
        ++unchecked_steps_;
        ++jacobian_age_;
        return {StepOutcome::accepted, commit(work, h)};
    }
    const bool is_undefined = verdict == NewtonMonitor::not_finite ||
                              (verdict == NewtonMonitor::converged && error <= 1.0);
    if (is_undefined) {
        guard_.note_failure();
    }
    if (verdict == NewtonMonitor::converged && !is_undefined) {
        return {StepOutcome::collapsed, reject(h, lower_difference(work), correction_norm_)};
    }
    return {is_undefined ? StepOutcome::not_finite : StepOutcome::collapsed, abandon(h)};
}

/// Makes up a point one step back along the tangent. With a mass matrix the tangent is unknown, so
/// the first step is one in which y changes by no more than the tolerance. Where that takes a
/// step too short for time to resolve, half a step finds the tangent.
void Bdf::begin(Workspace& work, const Span& span) {
    if (!work.has_mass) {
        work.rates(span.start, work.y, rates_);
    }
    for (std::size_t i = 0; i < work.packs; ++i) {
        phi_[1][i] = work.has_mass ? Pack{} : span.width * rates_[i];
    }
    if (work.has_mass && span.width < barely_resolved * std::abs(span.start)) {
        const double half = 0.5 * span.width;
        begin_history(half);
        set_formula(half);
        if (solve(work, {span.start, half, std::midpoint(span.start, span.end)}) ==
            NewtonMonitor::converged) {
            const double factor = span.width * choose_shift(work);
            for (std::size_t i = 0; i < work.packs; ++i) {
                phi_[1][i] = factor * correction_[i];
            }
        }
    }
    begin_history(span.width);
}

/// Two points close together would turn their small errors into a large one of slope.
void Bdf::drop_previous_point(const Workspace& work) {
    for (int j = 2; j <= known_; ++j) {
        const double ratio = psi_[j] / psi_[1];
        for (std::size_t i = 0; i < work.packs; ++i) {
            phi_[j - 1][i] = phi_[j][i] + ratio * (phi_[j - 1][i] - phi_[j][i]);
        }
    }
    std::copy(psi_.begin() + 2, psi_.end(), psi_.begin() + 1);
    --known_;
    order_ = std::min(order_, known_);
}

/// Tries the old Jacobian first, if it still seems to serve.
NewtonMonitor::Verdict Bdf::solve(Workspace& work, const Span& span) {
    while (true) {
        predict(work);
        const bool is_fresh = wants_jacobian_;
        if (is_fresh) {
            renew_jacobian(work, span.end);
        }
        const NewtonMonitor::Verdict verdict = iterate(work, span);
        if (verdict == NewtonMonitor::converged) {
            return verdict;
        }
        wants_jacobian_ = true;
        if (is_fresh) {
            return verdict;
        }
    }
}

void Bdf::renew_jacobian(Workspace& work, double t) {
    work.matrix.update(work, t, work.next);
    is_staggered_ = dynamic_cast<StaggeredSystem*>(work.system) != nullptr;
    wants_jacobian_ = false;
    unchecked_steps_ = 0;
    spare_iterations_ = 0;
    jacobian_age_ = 0;
    measured_age_ = 0;
    newton_rate_ = fresh_rate;
    const IterationMatrix::Costs& costs = work.matrix.costs();
    const double iteration = costs.rates + costs.solve + 8.0 * work.size + 60.0;
    factorise_ratio_ = costs.factorise / iteration;
    renewal_ratio_ = (costs.jacobian + costs.factorise) / iteration;
}

void Bdf::predict(Workspace& work) {
    with_order(order_, [&]<int order>() {
        for_ranges(work.packs, [this, &work](std::size_t first, std::size_t last) {
            const Scalars beta = formula_.beta;
            const Scalars slopes = formula_.slope;
            for (std::size_t i = first; i < last; ++i) {
                Pack change = beta[order] * phi_[order][i];
                Pack slope = slopes[order] * phi_[order][i];
#pragma GCC unroll 5
                for (int j = order - 1; j >= 1; --j) {
                    change += beta[j] * phi_[j][i];
                    slope += slopes[j] * phi_[j][i];
                }
                const Pack end = work.y[i] + change;
                work.next[i] = end;
                slope_[i] = slope;
                correction_[i] = Pack{};
                weights_[i] = work.weight(i, end);
            }
        });
    });
}

/// Returns the shift of the formula, with factors near enough to it, or 0 if they are singular.
///
/// BDF has shift = gamma, and the formula of the next order gamma + 1 / psi_(k+1). Any shift near
/// gamma keeps the order (Shampine & Reichelt, 1997, SIAM J. Sci. Comput. 18:1), so the one that is
/// already factorised serves while it stays near. One about halfway to the next order also halves
/// the true error, which the estimate does not count on.
double Bdf::choose_shift(Workspace& work) const {
    IterationMatrix& matrix = work.matrix;
    const double gamma = formula_.gamma;
    const double room = formula_.room;
    const double best = gamma + best_offset * room;
    const double nearest = std::clamp(matrix.real_shift(), gamma + lowest_offset * room,
                                      gamma + highest_offset * room);
    const double tolerated =
        matrix.is_iterative() ? iterative_mismatch
                              : std::clamp(mismatch_per_cost * (factorise_ratio_ - 2.0), 0.0, 0.25);
    if (std::abs(nearest - matrix.real_shift()) > tolerated * nearest) {
        return matrix.factorise(work, best) ? best : 0.0;
    }
    return matrix.is_iterative() ? best : nearest;
}

/// Solves M (slope + shift correction) = f(t, predicted + correction).
NewtonMonitor::Verdict Bdf::iterate(Workspace& work, const Span& span) {
    IterationMatrix& matrix = work.matrix;
    const double shift = choose_shift(work);
    if (shift == 0.0) {
        return NewtonMonitor::diverged;
    }
    if (unchecked_steps_ >= check_interval) {
        unchecked_steps_ = 0;
        if (!matrix.contracts(work, span.start, work.y)) {
            return NewtonMonitor::diverged;
        }
    }
    // Factors for another shift are right for stiff components, and off by the ratio of the shifts
    // for the others. Scaling the corrections shares that error between them.
    const double factorised = matrix.is_iterative() ? shift : matrix.real_shift();
    const double scale = factorised == shift ? 1.0 : 2.0 * factorised / (shift + factorised);
    const double mismatch = std::abs(1.0 - scale);
    // A Jacobian drifts from the true one at a steady pace, so its rate needs measuring only now
    // and then. A constraint has no inertia to hide an error, and always gets a second iteration.
    const bool is_known =
        !work.has_mass && jacobian_age_ - measured_age_ <=
                              std::clamp<double>(measured_age_, trusted_age, 3.0 * trusted_age);
    const double expected = newton_rate_ * (jacobian_age_ + 1.0) / (measured_age_ + 1.0);
    NewtonMonitor monitor(work.relative, corrector_goal * share_, iteration_limit,
                          is_known ? expected + mismatch : 1.0);
    NewtonMonitor::Verdict verdict = NewtonMonitor::proceed;
    while (verdict == NewtonMonitor::proceed) {
        verdict = monitor.judge(correct(work, span.end, shift, scale));
    }
    if (monitor.iterations() > 1) {
        newton_rate_ = std::max(monitor.rate() - mismatch, 0.1 * fresh_rate);
        measured_age_ = jacobian_age_;
        spare_iterations_ += monitor.iterations() - 1;
        wants_jacobian_ = newton_rate_ > 0.01 && spare_iterations_ >= renewal_ratio_;
    }
    if (verdict == NewtonMonitor::stagnant) {
        return matrix.contracts(work, span.end, work.next) ? NewtonMonitor::converged
                                                           : NewtonMonitor::diverged;
    }
    if (verdict == NewtonMonitor::not_finite && !is_finite(rates_)) {
        work.error = rates_;
    }
    return verdict;
}

/// One iteration. Returns its norm, and sets that of the whole correction.
double Bdf::correct(Workspace& work, double t, double shift, double scale) {
    if (is_staggered_) {
        static_cast<StaggeredSystem*>(work.system)->stagger(scale);
    }
    work.rates(t, work.next, rates_);
    if (work.has_mass) {
        for (std::size_t i = 0; i < work.packs; ++i) {
            change_[i] = slope_[i] + shift * correction_[i];
        }
        const Vector& moved = work.matrix.times_mass(change_, scratch_);
        for (std::size_t i = 0; i < work.packs; ++i) {
            change_[i] = rates_[i] - moved[i];
        }
    } else {
        for (std::size_t i = 0; i < work.packs; ++i) {
            change_[i] = rates_.fresh(i) - (slope_[i] + shift * correction_[i]);
        }
    }
    IterationMatrix& matrix = work.matrix;
    if (!matrix.is_iterative()) {
        matrix.solve(change_);
    } else if (!matrix.iterate(change_, shift, weights_, linear_goal * share_)) {
        return is_finite(rates_) ? NewtonMonitor::unsolved : HUGE_VAL;
    }
    MaxNorm norm;
    MaxNorm whole;
    for (std::size_t i = 0; i < work.packs; ++i) {
        const Pack change = scale * change_.fresh(i);
        const Pack weight = weights_[i];
        work.next[i] += change;
        const Pack error = (correction_[i] += change) * weight;
        work.error[i] = error;
        norm.add(change * weight);
        whole.add(error);
    }
    correction_norm_ = whole.value();
    return norm.value();
}

/// Adds the new point to the history, and returns the next step.
double Bdf::commit(const Workspace& work, double h) {
    MaxNorm lower;
    MaxNorm higher;
    with_order(order_, [&]<int order>() {
        const Scalars beta = formula_.beta;
        for (std::size_t i = 0; i < work.packs; ++i) {
            Pack sum = correction_[i];
            if constexpr (order < max_order) {
                const Pack top = sum - beta[order + 1] * phi_[order + 1][i];
                phi_[order + 2][i] = top;
                higher.add(top * weights_[i]);
            }
            phi_[order + 1][i] = sum;
#pragma GCC unroll 5
            for (int j = order; j >= 1; --j) {
                sum += beta[j] * phi_[j][i];
                phi_[j][i] = sum;
                if (j == order) {
                    lower.add(sum * weights_[i]);
                }
            }
        }
    });
    return accept(h, {lower.value(), correction_norm_, higher.value()}, factorise_ratio_);
}

/// The norm of the difference of the present order, had the step been accepted.
double Bdf::lower_difference(const Workspace& work) const {
    MaxNorm lower;
    for (std::size_t i = 0; i < work.packs; ++i) {
        lower.add((correction_[i] + formula_.beta[order_] * phi_[order_][i]) * weights_[i]);
    }
    return lower.value();
}

/// Expands Newton's form, the sum of phi_j prod_(m < j) (t - t_n + psi_m) / psi_(m+1).
void Bdf::interpolate(const Workspace& work, Interpolant& result) const {
    with_order(accepted_order_, [&]<int order>() {
        std::array<std::array<double, order + 1>, order + 1> basis{};
        basis[0][0] = 1.0;
        for (int j = 1; j <= order; ++j) {
            const double reciprocal = 1.0 / psi_[j];
            const double constant = (psi_[j - 1] - psi_[1]) * reciprocal;
            const double linear = psi_[1] * reciprocal;
            basis[j][0] = constant * basis[j - 1][0];
            for (int k = 1; k <= j; ++k) {
                basis[j][k] = constant * basis[j - 1][k] + linear * basis[j - 1][k - 1];
            }
        }
        CoefficientWriter writer(result, order);
        for (std::size_t i = 0; i < work.packs; ++i) {
            writer.set(0, i, work.next[i]);
#pragma GCC unroll 5
            for (int k = 1; k <= order; ++k) {
                Pack sum = basis[k][k] * phi_[k][i];
#pragma GCC unroll 5
                for (int j = k + 1; j <= order; ++j) {
                    sum += basis[j][k] * phi_[j][i];
                }
                writer.set(k, i, sum);
            }
        }
    });
}

}  // namespace ecell::ode
