#include "libecs/schedule/locator.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "libecs/archive.hpp"
#include "libecs/schedule/history.hpp"
#include "libecs/schedule/runner.hpp"
#include "libecs/sorted.hpp"

namespace ecell {
namespace {

bool is_within(Interval range, Interval band) {
    return std::isnan(band.lo) ? std::isnan(range.lo) : range.lo >= band.lo && range.hi <= band.hi;
}

/// A Condition's program gives its value, then the two sides of one relation in it.
constexpr std::size_t outputs = 3;

/// Narrows a span to a few doubles around a sign change of `level`, by the Illinois method (Dowell
/// and Jarratt 1971, BIT 11:168). It is only a guess of where to halve, which saves some 50
/// halvings.
template <class Level>
Interval bracket_root(const Level& level, double a, double level_a, double b) {
    double level_b = level(b);
    if (!(level_a * level_b < 0.0)) {
        return {b, b};
    }
    const Interval span{a, b};
    double root = b;
    double margin = 0.0;
    for (int iteration = 0; iteration < 24; ++iteration) {
        root = b - level_b * (b - a) / (level_b - level_a);
        margin = 4.0 * std::numeric_limits<double>::epsilon() * std::abs(root);
        const double value = std::abs(root - b) > margin ? level(root) : 0.0;
        if (value * level_b < 0.0) {
            a = b;
            level_a = level_b;
        } else if (value * level_b > 0.0) {
            level_a *= 0.5;
        } else {
            break;
        }
        b = root;
        level_b = value;
    }
    return span.lo < root - margin && root + margin < span.hi
               ? Interval{root - margin, root + margin}
               : Interval{span.hi, span.hi};
}

}  // namespace

Condition::Condition(const Graph& graph, NodeId node, const std::vector<bool>& moving,
                     const std::unordered_map<NodeId, std::uint32_t>& held) {
    const auto is_held = [&](NodeId id) { return id != node && held.contains(id); };
    Bindings bindings;
    std::vector<NodeId> held_nodes;
    std::array<NodeId, outputs> roots{node, Graph::zero, Graph::zero};
    for (const NodeId id : graph.reachable({&node, 1}, is_held)) {
        const Node& each = graph[id];
        if (is_held(id)) {
            held_nodes.push_back(id);
            continue;
        }
        if (roots[1] == roots[2] && each.op >= Op::less && each.op <= Op::compare) {
            roots = {node, each.operands[0], each.operands[1]};
        }
        reads_history = reads_history || is_hosted(each.op);
        if (each.op == Op::slot || each.op == Op::past) {
            reads.push_back(each.index);
            reads_time = reads_time || each.index == time_slot;
            follows_flow = follows_flow || (each.index != time_slot && moving[each.index]);
        }
        if (each.op == Op::slot && moving[each.index]) {
            bindings.emplace(id, Input{Input::x, static_cast<std::uint32_t>(bindings.size())});
            moving_inputs.push_back(each.index);
        }
    }
    for (const NodeId id : held_nodes) {
        bindings.emplace(id, Input{Input::x, static_cast<std::uint32_t>(bindings.size())});
        held_inputs.push_back(held.at(id));
    }
    sort_unique(reads);
    evaluator = std::make_shared<IntervalEvaluator>(graph, roots, bindings, moving_inputs.size());
}

Locator::Locator(std::span<const Condition> conditions)
    : conditions_(conditions), tracks_(conditions.size()) {}

Interval Locator::bound(const Context& context, const Course& course, const Condition& condition,
                        IntervalEvaluator::Memory& memory, double from, double to) {
    const std::size_t needed =
        outputs + condition.moving_inputs.size() + condition.held_inputs.size();
    if (scratch_.size() < needed) {
        scratch_.resize(needed);
    }
    Interval* next = scratch_.data() + outputs;
    for (const Slot slot : condition.moving_inputs) {
        *next++ = course.bound(slot, from, to);
    }
    for (const std::uint32_t k : condition.held_inputs) {
        *next++ = {tracks_[k].value, tracks_[k].value};
    }
    condition.evaluator->run(
        {scratch_.data() + outputs, context.values().data(), scratch_.data(), &context.host()},
        memory);
    ++evaluations_;
    return scratch_.front();
}

double Locator::first_exit(const Context& context, const Course& course, std::size_t k, double from,
                           double to) {
    const Interval allowed = band(k);
    const auto holds = [&](double a, double b) {
        return is_within(bound(context, course, k, a, b), allowed);
    };
    evaluations_ = 0;
    if (holds(from, to)) {
        return never;
    }
    if (!holds(from, from)) {
        return from;
    }
    const auto latest_level = [&] { return scratch_[1].lo - scratch_[2].lo; };
    const auto level = [&](double t) {
        static_cast<void>(bound(context, course, k, t, t));
        return latest_level();
    };
    const Interval guess = bracket_root(level, from, latest_level(), to);
    // The bound of a difference of nearly equal terms stays loose however short the span. So once
    // the search has cost more than a real change would, it stops halving ever sooner. An explicit
    // function of time can turn far more often than a polynomial, and gets more.
    const std::size_t budget = conditions_[k].reads_time ? 20'000 : 400;
    double finest = 0.0;
    std::array<double, 128> ends;
    ends[0] = to;
    ends[1] = guess.hi;
    ends[2] = guess.lo;
    double a = from;
    for (std::size_t depth = guess.lo < to ? 3 : 1; depth > 0;) {
        const double b = ends[depth - 1];
        const double middle = a + 0.5 * (b - a);
        if (evaluations_ > budget) {
            finest = std::max(1.2 * finest, 1e-9 * (to - from));
        }
        if (!holds(a, b)) {
            if (b - a > finest && a < middle && middle < b && depth < ends.size()) {
                ends[depth++] = middle;
                continue;
            }
            if (!holds(b, b)) {
                double outside = b;
                for (double t = middle; a < t && t < outside && depth++ < ends.size();
                     t = a + 0.5 * (outside - a)) {
                    (holds(t, t) ? a : outside) = t;
                }
                return outside;
            }
            finest = std::max(finest, 2.0 * (b - a));
        } else if (evaluations_ <= budget) {
            finest *= 0.25;
        }
        a = b;
        --depth;
    }
    return never;
}

Interval Locator::band(std::size_t k) const {
    const double value = tracks_[k].value;
    return conditions_[k].ignores_touch ? Interval{std::min(value, 0.0), std::max(value, 0.0)}
                                        : Interval{value, value};
}

void Locator::set(std::size_t k, double value, double time) {
    Track& track = tracks_[k];
    track.has_changed = track.has_changed || value != track.value;
    track.value = value;
    track.change = never;
    track.clear_until = track.blind_until = time;
}

void Locator::hold(std::size_t k, double value, double time, double step) {
    set(k, value, time);
    const double blind =
        conditions_[k].follows_flow ? conditions_[k].blindness * std::min(step, time) : 0.0;
    tracks_[k].blind_until = std::max(time + blind, std::nextafter(time, never));
}

void Locator::start(const Context& context) {
    const double now = context.time();
    for (std::size_t k = 0; k < tracks_.size(); ++k) {
        set(k, present_value(context, k), now);
        tracks_[k].has_changed = false;
    }
}

void Locator::update(const Context& context, std::span<const Slot> jumps) {
    const double now = context.time();
    for (std::size_t k = 0; k < tracks_.size(); ++k) {
        const Condition& condition = conditions_[k];
        const auto is_read = [&](Slot slot) {
            return std::ranges::binary_search(condition.reads, slot);
        };
        const auto has_changed = [&](std::uint32_t j) { return tracks_[j].has_changed; };
        if (std::ranges::any_of(jumps, is_read) ||
            std::ranges::any_of(condition.held_inputs, has_changed)) {
            set(k, present_value(context, k), now);
        }
    }
    for (Track& track : tracks_) {
        track.has_changed = false;
    }
}

void Locator::search_ahead(const Context& context, std::size_t k, double from) {
    Track& track = tracks_[k];
    from = std::max(from, track.blind_until);
    if (is_within(bound(context, context, k, from, 1e300), band(k))) {
        track.clear_until = never;
        return;
    }
    if (track.window == 0.0) {
        track.window = 1.0;
    }
    for (int attempt = 0; attempt < 8 && track.change == never && from < 1e300; ++attempt) {
        const double to = from + std::max(track.window, 1e-9 * from);
        track.change = first_exit(context, context, k, from, to);
        track.clear_until = from = std::min(to, track.change);
        // The window follows the expression's own pace, which keeps each search within its budget.
        track.window *= evaluations_ > 2'000 ? 0.25 : track.change == never ? 4.0 : 1.0;
    }
    track.clear_until = from < 1e300 ? track.clear_until : never;
}

double Locator::next_known_change(const Context& context, double from) {
    const double epoch = context.history().latest_epoch();
    double first = never;
    for (std::size_t k = 0; k < tracks_.size(); ++k) {
        Track& track = tracks_[k];
        if (conditions_[k].follows_flow) {
            continue;
        }
        if (conditions_[k].reads_history && epoch != epoch_) {
            track.change = never;
            track.clear_until = from;
        }
        if (track.change == never && track.clear_until <= from) {
            search_ahead(context, k, from);
        }
        first = std::min(first, track.clear_until);
    }
    epoch_ = epoch;
    return first;
}

void Locator::forget_course() {
    for (std::size_t k = 0; k < tracks_.size(); ++k) {
        tracks_[k].change = conditions_[k].follows_flow ? never : tracks_[k].change;
    }
}

double Locator::next_change(const Context& context, const Course& course, double from, double to) {
    double first = never;
    for (std::size_t k = 0; k < tracks_.size(); ++k) {
        Track& track = tracks_[k];
        if (conditions_[k].follows_flow) {
            const double start = std::max(from, track.blind_until);
            // Each is searched over the same span, so that twins are found at the very same time.
            track.change = start <= to && !track.is_suspended
                               ? first_exit(context, course, k, start, to)
                               : never;
            first = std::min(first, track.change);
        }
    }
    return first;
}

void Locator::transfer(Archive& archive) {
    for (Track& track : tracks_) {
        archive(track.value, track.change, track.clear_until, track.window, track.blind_until,
                track.is_suspended, track.has_changed);
    }
    archive(evaluations_, epoch_);
}

}  // namespace ecell
