#include "steppers/ensembles/tolerances.hpp"

#include <cmath>
#include <limits>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "steppers/differential/scales.hpp"

namespace ecell::wide {
namespace {

enum Origin : std::uint8_t { present, on_its_way, absent };

}  // namespace

Tolerances::Tolerances(Writer& writer, Exprs y, Exprs units, std::vector<bool> regrows,
                       bool has_atol)
    : writer_(writer),
      y_(std::move(y)),
      initial_units_(std::move(units)),
      regrows_(std::move(regrows)),
      has_atol_(has_atol),
      absolute_(writer.variables(Life::run, y_.size())) {
    for (Exprs* list : {&peaks_, &floors_, &origins_}) {
        *list = writer.variables(Life::run, has_atol ? 0 : y_.size());
    }
    std::unordered_map<NodeId, Expr> variables;
    for (const Expr unit : initial_units_) {
        const auto [entry, is_new] = variables.try_emplace(unit.id, unit);
        if (is_new && unit.id != Graph::one) {
            entry->second = writer.variable(Life::run);
        }
        units_.push_back(entry->second);
    }
}

Expr Tolerances::allowance(std::size_t i, Expr size) const {
    return absolute_[i] + larger(writer_[var::rtol], 2e-14) * size;
}

void Tolerances::write_start(const Exprs& rates) {
    Changes changes;
    std::unordered_set<NodeId> assigned;
    for (std::size_t i = 0; i < y_.size(); ++i) {
        const Expr stated = initial_units_[i];
        const Expr unit =
            select((abs(stated) >= std::numeric_limits<double>::min()) & is_finite(stated),
                   abs(stated), 1.0);
        if (assigned.insert(units_[i].id).second) {
            changes.add(units_[i], unit);
        }
        if (has_atol_) {
            changes.add(absolute_[i], larger(writer_[var::atol] * unit, 1e-290));
            continue;
        }
        const Expr is_present = abs(y_[i]) > 0.0;
        const Expr size = select(is_present, abs(y_[i]), Scales::instant * abs(rates[i]));
        const Expr peak = select(is_finite(size), size, 0.0);
        changes.add(peaks_[i], peak);
        changes.add(origins_[i], select(is_present, present,
                                        select(peak > 0.0, on_its_way, peak.constant(absent))));
    }
    writer_.assign(changes);
    write_observation();
}

void Tolerances::write_observation() {
    if (has_atol_) {
        return;
    }
    const std::size_t n = y_.size();
    const Exprs peaks = each(n, [&](std::size_t i) { return larger(peaks_[i], abs(y_[i])); });
    const Exprs sizes = each(n, [&](std::size_t i) { return peaks[i] * (1.0 / units_[i]); });
    const Expr reference = smallest(each(n, [&](std::size_t i) {
        return select(origins_[i] < double{absent}, sizes[i], HUGE_VAL);
    }));
    const Expr expected =
        larger(Scales::newcomer * select(reference < HUGE_VAL, reference, largest(sizes)),
               Scales::vanishing);
    const Expr part = larger(Scales::depth * writer_[var::rtol], Scales::residue);
    Changes changes;
    for (std::size_t i = 0; i < n; ++i) {
        changes.add(peaks_[i], peaks[i]);
        Expr scale = larger(peaks[i], expected * units_[i]);
        if (regrows_[i]) {
            const Expr size = Scales::headroom * y_[i];
            const Expr has_appeared = peaks[i] > part * expected * units_[i];
            scale = select(has_appeared & (size > 0.0) & (size < peaks[i]),
                           larger(size, Scales::trace * peaks[i]), scale);
        }
        changes.add(absolute_[i], larger(part * scale, floors_[i]));
    }
    writer_.assign(changes);
}

void Tolerances::write_allowance_for_rounding(const Exprs& gross_rates, Expr elapsed) {
    const std::size_t n = y_.size();
    const Expr steps = writer_[var::steps];
    const Expr is_struggling = 8.0 * writer_[var::rejections] > larger(steps, 128.0);
    const Expr top = largest(each(n, [&](std::size_t i) { return peaks_[i] / units_[i]; }));
    const Exprs noises = each(n, [&](std::size_t i) {
        const Expr noise = Scales::residue * smaller(top * units_[i], gross_rates[i] * elapsed);
        const Expr limits_steps = allowance(i, peaks_[i]) * steps < 10.0 * noise;
        const Expr matters = is_struggling | limits_steps | (peaks_[i] < 100.0 * noise);
        return select(matters & (2.0 * absolute_[i] < noise), noise, 0.0);
    });
    const auto of_newcomer = [&](std::size_t i, Expr value) {
        return select(origins_[i] > double{present}, value, 0.0);
    };
    const Expr worst =
        largest(each(n, [&](std::size_t i) { return of_newcomer(i, noises[i] / units_[i]); }));
    Changes changes;
    for (std::size_t i = 0; i < n; ++i) {
        const Expr floor = larger(larger(floors_[i], noises[i]), of_newcomer(i, worst * units_[i]));
        changes.add(floors_[i], floor);
        changes.add(absolute_[i], larger(absolute_[i], floor));
    }
    writer_.assign(changes);
}

}  // namespace ecell::wide
