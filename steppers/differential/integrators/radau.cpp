#include "steppers/differential/integrators/radau.hpp"

#include <algorithm>
#include <cmath>

#include "steppers/differential/integrators/step_control.hpp"

namespace ecell::ode {
namespace {

using Triple = std::array<double, 3>;
using Matrix = std::array<Triple, 3>;

constexpr double sqrt6 = 2.449489742783178;
constexpr Triple nodes{(4.0 - sqrt6) / 10.0, (4.0 + sqrt6) / 10.0, 1.0};

/// The inverse of the method's matrix has the eigenvalues gamma and alpha +- i beta. With z = T w,
/// the iteration falls into one real system, for w_0, and one complex, for w_1 + i w_2.
constexpr double gamma = 3.637834252744496;
constexpr double alpha = 2.681082873627752;
constexpr double beta = 3.050430199247411;
constexpr Matrix to_stages{{{0.09443876248897524, -0.1412552950209542, -0.03002919410514742},
                            {0.2502131229653333, 0.2041293522937999, 0.3829421127572619},
                            {1.0, 1.0, 0.0}}};
constexpr Matrix from_stages{{{4.178718591551905, 0.3276828207610624, 0.5233764454994495},
                              {-4.178718591551905, -0.3276828207610624, 0.4766235545005505},
                              {-0.5028726349457869, 2.571926949855605, -0.5960392048282249}}};

/// Row k gives the coefficient of theta^(k + 1) in the cubic from the three z.
constexpr Matrix to_powers{
    {{(13.0 + 7.0 * sqrt6) / 3.0, (13.0 - 7.0 * sqrt6) / 3.0, 1.0 / 3.0},
     {(-23.0 - 22.0 * sqrt6) / 3.0, (-23.0 + 22.0 * sqrt6) / 3.0, -8.0 / 3.0},
     {(10.0 + 15.0 * sqrt6) / 3.0, (10.0 - 15.0 * sqrt6) / 3.0, 10.0 / 3.0}}};

/// The weights of the three z in a combination of the cubic's coefficients.
constexpr Triple weights_of(const Triple& powers) {
    Triple weights{};
    for (int j = 0; j < 3; ++j) {
        weights[j] =
            powers[0] * to_powers[0][j] + powers[1] * to_powers[1][j] + powers[2] * to_powers[2][j];
    }
    return weights;
}

constexpr Triple value_weights(double theta) {
    return weights_of({theta, theta * theta, theta * theta * theta});
}

constexpr Triple slope_weights(double theta) {
    return weights_of({1.0, 2.0 * theta, 3.0 * theta * theta});
}

inline Pack dot(const Triple& weights, Pack a, Pack b, Pack c) {
    return weights[0] * a + weights[1] * b + weights[2] * c;
}

inline Pack dot(const Triple& weights, const std::array<Vector, 3>& stages, std::size_t i) {
    return dot(weights, stages[0][i], stages[1][i], stages[2][i]);
}

constexpr int error_order = 4;
constexpr double radau_aim = 0.5;
constexpr double largest_growth = 8.0;
constexpr double newton_goal = 0.03;
constexpr int iteration_limit = 7;
constexpr int check_interval = 20;

}  // namespace

Radau::Radau(std::size_t size) : real_(size), complex_(2 * real_.packs()) {
    for (Stages* stages : {&z_, &w_, &f_, &accepted_, &scratch_}) {
        stages->fill(real_);
    }
}

std::unique_ptr<Scheme> Radau::clone() const {
    return std::make_unique<Radau>(*this);
}

void Radau::transfer(Archive& archive, const Workspace& work) {
    archive(accepted_, guard_, accepted_width_, accepted_error_, was_rejected_, iterations_,
            newton_rate_, wants_jacobian_, unchecked_steps_, spare_iterations_);
    archive.require(wants_jacobian_ || work.matrix.has_jacobian());
}

void Radau::restart(double /*undone*/) {
    accepted_width_ = 0.0;
    unchecked_steps_ = check_interval;
}

Attempt Radau::attempt(Workspace& work, const Span& span) {
    const double h = span.width;
    const NewtonMonitor::Verdict verdict = solve_stages(work, span);
    Attempt result{StepOutcome::collapsed, 0.3 * h};
    if (verdict == NewtonMonitor::not_finite) {
        result.status = StepOutcome::not_finite;
    } else if (verdict == NewtonMonitor::converged) {
        const double error = measure_error(work, span);
        if (!std::isfinite(error) || (error <= 1.0 && !guard_.admits(work, span.end, real_))) {
            result.status = StepOutcome::not_finite;
        } else if (error > 1.0) {
            result.next_width = h * retry_factor(error, error_order);
        } else {
            result = {StepOutcome::accepted, next_width(work, h, error)};
            for (int s = 0; s < 3; ++s) {
                accepted_[s].swap(z_[s]);
            }
            accepted_width_ = h;
            accepted_error_ = error;
            ++unchecked_steps_;
            ++work.counts.implicit_steps;
        }
    }
    if (result.status == StepOutcome::not_finite) {
        guard_.note_failure();
    }
    was_rejected_ = result.status != StepOutcome::accepted;
    return result;
}

/// Starts from the last step's cubic and an old Jacobian, and gives up each in turn if that fails.
NewtonMonitor::Verdict Radau::solve_stages(Workspace& work, const Span& span) {
    const double h = span.width;
    IterationMatrix& matrix = work.matrix;
    bool extrapolates = h <= 1.5 * largest_growth * accepted_width_;
    while (true) {
        predict(work, h, extrapolates);
        const bool is_fresh = wants_jacobian_;
        if (is_fresh) {
            renew_jacobian(work, span);
        }
        const bool is_factorised =
            std::abs(matrix.complex_shift().real() * h - alpha) < 1e-3 ||
            matrix.factorise_completely(work, gamma / h, {alpha / h, beta / h});
        if (is_factorised && unchecked_steps_ >= check_interval) {
            unchecked_steps_ = 0;
            wants_jacobian_ = !matrix.contracts(work, span.start, work.y);
            if (wants_jacobian_) {
                continue;
            }
        }
        const auto verdict = is_factorised ? iterate(work, span) : NewtonMonitor::diverged;
        if (verdict == NewtonMonitor::converged) {
            return verdict;
        }
        wants_jacobian_ = true;
        if (extrapolates && verdict == NewtonMonitor::not_finite) {
            guard_.note_failure();
            extrapolates = false;
        } else if (is_fresh) {
            return verdict;
        }
    }
}

void Radau::predict(Workspace& work, double h, bool extrapolates) {
    Matrix weights{};
    for (int s = 0; extrapolates && s < 3; ++s) {
        weights[s] = value_weights(1.0 + nodes[s] * h / accepted_width_);
        weights[s][2] -= 1.0;
    }
    for (std::size_t i = 0; i < work.packs; ++i) {
        const Pack z0 = dot(weights[0], accepted_, i);
        const Pack z1 = dot(weights[1], accepted_, i);
        const Pack z2 = dot(weights[2], accepted_, i);
        z_[0][i] = z0;
        z_[1][i] = z1;
        z_[2][i] = z2;
        w_[0][i] = dot(from_stages[0], z0, z1, z2);
        w_[1][i] = dot(from_stages[1], z0, z1, z2);
        w_[2][i] = dot(from_stages[2], z0, z1, z2);
        scratch_[0][i] = work.y[i] + z0;
        scratch_[1][i] = work.y[i] + z1;
        work.next[i] = work.y[i] + z2;
    }
}

/// The middle stage is nearer to all three than the start of the step is.
void Radau::renew_jacobian(Workspace& work, const Span& span) {
    work.matrix.update(work, span.at(nodes[1]), scratch_[1]);
    wants_jacobian_ = false;
    unchecked_steps_ = 0;
    spare_iterations_ = 0;
}

NewtonMonitor::Verdict Radau::iterate(Workspace& work, const Span& span) {
    NewtonMonitor monitor(work.relative, newton_goal, iteration_limit);
    NewtonMonitor::Verdict verdict = NewtonMonitor::proceed;
    while (verdict == NewtonMonitor::proceed) {
        verdict = monitor.judge(correct(work, span));
    }
    iterations_ = monitor.iterations();
    newton_rate_ = iterations_ > 1 ? monitor.rate() : 0.0;
    if (verdict == NewtonMonitor::stagnant) {
        return work.matrix.contracts(work, span.end, work.next) ? NewtonMonitor::converged
                                                                : NewtonMonitor::diverged;
    }
    if (verdict == NewtonMonitor::not_finite) {
        if (const auto* failed = std::ranges::find_if_not(f_, is_finite); failed != f_.end()) {
            work.error = *failed;
        }
    }
    return verdict;
}

/// One iteration from the stage values in `scratch_` and `work.next`. Returns its norm.
double Radau::correct(Workspace& work, const Span& span) {
    work.rates(span.at(nodes[0]), scratch_[0], f_[0]);
    work.rates(span.at(nodes[1]), scratch_[1], f_[1]);
    work.rates(span.end, work.next, f_[2]);

    IterationMatrix& matrix = work.matrix;
    const Vector& m0 = matrix.times_mass(w_[0], scratch_[0]);
    const Vector& m1 = matrix.times_mass(w_[1], scratch_[1]);
    const Vector& m2 = matrix.times_mass(w_[2], scratch_[2]);
    const double per_width = 1.0 / span.width;
    const double g = gamma * per_width;
    const double a = alpha * per_width;
    const double b = beta * per_width;
    for (std::size_t i = 0; i < work.packs; ++i) {
        const Pack f0 = f_[0].fresh(i);
        const Pack f1 = f_[1].fresh(i);
        const Pack f2 = f_[2].fresh(i);
        const Pack re = dot(from_stages[1], f0, f1, f2) - (a * m1[i] - b * m2[i]);
        const Pack im = dot(from_stages[2], f0, f1, f2) - (b * m1[i] + a * m2[i]);
        real_[i] = dot(from_stages[0], f0, f1, f2) - g * m0[i];
        complex_[2 * i] = {re[0], im[0]};
        complex_[2 * i + 1] = {re[1], im[1]};
    }
    matrix.solve(real_);
    matrix.solve(complex_.data());

    MaxNorm norm;
    for (std::size_t i = 0; i < work.packs; ++i) {
        const Pack d0 = real_.fresh(i);
        const Pack d1{complex_[2 * i].real(), complex_[2 * i + 1].real()};
        const Pack d2{complex_[2 * i].imag(), complex_[2 * i + 1].imag()};
        const Pack e0 = dot(to_stages[0], d0, d1, d2);
        const Pack e1 = dot(to_stages[1], d0, d1, d2);
        const Pack e2 = d0 + d1;
        w_[0][i] += d0;
        w_[1][i] += d1;
        w_[2][i] += d2;
        const Pack y = work.y[i];
        scratch_[0][i] = y + (z_[0][i] += e0);
        scratch_[1][i] = y + (z_[1][i] += e1);
        const Pack end = y + (z_[2][i] += e2);
        work.next[i] = end;
        const Pack size = max(max(abs(e0), abs(e2)), abs(e1)) * work.weight(i, end);
        work.error[i] = size;
        norm.add(size);
    }
    return norm.value();
}

/// Estimates the largest error of the cubic u within the step from its defect at two points:
///
///     e = (gamma/h M - J)^-1 (f(u) - M u')        at theta = 0.86 and theta = 0
///
/// In a stiff or algebraic component the first is the error of u at that point, which is where the
/// error of interpolating through the stages peaks. In any other it is h/gamma times the defect,
/// which to leading order is 0.86 of the largest error. The second is the usual estimate. It tends
/// to zero for stiff components, and is four times the largest error of the others, but it alone
/// sees a change of f before the first stage.
double Radau::measure_error(Workspace& work, const Span& span) {
    constexpr double theta = 0.86;
    constexpr Triple value = value_weights(theta);
    constexpr Triple slope = slope_weights(theta);
    const double per_width = 1.0 / span.width;
    for (std::size_t i = 0; i < work.packs; ++i) {
        scratch_[0][i] = work.y[i] + dot(value, z_, i);
        scratch_[1][i] = per_width * dot(slope, z_, i);
    }
    work.rates(span.at(theta), scratch_[0], f_[0]);
    const Vector& change = work.matrix.times_mass(scratch_[1], scratch_[2]);
    for (std::size_t i = 0; i < work.packs; ++i) {
        real_[i] = f_[0].fresh(i) - change[i];
    }
    work.matrix.solve(real_);
    find_first_defect(work, span, f_[1]);
    work.matrix.solve(f_[1]);
    MaxNorm norm;
    for (std::size_t i = 0; i < work.packs; ++i) {
        const Pack weight = work.weight(i, work.next[i]);
        const Pack inner = abs(real_[i]) * weight;
        const Pack first = 0.25 * abs(f_[1].fresh(i)) * weight;
        work.error[i] = max(inner, first);
        norm.add(inner);
        norm.add(first);
    }
    if (!std::isfinite(norm.value()) && !is_finite(f_[0])) {
        work.error = f_[0];
    }
    return norm.value();
}

/// At theta = 0. The cubic of the step before ends with M u' = f, which saves an evaluation.
void Radau::find_first_defect(Workspace& work, const Span& span, Vector& defect) {
    constexpr Triple at_start = slope_weights(0.0);
    constexpr Triple at_end = slope_weights(1.0);
    // The slope over a far shorter step may be mostly the error of its iteration.
    const bool continues = span.width < 2.0 * largest_growth * accepted_width_;
    if (!continues) {
        work.rates(span.start, work.y, defect);
    }
    const double before = continues ? 1.0 / accepted_width_ : 0.0;
    const double now = 1.0 / span.width;
    for (std::size_t i = 0; i < work.packs; ++i) {
        scratch_[1][i] = before * dot(at_end, accepted_, i) - now * dot(at_start, z_, i);
    }
    const Vector& kink = work.matrix.times_mass(scratch_[1], scratch_[2]);
    for (std::size_t i = 0; i < work.packs; ++i) {
        defect[i] = continues ? kink[i] : kink[i] + defect[i];
    }
}

/// Also decides whether the next step gets a new Jacobian.
double Radau::next_width(const Workspace& work, double h, double error) {
    double factor = step_factor(error * (1.0 / radau_aim), error_order);
    if (h > 0.2 * accepted_width_ && accepted_width_ > 0.0) {
        // Follow a trend towards shorter steps: Gustafsson (1994), ACM Trans. Math. Softw. 20:496.
        const double trend =
            h / accepted_width_ * step_factor(error / std::max(accepted_error_, 0.01), error_order);
        factor *= std::clamp(trend, 0.3, 1.0);
    }
    factor = std::min(factor, was_rejected_ ? 1.0 : iterations_ > 4 ? 1.5 : largest_growth);

    constexpr double both = 1.0 + IterationMatrix::complex_cost;
    const IterationMatrix::Costs& costs = work.matrix.costs();
    const double iteration = 3.0 * costs.rates + both * costs.solve + 30.0 * work.size;
    const double factorise = both * costs.factorise;
    const double worthwhile = 1.0 + std::min(1.0, 0.1 * factorise / iteration);
    const bool holds = factor > 0.92 && factor < worthwhile;
    const double renewal = costs.jacobian + (holds ? factorise : 0.0);
    spare_iterations_ += std::max(0, iterations_ - 2);
    wants_jacobian_ =
        spare_iterations_ * iteration >= renewal || (renewal < iteration && newton_rate_ > 1e-4);
    return holds && !wants_jacobian_ ? h : factor * h;
}

void Radau::interpolate(const Workspace& work, Interpolant& result) const {
    CoefficientWriter writer(result, 3);
    for (std::size_t i = 0; i < work.packs; ++i) {
        writer.set(0, i, work.next[i]);
        for (int k = 0; k < 3; ++k) {
            writer.set(k + 1, i, dot(to_powers[k], accepted_, i));
        }
    }
}

}  // namespace ecell::ode
