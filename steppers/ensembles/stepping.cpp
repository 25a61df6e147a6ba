#include "steppers/ensembles/stepping.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "steppers/differential/integrators/limits.hpp"

namespace ecell::wide {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr double aimed_error = 0.35;  ///< As a part of the tolerance
constexpr double most_unresolved_attempts = 20'000;
constexpr double reviews_per_rounding = 32;

/// x^p near x = 1, for |p| < 1, as its Pade approximant. With square roots it gives the powers that
/// step control needs from operations that every device rounds alike.
Expr rough_power(Expr x, double p) {
    return ((1.0 - p) + (1.0 + p) * x) / ((1.0 + p) + (1.0 - p) * x);
}

Exprs initial_units(Writer& writer, Formulas& formulas, const Network& network,
                    std::span<const Slot> slots) {
    std::vector<NodeId> units(slots.size());
    std::ranges::transform(slots, units.begin(),
                           [&](Slot slot) { return network.slots[slot].unit; });
    return formulas.at(units, writer[var::time], formulas.state(), false);
}

}  // namespace

Stepping::Stepping(Writer& writer, const Subject& subject, const Equations& equations,
                   bool has_atol)
    : writer(writer),
      formulas(writer, subject, equations.graph(), equations.moves),
      y(formulas.state()),
      f(writer.variables(Life::run, y.size())),
      tolerances(writer, y, initial_units(writer, formulas, *subject.network, equations.moves),
                 equations.regrows, has_atol),
      equations_(equations),
      outputs_(subject.outputs(formulas.source())),
      timetable_(writer, formulas, equations),
      start_time_(writer.variable(Life::run)),
      step_(writer.variable(Life::run)),
      memory_(writer.variable(Life::run)),
      was_rejected_(writer.variable(Life::run)),
      unresolved_(writer.variable(Life::run)),
      attempts_(writer.variable(Life::run)),
      reviews_(writer.variable(Life::run)) {
    writer.recipe().suspects = equations.moves;
    formulas.check_size(equations.whole.rates, 10 * size());
}

Exprs Stepping::rates(Expr time, const Exprs& state) {
    return formulas.at(equations_.whole.rates, time, state);
}

Expr Stepping::time_at(const Span& span, double theta) {
    return theta == 1.0 ? span.end : smaller(writer[var::time] + theta * span.width, span.end);
}

/// A step that the time cannot resolve is taken all the same, while the clock all but stands still.
/// This carries a fast transient at a late time, and soon runs out at a singularity.
Span Stepping::begin(Expr step) {
    const Expr t = writer[var::time];
    const Expr end = smaller(timetable_.stop(), t + step);
    const Expr is_resolved = step > 16.0 * epsilon * abs(t);
    Changes changes{{unresolved_, select(is_resolved, 0.0, unresolved_ + 1.0)}};
    const Span span{
        writer.keep(changes, select(is_resolved, end - t, smaller(step, timetable_.stop() - t))),
        writer.keep(changes, end)};
    writer.assign(changes);
    return span;
}

/// The largest error in units of its tolerance; NaN if anything is not finite.
Expr Stepping::error_norm(const Attempt& attempt) const {
    const Exprs ratios = each(size(), [&](std::size_t i) {
        return abs(attempt.errors[i]) /
               tolerances.allowance(i, larger(abs(y[i]), abs(attempt.next[i])));
    });
    const Expr all = sum(each(size(), [&](std::size_t i) {
        return ratios[i] + (attempt.next[i] + attempt.next_rates[i]);
    }));
    return largest(ratios) + 0.0 * all;
}

/// See DifferentialFlow::avoid_poles.
Expr Stepping::passes_pole(const Span& span, const Exprs& next) {
    const Expr t = writer[var::time];
    if (equations_.denominators.empty()) {
        return t.constant(0.0);
    }
    const Exprs before = formulas.at(equations_.denominators, t, y);
    const Exprs after = formulas.at(equations_.denominators, span.end, next);
    const Expr least = smallest(
        each(before.size(), [&](std::size_t k) { return smaller(before[k] * after[k], 0.0); }));
    return (least < 0.0) & (span.width >= 1e-10 * t);
}

