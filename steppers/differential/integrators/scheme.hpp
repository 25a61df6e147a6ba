#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <string_view>

#include "steppers/differential/integrators/integrator.hpp"
#include "steppers/differential/integrators/iteration_matrix.hpp"
#include "steppers/differential/integrators/vector.hpp"

namespace ecell::ode {

/// The times of one step. Rounding may make `end` differ from start + width.
struct Span {
    double start = 0.0;
    double width = 0.0;
    double end = 0.0;

    [[nodiscard]] double at(double theta) const {
        return theta == 1.0 ? end : std::min(start + theta * width, end);
    }
};

/// What an Integrator shares with its Schemes.
struct Workspace {
    explicit Workspace(const IntegratorSettings& settings);

    void set_tolerance(const Tolerance& tolerance);
    void rates(double t, const Vector& at, Vector& f) {
        ++counts.rate_evaluations;
        system->rates(t, at.values(), f.values());
    }
    /// The reciprocal of the error allowed in Pack i, for a step from y to `end`.
    [[nodiscard]] Pack weight(std::size_t i, Pack end) const {
        return 1.0 / (absolute[i] + relative * max(abs(y[i]), abs(end)));
    }
    /// The component whose `error` is not finite, or else largest.
    [[nodiscard]] std::size_t culprit() const;

    std::size_t size;
    std::size_t packs;
    bool has_mass;
    OdeSystem* system = nullptr;  ///< Valid during one Integrator::step
    double relative = 0.0;
    Vector absolute;

    Vector y;
    Vector next;   ///< The end of the step under way; once that is accepted, its start
    Vector error;  ///< Of the latest attempt, as a multiple of the tolerance
    IterationMatrix matrix;
    IntegratorCounts counts;
};

struct Attempt {
    StepOutcome::Status status = StepOutcome::accepted;  ///< Or what to report if no step will do
    double next_width = 0.0;
};

/// A formula for one step, with the history that it keeps. The Integrator around it owns time.
class Scheme {
public:
    virtual ~Scheme() = default;
    [[nodiscard]] virtual std::unique_ptr<Scheme> clone() const = 0;
    /// `work` has been passed already.
    virtual void transfer(Archive& archive, const Workspace& work) = 0;
    [[nodiscard]] virtual std::string_view name() const = 0;

    [[nodiscard]] virtual bool reads_tolerance() const { return true; }

    /// Tells that y or f has jumped, and that the last `undone` of time was taken back.
    virtual void restart(double undone) = 0;
    /// Tries a step from `work.y` to `work.next`. The caller swaps the two if it is accepted.
    [[nodiscard]] virtual Attempt attempt(Workspace& work, const Span& span) = 0;
    /// Sets the degree and coefficients of the dense output of the step just accepted.
    virtual void interpolate(const Workspace& work, Interpolant& result) const = 0;
};

/// Writes the coefficients of an Interpolant a Pack at a time. It must have room for them.
class CoefficientWriter {
public:
    CoefficientWriter(Interpolant& interpolant, int degree)
        : size_(interpolant.size), coefficients_(interpolant.coefficients.data()) {
        interpolant.degree = degree;
    }

    void set(int power, std::size_t pack, Pack values) {
        double* target = coefficients_ + power * size_ + 2 * pack;
        target[0] = values[0];
        if (2 * pack + 1 < size_) {
            target[1] = values[1];
        }
    }

private:
    std::size_t size_;
    double* coefficients_;
};

}  // namespace ecell::ode
