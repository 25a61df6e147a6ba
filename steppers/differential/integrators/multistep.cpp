#include "steppers/differential/integrators/multistep.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "libecs/clone_ptr.hpp"
#include "steppers/differential/integrators/newton.hpp"

namespace ecell::ode {
namespace {

constexpr int most_points = 5;
using Polynomial = std::array<double, most_points>;
using Basis = std::array<Polynomial, most_points>;
using Points = std::array<Vector, most_points>;

/// Lagrange's polynomials in theta for the nodes 1 - j spacing, j = first..last.
Basis lagrange_basis(int first, int last, double spacing) {
    Basis basis{};
    for (int j = first; j <= last; ++j) {
        Polynomial& p = basis[j];
        p[0] = 1.0;
        for (int m = first; m <= last; ++m) {
            for (int k = most_points - 1; m != j && k >= 0; --k) {
                p[k] =
                    ((k > 0 ? p[k - 1] : 0.0) - (1.0 - m * spacing) * p[k]) / ((m - j) * spacing);
            }
        }
    }
    return basis;
}

/// The dense output is the polynomial that defines the method: for Gear's the one through the
/// values, for Adams's the integral of the one through the rates.
Basis dense_basis(const MultistepTable& table) {
    if (table.family == MultistepTable::gear) {
        return lagrange_basis(0, table.order, 1.0);
    }
    const int first = table.family == MultistepTable::adams_bashforth ? 1 : 0;
    Basis basis = lagrange_basis(first, first + table.order - 1, 1.0);
    for (Polynomial& p : basis) {
        for (int k = most_points - 1; k >= 0; --k) {
            p[k] = k > 0 ? p[k - 1] / k : 0.0;
        }
    }
    return basis;
}

class Multistep final : public Scheme {
public:
    Multistep(const MultistepTable& table, std::size_t size, std::unique_ptr<Integrator> starter)
        : table_(table),
          is_gear_(table.family == MultistepTable::gear),
          depth_(table.family == MultistepTable::adams_moulton ? std::max(1, table.order - 1)
                                                               : table.order),
          dense_(dense_basis(table)),
          sampled_(lagrange_basis(0, table.order, 1.0 / table.order)),
          starter_(std::move(starter)),
          known_(size),
          change_(size),
          scratch_(size) {
        points_.fill(known_);
        samples_.fill(known_);
    }

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override {
        return std::make_unique<Multistep>(*this);
    }
    void transfer(Archive& archive, const Workspace& work) override {
        starter_->transfer(archive, *work.system);
        archive(points_, samples_, change_, count_, width_, was_started_);
    }
    [[nodiscard]] std::string_view name() const override { return table_.name; }

    void restart(double /*undone*/) override { count_ = 0; }

    Attempt attempt(Workspace& work, const Span& span) override {
        // Widths on one grid differ by the rounding of its points.
        const double rounding = 4.0 * std::numeric_limits<double>::epsilon() * std::abs(span.end);
        if (std::abs(span.width - width_) > rounding) {
            count_ = std::min(count_, 1);
        }
        width_ = span.width;
        for (int j = depth_; j > 0; --j) {
            points_[j].swap(points_[j - 1]);
        }
        if (count_ == 0 || table_.family != MultistepTable::adams_moulton || was_started_) {
            record_start(work, span);
        }
        count_ = std::clamp(count_, 1, depth_);
        was_started_ = count_ < depth_;
        const StepOutcome::Status status = was_started_ ? start(work, span) : advance(work, span);
        ++count_;
        return {status};
    }

    void interpolate(const Workspace& work, Interpolant& result) const override {
        const Basis& basis = was_started_ ? sampled_ : dense_;
        const Points& points = was_started_ ? samples_ : points_;
        const bool of_values = was_started_ || is_gear_;
        CoefficientWriter writer(result, table_.order);
        for (std::size_t i = 0; i < work.packs; ++i) {
            writer.set(0, i, work.next[i]);
            for (int k = 1; k <= table_.order; ++k) {
                Pack sum{};
                for (int j = 0; j <= table_.order; ++j) {
                    sum += basis[j][k] *
                           (of_values ? points[j][i] - work.next[i] : width_ * points[j][i]);
                }
                writer.set(k, i, sum);
            }
        }
    }

private:
    void record_start(Workspace& work, const Span& span) {
        if (is_gear_) {
            points_[1] = work.y;
        } else if (table_.b[1] != 0.0) {
            work.rates(span.start, work.y, points_[1]);
        }
    }

    /// Lets the starter cross the step, and samples its dense output at even spaces.
    StepOutcome::Status start(Workspace& work, const Span& span) {
        const IntegratorCounts before = starter_->counts();
        const Tolerance tolerance{work.relative, {work.absolute.values(), work.size}};
        starter_->restart(span.start, work.y.values());
        starter_->propose(2.0 * span.width);
        StepOutcome outcome;
        int j = table_.order - 1;
        while (starter_->time() < span.end && outcome.status == StepOutcome::accepted) {
            outcome = starter_->step(*work.system, tolerance, span.end);
            for (; j > 0 && outcome.status == StepOutcome::accepted; --j) {
                const double t = span.at(1.0 - static_cast<double>(j) / table_.order);
                if (t > starter_->time()) {
                    break;
                }
                starter_->interpolant().values(t, samples_[j].values());
            }
        }
        for (const auto count : {&IntegratorCounts::rate_evaluations, &IntegratorCounts::jacobians,
                                 &IntegratorCounts::factorisations}) {
            work.counts.*count += starter_->counts().*count - before.*count;
        }
        std::ranges::copy(starter_->state(), work.next.values());
        samples_[0] = work.next;
        samples_[table_.order] = work.y;
        std::fill_n(work.error.values(), work.size, 0.0);
        work.error.values()[outcome.culprit] = 1.0;
        return outcome.status;
    }

