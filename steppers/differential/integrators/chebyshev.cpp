#include "steppers/differential/integrators/chebyshev.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "steppers/differential/integrators/scheme.hpp"
#include "steppers/differential/integrators/step_control.hpp"

namespace ecell::ode {
namespace {

using Polynomial = chebyshev::Polynomial<double>;

class Chebyshev final : public Scheme {
public:
    explicit Chebyshev(std::size_t size)
        : first_(size), last_(size), departure_(size), earlier_(size) {}

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override {
        return std::make_unique<Chebyshev>(*this);
    }
    void transfer(Archive& archive, const Workspace& /*work*/) override {
        archive(first_, last_, control_, radius_, age_, is_restarted_, has_stepped_);
        archive.require(radius_ >= 0.0);
    }
    [[nodiscard]] std::string_view name() const override { return "rkc"; }

    void restart(double /*undone*/) override {
        is_restarted_ = true;
        has_stepped_ = false;
    }

    Attempt attempt(Workspace& work, const Span& span) override {
        if (std::exchange(has_stepped_, false)) {
            first_.swap(last_);
        }
        if (std::exchange(is_restarted_, false)) {
            work.rates(span.start, work.y, first_);
            age_ = chebyshev::steps_per_estimate;
        }
        if (age_ >= chebyshev::steps_per_estimate) {
            estimate_radius(work, span.start);
        }
        const double most =
            std::min(chebyshev::most_stages, std::sqrt(work.relative / chebyshev::rounding));
        const double longest = (most * most - 1.0) / (chebyshev::reach * radius_);
        if (span.width > longest) {
            return {StepOutcome::collapsed, 0.9 * longest};
        }
        take_stages(work, span,
                    1 + static_cast<int>(std::sqrt(1.0 + chebyshev::reach * span.width * radius_)));
        const double error = measure_error(work, span.width);
        has_stepped_ = error <= 1.0;
        age_ = has_stepped_ ? age_ + 1.0 : chebyshev::steps_per_estimate;
        if (!std::isfinite(error)) {
            return {StepOutcome::not_finite, 0.2 * span.width};
        }
        return {has_stepped_ ? StepOutcome::accepted : StepOutcome::collapsed,
                std::min(span.width * control_.factor(error, 3), 0.9 * longest)};
    }

    /// Hermite's cubic.
    void interpolate(const Workspace& work, Interpolant& result) const override {
        CoefficientWriter writer(result, 3);
        for (std::size_t i = 0; i < work.packs; ++i) {
            const Pack change = work.y[i] - work.next[i];
            const Pack first = result.width * first_[i];
            const Pack cubic = first + result.width * last_[i] - 2.0 * change;
            writer.set(0, i, work.next[i]);
            writer.set(1, i, first);
            writer.set(2, i, change - first - cubic);
            writer.set(3, i, cubic);
        }
    }

private:
    void estimate_radius(Workspace& work, double t) {
        work.matrix.update(work, t, work.y);
        double estimate = work.matrix.spectral_radius(work);
        for (int round = 1; round < chebyshev::most_rounds; ++round) {
            const double before = std::exchange(estimate, work.matrix.spectral_radius(work));
            if (std::abs(estimate - before) <= chebyshev::settled * estimate) {
                break;
            }
        }
        radius_ = std::isfinite(estimate) ? chebyshev::margin * estimate : 0.0;
        age_ = 0.0;
    }

    void take_stages(Workspace& work, const Span& span, int stages) {
        const double w0 = chebyshev::w0<double>(stages);
        const std::pair<Polynomial, Polynomial> start{{1.0, 0.0, 0.0}, {w0, 1.0, 0.0}};
        auto [before, polynomial] = start;
        for (int j = 2; j <= stages; ++j) {
            before = std::exchange(polynomial, polynomial.next(before, w0));
        }
        const double w1 = polynomial.w1();
        std::tie(before, polynomial) = start;
        double b = chebyshev::first_b(w0), earlier_b = b;
        double theta = b * w1, earlier_theta = 0.0;
        for (std::size_t i = 0; i < work.packs; ++i) {
            earlier_[i] = Pack{};
            departure_[i] = theta * span.width * first_[i];
            work.next[i] = work.y[i] + departure_[i];
        }
        for (int j = 2; j <= stages; ++j) {
            work.rates(span.at(theta), work.next, last_);
            before = std::exchange(polynomial, polynomial.next(before, w0));
            const chebyshev::Stage stage(w0, w1, polynomial.b(), b, earlier_b, before.value);
            for (std::size_t i = 0; i < work.packs; ++i) {
                earlier_[i] = stage.departure(departure_[i], earlier_[i], span.width,
                                              last_.fresh(i), first_[i]);
                work.next[i] = work.y[i] + earlier_[i];
            }
            departure_.swap(earlier_);
            earlier_b = std::exchange(b, polynomial.b());
            earlier_theta =
                std::exchange(theta, stage.departure(theta, earlier_theta, 1.0, 1.0, 1.0));
        }
        work.rates(span.end, work.next, last_);
    }

    double measure_error(Workspace& work, double h) const {
        MaxNorm norm;
        for (std::size_t i = 0; i < work.packs; ++i) {
            work.error[i] = chebyshev::error(departure_[i], h, first_[i], last_.fresh(i)) *
                                work.weight(i, work.next[i]) +
                            0.0 * work.next[i];
            norm.add(work.error[i]);
        }
        return norm.value();
    }

    Vector first_;  ///< The rates at the start of the step
    Vector last_;   ///< And at the latest stage
    Vector departure_;
    Vector earlier_;
    ExplicitControl control_;
    double radius_ = 0.0;
    double age_ = 0.0;  ///< Of that estimate, in steps
    bool is_restarted_ = true;
    bool has_stepped_ = false;  ///< Whether the latest attempt was accepted
};

}  // namespace

std::unique_ptr<Scheme> make_chebyshev_scheme(std::size_t size) {
    return std::make_unique<Chebyshev>(size);
}

}  // namespace ecell::ode
