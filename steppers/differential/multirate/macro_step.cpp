#include "steppers/differential/multirate/macro_step.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

namespace ecell::multirate {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// Members that read each other leave the rest of their tolerance to the coupling.
constexpr double cycle_strictness = 0.25;
constexpr int most_sweeps = 12;
constexpr int most_rounds = 6;
constexpr int most_setbacks = 24;
/// Setbacks to stretches in which little happens, after which the coupling counts as stiff.
constexpr double most_strain = 40.0;

/// The step whose grid is shared by all of `steps`, if it is not much longer than they are.
std::optional<double> common_multiple(std::span<const double> steps, double longest) {
    for (int factor = 1; factor <= 32; ++factor) {
        if (std::ranges::all_of(steps, [&](double step) {
                return std::abs(std::remainder(factor * longest, step)) < 1e-9 * step;
            })) {
            return factor * longest;
        }
    }
    return std::nullopt;
}

}  // namespace

MacroStep::MacroStep(std::size_t size, std::span<const MultirateMember> terms)
    : step_budget_(std::clamp<std::size_t>((1U << 17U) / size, 32, 512)),
      drifts_(terms.size()),
      paces_(terms.size()),
      end_values_(size) {
    std::vector<std::vector<std::uint32_t>> movers(size);
    std::vector<double> steps;
    for (std::uint32_t m = 0; m < terms.size(); ++m) {
        for (const std::uint32_t component : terms[m].moved) {
            movers[component].push_back(m);
        }
        if (terms[m].method->is_fixed_step) {
            steps.push_back(ode::capped_step(terms[m].settings));
        }
    }
    std::vector<Edge> edges;
    for (std::uint32_t m = 0; m < terms.size(); ++m) {
        for (const Member::Source& source : members_.emplace_back(terms, m, movers).sources()) {
            edges.emplace_back(m, source.member);
        }
    }
    groups_ = strong_components(terms.size(), edges);
    if (!steps.empty()) {
        const double longest = std::ranges::max(steps);
        grids_ = {Grid(common_multiple(steps, longest).value_or(longest)), Grid(longest)};
    }
}

void MacroStep::transfer(Archive& archive, OdeSystem& system) {
    for (Member& member : members_) {
        member.transfer(archive, system);
    }
    archive(start_, end_, width_, restarted_at_, strain_, paces_);
}

void MacroStep::restart(double time) {
    if (time < end_ && width_ > 0.0) {
        // What was computed beyond `time` is lost, and the next jump may come as soon.
        width_ = std::min(width_, std::max(2.0 * (time - restarted_at_), 0.25 * (end_ - start_)));
    }
    start_ = end_ = restarted_at_ = time;
    std::ranges::for_each(members_, &Member::forget);
}

double MacroStep::grid_point_before(double time) const {
    for (const Grid& grid : grids_) {
        // The coarsest member's own arithmetic gives the point, so that it has no remnant to take.
        const double point = grids_.back().nearest(grid.point(grid.index_after(time) - 1.0));
        if (point > start_) {
            return point;
        }
    }
    return start_;
}

/// A stretch ends on the grid, so that it splits no fixed step.
double MacroStep::aligned(double end) const {
    if (grids_.empty()) {
        return end;
    }
    const Grid& coarsest = grids_.back();
    return std::max(grid_point_before(end), coarsest.point(coarsest.index_after(start_)));
}

bool MacroStep::take(OdeSystem& system, const Tolerance& tolerance, double start,
                     std::span<const double> y, double stop) {
    const double shortest = std::max(1e-13 * std::abs(start), 1e-100);
    width_ = std::clamp(width_ > 0.0 ? width_ : 1e-4, 16.0 * shortest, 1e150 + 16.0 * shortest);
    if (!grids_.empty()) {
        width_ = std::max(width_, 1.001 * grids_.front().point(1.0));
    }
    start_ = start;
    Stretch stretch{start, std::min(aligned(start + width_), stop), y, members_};
    for (int setbacks = 0; setbacks < most_setbacks && strain_ < most_strain; ++setbacks) {
        if (attempt(stretch, system, tolerance)) {
            const double factor = setbacks > 0 ? std::min(growth(), 1.0) : growth();
            width_ = std::max(factor * (end_ - start), end_ == stop ? width_ : 0.0);
            note_strain(stretch, tolerance, setbacks);
            for (std::size_t m = 0; m < members_.size(); ++m) {
                paces_[m] = members_[m].track().size();
                members_[m].finish(stretch);
            }
            return true;
        }
        std::ranges::for_each(members_, &Member::forget);
        const double end = aligned(start + 0.25 * (stretch.end - start));
        if (end >= stretch.end || end - start < shortest) {
            break;
        }
        stretch.end = end;
    }
    return false;
}