    StepOutcome::Status advance(Workspace& work, const Span& span) {
        for (std::size_t i = 0; i < work.packs; ++i) {
            Pack sum{};
            for (int j = 1; j <= depth_; ++j) {
                sum += is_gear_ ? table_.a[j] * (points_[j][i] - work.y[i])
                                : span.width * table_.b[j] * points_[j][i];
            }
            known_[i] = work.y[i] + sum;
        }
        if (!is_finite(known_)) {
            work.error = known_;
            return StepOutcome::not_finite;
        }
        if (table_.b[0] == 0.0) {
            work.next.swap(known_);
            return StepOutcome::accepted;
        }
        const double shift = 1.0 / (table_.b[0] * span.width);
        const StepOutcome::Status status = solve(work, span.end, shift);
        for (std::size_t i = 0; i < work.packs; ++i) {
            // The rate that the formula implies is free of the noise that stiffness puts into f.
            points_[0][i] = is_gear_ ? work.next[i] : shift * (work.next[i] - known_[i]);
        }
        work.counts.implicit_steps += status == StepOutcome::accepted ? 1 : 0;
        return status;
    }

    /// Solves shift M (next - known) = f(t, next). The step cannot be shortened, so Newton's
    /// iteration gets a new Jacobian whenever it is slow, and backs off from undefined rates.
    StepOutcome::Status solve(Workspace& work, double t, double shift) {
        constexpr int iteration_limit = 100;
        constexpr double goal = 1e-3;
        IterationMatrix& matrix = work.matrix;
        work.next = work.y;
        NewtonMonitor monitor(work.relative, goal, iteration_limit);
        bool wants_jacobian = true;
        for (int iteration = 0; iteration < iteration_limit; ++iteration) {
            work.rates(t, work.next, work.error);
            if (!is_finite(work.error)) {
                if (iteration == 0) {
                    break;
                }
                retreat(work, 0.5);
                continue;
            }
            if (wants_jacobian) {
                matrix.update(work, t, work.next);
                if (!matrix.factorise_completely(work, shift)) {
                    break;
                }
            }
            const NewtonMonitor::Verdict verdict = monitor.judge(correct(work, shift));
            if (verdict == NewtonMonitor::converged ||
                (verdict == NewtonMonitor::stagnant && matrix.contracts(work, t, work.next))) {
                return StepOutcome::accepted;
            }
            const bool was_stale = !wants_jacobian;
            wants_jacobian = monitor.iterations() > 1 && monitor.rate() > 0.05;
            if (was_stale && wants_jacobian) {
                // Such a correction can overshoot towards another root, with negative amounts.
                retreat(work, 1.0);
                monitor = NewtonMonitor(work.relative, goal, iteration_limit);
            }
        }
        return is_finite(work.error) ? StepOutcome::collapsed : StepOutcome::not_finite;
    }

    /// Takes back a part of the latest correction.
    void retreat(Workspace& work, double part) {
        for (std::size_t i = 0; i < work.packs; ++i) {
            work.next[i] -= part * change_[i];
            change_[i] *= 1.0 - part;
        }
    }

    /// One iteration from the rates in `work.error`. Returns its norm.
    double correct(Workspace& work, double shift) {
        for (std::size_t i = 0; i < work.packs; ++i) {
            change_[i] = work.next[i] - known_[i];
        }
        const Vector& moved = work.matrix.times_mass(change_, scratch_);
        for (std::size_t i = 0; i < work.packs; ++i) {
            change_[i] = work.error[i] - shift * moved[i];
        }
        work.matrix.solve(change_);
        MaxNorm norm;
        for (std::size_t i = 0; i < work.packs; ++i) {
            work.next[i] += change_[i];
            work.error[i] = change_[i] * work.weight(i, work.next[i]);
            norm.add(work.error[i]);
        }
        return norm.value();
    }

    MultistepTable table_;
    bool is_gear_;
    int depth_;  ///< The points behind that the formula needs
    Basis dense_;
    Basis sampled_;
    ClonePtr<Integrator> starter_;

    Points points_;  ///< y_j for Gear's methods, f_j for Adams's
    Points samples_;
    Vector known_;  ///< The terms of the formula that come from the points behind
    Vector change_;
    Vector scratch_;
    int count_ = 0;  ///< Evenly spaced points up to y
    double width_ = 0.0;
    bool was_started_ = false;  ///< Whether the starter took the latest step
};

}  // namespace

std::unique_ptr<Scheme> make_multistep_scheme(const MultistepTable& table, std::size_t size,
                                              std::unique_ptr<Integrator> starter) {
    return std::make_unique<Multistep>(table, size, std::move(starter));
}

}  // namespace ecell::ode
