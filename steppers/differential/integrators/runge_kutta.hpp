#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "libecs/parallel.hpp"
#include "steppers/differential/integrators/scheme.hpp"
#include "steppers/differential/integrators/step_control.hpp"
#include "steppers/differential/integrators/tableaus.hpp"

namespace ecell::ode {

/// The explicit method of a Tableau. Each stage is one loop, with its zero coefficients left out.
template <const Tableau& table>
class RungeKutta final : public Scheme {
public:
    explicit RungeKutta(std::size_t size) : stage_(size) { k_.fill(stage_); }

    [[nodiscard]] std::unique_ptr<Scheme> clone() const override {
        return std::make_unique<RungeKutta>(*this);
    }
    void transfer(Archive& archive, const Workspace& /*work*/) override {
        archive(stage_, k_, control_);
        archive.within(first_stage_, FirstStage::in_last);
    }
    [[nodiscard]] std::string_view name() const override { return table.name; }

    [[nodiscard]] bool reads_tolerance() const override { return is_adaptive; }

    void restart(double /*undone*/) override { first_stage_ = FirstStage::unknown; }

    Attempt attempt(Workspace& work, const Span& span) override {
        if (first_stage_ == FirstStage::in_last) {
            k_[0].swap(k_[last]);
        } else if (first_stage_ == FirstStage::unknown) {
            work.rates(span.start, work.y, k_[0]);
        }
        [&]<int... s>(std::integer_sequence<int, s...>) {
            (stage<s + 1>(work, span), ...);
        }
        (std::make_integer_sequence<int, last>());

        first_stage_ = FirstStage::in_place;
        const double error = measure_error(work, span.width);
        if (!std::isfinite(error)) {
            blame_first_failure(work);
            return {StepOutcome::not_finite, 0.2 * span.width};
        }
        Attempt result;
        if constexpr (is_adaptive) {
            result = {error > 1.0 ? StepOutcome::collapsed : StepOutcome::accepted,
                      span.width * control_.factor(error, table.error_order)};
        }
        if (result.status == StepOutcome::accepted) {
            first_stage_ = uses_end_rate ? FirstStage::in_last : FirstStage::unknown;
        }
        return result;
    }

    void interpolate(const Workspace& work, Interpolant& result) const override {
        const double h = result.width;
        CoefficientWriter writer(result, table.dense_degree);
        for (std::size_t i = 0; i < work.packs; ++i) {
            const Pack change = work.y[i] - work.next[i];
            writer.set(0, i, work.next[i]);
            if constexpr (table.dense_degree == 1) {
                writer.set(1, i, change);
            } else {
                const Pack first = h * k_[0][i];
                const Pack cubic = first + h * k_[last][i] - 2.0 * change;
                const Pack quartic = h * combine<table.d>(i);
                writer.set(1, i, first);
                writer.set(2, i, change - first - cubic + quartic);
                writer.set(3, i, cubic - 2.0 * quartic);
                writer.set(4, i, quartic);
            }
        }
    }

    /// Estimates the spectral radius of df/dy from two stages at the end of the latest attempt.
    /// Hairer & Wanner (1996), Solving Ordinary Differential Equations II, section IV.2.
    [[nodiscard]] double spectral_radius(const Workspace& work) const {
        static_assert(table.c[last - 1] == 1.0);
        Pack rates{};
        Pack values{};
        for (std::size_t i = 0; i < work.packs; ++i) {
            const Pack weight = work.weight(i, work.next[i]);
            const Pack rate = weight * (k_[last][i] - k_[last - 1][i]);
            const Pack value = weight * (work.next[i] - stage_[i]);
            rates += rate * rate;
            values += value * value;
        }
        const double distance = values[0] + values[1];
        return distance > 0.0 ? std::sqrt((rates[0] + rates[1]) / distance) : 0.0;
    }

private:
    enum class FirstStage { unknown, in_place, in_last };

    static constexpr int last = table.stages;
    static constexpr bool is_adaptive = table.error_order > 0;
    static constexpr bool uses_end_rate = table.dense_degree > 1;
    static constexpr Tableau::Row error_weights = [] {
        Tableau::Row difference{};
        for (int j = 0; j <= last; ++j) {
            difference[j] = table.a[last][j] - table.embedded[j];
        }
        return difference;
    }();

    /// The sum over j of row_j k_j in Pack i, where the rates have just written k_newest.
    template <Tableau::Row row, int newest = -1, int j = last>
    [[nodiscard, gnu::always_inline]] Pack combine(std::size_t i) const {
        if constexpr (j < 0) {
            return -Pack{};  // Adding -0 changes nothing, so it is left out.
        } else if constexpr (row[j] == 0.0) {
            return combine<row, newest, j - 1>(i);
        } else {
            return combine<row, newest, j - 1>(i) +
                   row[j] * (j == newest ? k_[j].fresh(i) : k_[j][i]);
        }
    }

    template <int s>
    void stage(Workspace& work, const Span& span) {
        Vector& target = s == last ? work.next : stage_;
        const double h = span.width;
        for_ranges(work.packs, [this, &work, &target, h](std::size_t first, std::size_t end) {
            for (std::size_t i = first; i < end; ++i) {
                target[i] = work.y[i] + h * combine<table.a[s], s - 1>(i);
            }
        });
        if constexpr (s < last || uses_end_rate) {
            work.rates(span.at(table.c[s]), target, k_[s]);
        }
    }

    /// Without an embedded method this is 0. It is infinite if the step is not finite.
    double measure_error(Workspace& work, double h) const {
        return largest_over_ranges(
            // NOLINTNEXTLINE(clang-diagnostic-unused-lambda-capture): only some tableaus use `this`
            work.packs, [=, this, &work](std::size_t first, std::size_t end) {
                MaxNorm norm;
                for (std::size_t i = first; i < end; ++i) {
                    Pack error = 0.0 * work.next[i];
                    if constexpr (is_adaptive) {
                        error += h * combine<error_weights, last>(i) * work.weight(i, work.next[i]);
                        work.error[i] = error;
                    }
                    if constexpr (uses_end_rate && (!is_adaptive || error_weights[last] == 0.0)) {
                        error += 0.0 * k_[last].fresh(i);
                    }
                    norm.add(error);
                }
                return norm.value();
            });
    }

    /// A NaN spreads from stage to stage, so its source shows only in the first that has one.
    void blame_first_failure(Workspace& work) const {
        const auto failed = std::ranges::find_if_not(k_, is_finite);
        if (failed != k_.end()) {
            work.error = *failed;
        } else if (!is_finite(work.next)) {
            work.error = work.next;
        }
    }

    Vector stage_;
    std::array<Vector, last + 1> k_;
    FirstStage first_stage_ = FirstStage::unknown;
    ExplicitControl control_;
};

}  // namespace ecell::ode