/// The proportional-integral control of ExplicitControl. Returns whether the step is accepted.
Expr Stepping::control(Changes& changes, const Span& span, const Attempt& attempt) {
    const Expr error = error_norm(attempt);
    const Expr is_sound = attempt.is_sound & !passes_pole(span, attempt.next);
    const Expr is_accepted = (error <= 1.0) & is_sound;

    const bool is_high = attempt.error_order > 3;
    const double degree = is_high ? 8.0 : 4.0;
    const Expr fourth_root = sqrt(sqrt(error * (1.0 / aimed_error)));
    const Expr root = is_high ? sqrt(fourth_root) : fourth_root;
    const Expr half = rough_power(root, -0.5 * degree * 0.85 / attempt.error_order);
    const Expr factor = half * half;

    const Expr grown =
        span.width * smaller(factor * memory_, select(was_rejected_, 1.0, error.constant(10.0)));
    const Expr is_cut = span.end >= timetable_.stop();
    const Expr retry =
        select(error <= 1.0, 0.5, select(error < HUGE_VAL, larger(smaller(factor, 0.9), 0.1), 0.2));
    changes.add(step_, select(is_accepted, select(is_cut, larger(grown, step_), grown),
                              span.width * retry));
    const Expr memory =
        rough_power(larger(root, std::exp2(-8.0 / degree)), degree * 0.2 / attempt.error_order);
    changes.add(memory_, select(is_accepted, memory, memory_));
    changes.add(was_rejected_, !is_accepted);
    return is_accepted;
}

void Stepping::write_rows(const Span& span, const Attempt& attempt) {
    const Expr due = writer[var::due];
    const std::vector<Slot> read = formulas.source().slots_read(outputs_);
    Changes changes;
    const Expr theta =
        smaller((due - writer[var::time]) * writer.keep(changes, 1.0 / span.width), 1.0);
    const Exprs between = each(size(), [&](std::size_t i) {
        if (!std::ranges::binary_search(read, equations_.moves[i])) {
            return y[i];
        }
        const Exprs coefficients = attempt.dense(i);
        Expr change = theta.constant(0.0);
        for (auto each = coefficients.rbegin(); each != coefficients.rend(); ++each) {
            change = (change + writer.keep(changes, *each)) * theta;
        }
        return y[i] + change;
    });
    writer.assign(changes);
    writer.record(span.end, formulas.at(outputs_, due, between, false));
}

/// Whether a run that has come to `time` goes on as it is. Near t = 0 a step can be resolved
/// however short it is, so a collapse there shows only as a crawl.
Expr Stepping::next_status(Expr time) const {
    const Expr steps = writer[var::steps];
    const Expr least = larger(select(steps > 16.0, writer[var::min_step], 0.0), ode::shortest_step);
    const Expr is_stuck = (!(wanted_step() >= least)) | (unresolved_ > most_unresolved_attempts) |
                          ((steps > 1e4) & (time < 1e-30));
    return select(time >= writer[var::end_time], finished,
                  select(steps >= writer[var::max_steps], out_of_steps,
                         select(is_stuck, blaming, writer[var::status])));
}

void Stepping::conclude(int script, const Span& span, const Attempt& attempt,
                        const Writer::Body& review) {
    const Expr t = writer[var::time];
    Changes changes;
    const Expr accepts = control(changes, span, attempt);
    const auto count = [&](Slot counter, Expr more) {
        changes.add(writer[counter], writer[counter] + more);
    };
    count(var::steps, accepts);
    count(var::rejections, !accepts);
    count(var::evaluations, attempt.evaluations);
    if (attempt.is_implicit) {
        count(var::implicit_steps, accepts);
        count(var::implicit_attempts, t.constant(1.0));
    }
    const Expr reach = writer.keep(changes, select(accepts, span.end, t));
    const Expr has_rows = writer.keep(changes, accepts & (writer[var::due] <= span.end));
    writer.assign(changes);
    writer.when(has_rows, [&] { write_rows(span, attempt); });

    changes = {{t, reach}, {writer[var::method], t.constant(script)}};
    for (std::size_t i = 0; i < size(); ++i) {
        changes.add(y[i], select(was_rejected_, y[i], attempt.next[i]));
        changes.add(f[i], select(was_rejected_, f[i], attempt.next_rates[i]));
    }
    const Expr status = next_status(reach);
    const Expr goes_on = make(Op::equal, status, script);
    const Expr is_due = attempts_ >= attempts_per_review - 1.0;
    changes.add(writer[var::status], status);
    changes.add(attempts_, select(is_due, 0.0, attempts_ + 1.0));
    const Expr is_review_due = writer.keep(changes, is_due & goes_on);
    const Expr is_at_switch = timetable_.has_switches()
                                  ? writer.keep(changes, goes_on & (reach >= timetable_.stop()))
                                  : t.constant(0.0);
    writer.assign(changes);

    writer.when(is_review_due, [&] {
        tolerances.write_observation();
        if (review) {
            review();
        }
        write_allowance_for_rounding();
    });
    writer.when(is_at_switch, [&] {
        write_restart();
        writer.assign({{writer[var::restarts], writer[var::restarts] + 1.0}});
    });
}