bool MacroStep::attempt(Stretch& stretch, OdeSystem& system, const Tolerance& tolerance) {
    for (const Component& group : groups_) {
        for (const std::uint32_t m : group.vertices) {
            members_[m].begin(stretch, tolerance, group.is_cycle ? cycle_strictness : 1.0);
        }
    }
    for (int round = 0; round == 0 || find_misses(stretch, system); ++round) {
        sweeps_ = 0;
        const auto converges = [&](Component& group) { return relax(stretch, system, group); };
        if (round == most_rounds || !std::ranges::all_of(groups_, converges)) {
            return false;
        }
        end_ = stretch.end;
    }
    values(end_, end_values_);
    return std::ranges::none_of(
        members_, [&](const Member& member) { return member.has_cancelled(stretch, end_values_); });
}

bool MacroStep::relax(Stretch& stretch, OdeSystem& system, Component& group) {
    // A slow member is cheap to run twice, and its first Track may be good enough for the others.
    std::ranges::sort(group.vertices, {}, [&](std::uint32_t m) { return std::pair(paces_[m], m); });
    std::ranges::fill(drifts_, infinity);
    const auto is_stale = [&](std::uint32_t m) { return drifts_[m] > 1.0; };
    for (int sweep = 1; sweep <= most_sweeps; ++sweep) {
        for (const std::uint32_t m : group.vertices) {
            if (!is_stale(m)) {
                continue;
            }
            Member& member = members_[m];
            if (!member.run(stretch, system, grids_.empty() ? step_budget_ : 64 * step_budget_)) {
                return false;
            }
            if (const double reached = member.integrator().time(); reached < stretch.end) {
                stretch.end = std::min(aligned(reached), reached);
            }
            drifts_[m] = 0.0;
            if (group.is_cycle) {
                pass_on_change(stretch, m);
            }
        }
        if (std::ranges::none_of(group.vertices, is_stale)) {
            sweeps_ = std::max(sweeps_, sweep);
            return true;
        }
    }
    return false;
}

void MacroStep::pass_on_change(const Stretch& stretch, std::uint32_t changed) {
    members_[changed].measure_change(stretch);
    for (std::size_t reader = 0; reader < members_.size(); ++reader) {
        for (const Member::Source& source : members_[reader].sources()) {
            drifts_[reader] += source.member == changed ? members_[changed].change_in(source) : 0.0;
        }
    }
}

/// A slow member's step may pass over a brief pulse in what it reads. One that made the pulse has
/// stepped through it, so each member's rates are tried at the ends of all the others' steps.
bool MacroStep::find_misses(const Stretch& stretch, OdeSystem& system) {
    bool has_found = false;
    double before = stretch.start;
    for (double knot = knot_after(before); knot < stretch.end;) {
        const double after = knot_after(knot);
        for (Member& member : members_) {
            if (member.has_missed(stretch, system, knot, 0.5 * (after - before))) {
                member.stop_at(knot);
                has_found = true;
            }
        }
        before = std::exchange(knot, after);
    }
    return has_found;
}

double MacroStep::growth() const {
    const auto [slowest, fastest] = std::ranges::minmax_element(
        members_, {}, [](const Member& member) { return member.track().size(); });
    const auto steps = [](const Member& member) {
        return static_cast<double>(member.track().size());
    };
    const double by_sweeps = sweeps_ <= 2 ? 4.0 : sweeps_ <= 4 ? 2.0 : sweeps_ <= 6 ? 1.0 : 0.7;
    // Once the slowest takes a few steps, a longer stretch saves little.
    return std::min({by_sweeps, std::max(0.5, 6.0 / steps(*slowest)),
                     0.75 * static_cast<double>(step_budget_) / steps(*fastest)});
}

/// The iteration holds a stretch to the time scale of the coupling. That is stiffness if the
/// solution is far slower. Under a fixed step it adds little to the work.
void MacroStep::note_strain(const Stretch& stretch, const Tolerance& tolerance, int setbacks) {
    bool has_moved = !grids_.empty();
    for (std::size_t i = 0; i < end_values_.size(); ++i) {
        const double size = tolerance.absolute[i] / tolerance.relative + std::abs(stretch.y[i]);
        has_moved = has_moved || std::abs(end_values_[i] - stretch.y[i]) > 0.05 * size;
    }
    strain_ = has_moved ? 0.8 * strain_ : strain_ + 2.0 * setbacks + (sweeps_ > 4 ? 1.0 : 0.0);
}

double MacroStep::knot_after(double time) const {
    double knot = end_;
    for (const Member& member : members_) {
        knot = std::min(knot, member.track().end(member.track().index_at(time)));
    }
    return knot;
}

void MacroStep::values(double time, std::span<double> y) const {
    for (const Member& member : members_) {
        member.contribute(time, y);
    }
}

}  // namespace ecell::multirate