void Stepping::write_allowance_for_rounding() {
    if (!tolerances.is_automatic()) {
        return;
    }
    Changes changes{{reviews_, select(reviews_ >= reviews_per_rounding, 1.0, reviews_ + 1.0)}};
    const Expr is_due = writer.keep(changes, reviews_ >= reviews_per_rounding);
    writer.assign(changes);
    writer.when(is_due, [&] {
        const Expr t = writer[var::time];
        const std::vector<NodeId> gross = gross_sizes(formulas.source(), equations_.whole.rates);
        tolerances.write_allowance_for_rounding(formulas.at(gross, t, y), t - start_time_);
    });
}

void Stepping::write_restart() {
    timetable_.write_update();
    Changes changes;
    changes.add(f, rates(writer[var::time], y));
    writer.assign(changes);
}

void Stepping::write_start_and_blame() {
    const Expr t = writer[var::time];
    writer.script(blaming, {}, [&] {
        // The component whose rate is largest against its tolerance, or is not a number.
        Expr worst = t.constant(-1.0);
        Exprs found{worst, worst, worst};
        for (std::size_t i = 0; i < size(); ++i) {
            const Expr ratio = abs(f[i]) / tolerances.allowance(i, abs(y[i]));
            const Expr pace = select(is_finite(ratio), ratio, HUGE_VAL);
            const Exprs own{t.constant(static_cast<double>(i)), y[i], f[i]};
            found = each(3, [&](std::size_t k) { return select(worst < pace, own[k], found[k]); });
            worst = larger(worst, pace);
        }
        writer.assign({{writer[var::culprit], found[0]},
                       {writer[var::culprit_value], found[1]},
                       {writer[var::culprit_rate], found[2]},
                       {writer[var::status], t.constant(collapsed)}});
    });
    writer.script(starting, {}, [&] {
        write_restart();
        tolerances.write_start(f);
        writer.record(t, formulas.at(outputs_, t, y, false));
        // A step in which no value changes by more than a small part of itself.
        Expr step = t.constant(1e-4);
        for (std::size_t i = 0; i < size(); ++i) {
            step = select(abs(y[i]) > tolerances.absolute(i),
                          smaller(step, 0.01 * abs(y[i]) / abs(f[i])), step);
        }
        writer.assign(
            {{start_time_, t},
             {step_, larger(larger(step, 100.0 * epsilon * abs(t)), 100.0 * ode::shortest_step)},
             {memory_, t.constant(1.0)},
             {writer[var::method], t.constant(first_method)},
             {writer[var::evaluations], t.constant(1.0)},
             {writer[var::status],
              select(t < writer[var::end_time], first_method, t.constant(finished))}});
    });
    writer.prepend(starting, formulas.preparation());
}

Exprs hermite(const Stepping& stepping, const Span& span, const Attempt& attempt, std::size_t i) {
    const Expr change = attempt.next[i] - stepping.y[i];
    const Expr first = span.width * stepping.f[i];
    const Expr cubic = first + span.width * attempt.next_rates[i] - 2.0 * change;
    return {first, change - first - cubic, cubic};
}

}  // namespace ecell::wide
