#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "libecs/expr/interval_evaluator.hpp"
#include "libecs/schedule/context.hpp"

namespace ecell {

class Archive;

/// An expression that can be bounded over a span of time.
struct Condition {
    /// `moving` marks the slots that change continuously. `held` numbers the nodes whose values the
    /// Locator holds; `node` reads those instead of computing them.
    Condition(const Graph& graph, NodeId node, const std::vector<bool>& moving,
              const std::unordered_map<NodeId, std::uint32_t>& held = {});

    std::vector<Slot> reads;                 ///< In ascending order
    std::vector<Slot> moving_inputs;         ///< The first part of bank x
    std::vector<std::uint32_t> held_inputs;  ///< The rest of it
    std::shared_ptr<const IntervalEvaluator> evaluator;
    bool follows_flow = false;  ///< If not, its whole future is known
    bool reads_time = false;
    bool reads_history = false;
    /// It is a sign, for which to come to 0 from either side is not yet a change.
    bool ignores_touch = false;
    /// Rounding can carry it back and forth just after it has changed. It is not searched for this
    /// fraction of a step.
    double blindness = 1e-10;
};

/// Holds the values of piecewise constant expressions, and finds when they next change.
///
/// Comparing signs at the ends of a step would miss whatever begins and ends inside it. So a span
/// is cleared only if interval arithmetic bounds the expression to its held value, and is otherwise
/// halved, earlier half first, down to adjacent doubles.
class Locator {
public:
    /// The conditions outlive it, and each reads only earlier ones.
    explicit Locator(std::span<const Condition> conditions);

    [[nodiscard]] double value(std::size_t k) const { return tracks_[k].value; }
    /// Holds a value that a change just located has led to.
    void hold(std::size_t k, double value, double time, double step);
    /// Takes condition k out of the search, or puts it back.
    void suspend(std::size_t k, bool is_suspended) { tracks_[k].is_suspended = is_suspended; }

    /// Holds the present value of every condition.
    void start(const Context& context);
    void transfer(Archive& archive);
    /// The same for those that read one of `jumps`, or a held value that has changed.
    void update(const Context& context, std::span<const Slot> jumps);

    /// The first time from `from` on at which a condition that follows no Flow changes; or an
    /// earlier time, from which to ask again; or `never`.
    [[nodiscard]] double next_known_change(const Context& context, double from);
    /// The first time from `from` to `to` at which a condition that follows a Flow changes along
    /// `course`, or `never`.
    [[nodiscard]] double next_change(const Context& context, const Course& course, double from,
                                     double to);
    /// Drops the changes that were found along a course which has been cut.
    void forget_course();
    /// When the latest searches found condition k to change, or `never`.
    [[nodiscard]] double change(std::size_t k) const { return tracks_[k].change; }
    [[nodiscard]] double present_value(const Context& context, std::size_t k) {
        return bound(context, context, k, context.time(), context.time()).lo;
    }

    /// Bounds any expression that reads these held values. It is fastest with a `memory` of its
    /// own.
    [[nodiscard]] Interval bound(const Context& context, const Course& course,
                                 const Condition& condition, IntervalEvaluator::Memory& memory,
                                 double from, double to);

private:
    struct Track {
        double value = 0.0;
        double change = 0.0;       ///< When it next changes, if that has been found
        double clear_until = 0.0;  ///< How far one that follows no Flow has been searched
        double window = 0.0;       ///< The span of its next search
        double blind_until = 0.0;
        bool is_suspended = false;
        bool has_changed = false;
        IntervalEvaluator::Memory memory;
    };

    [[nodiscard]] Interval bound(const Context& context, const Course& course, std::size_t k,
                                 double from, double to) {
        return bound(context, course, conditions_[k], tracks_[k].memory, from, to);
    }
    /// The first time from `from` to `to` at which condition k is outside its band, or `never`.
    [[nodiscard]] double first_exit(const Context& context, const Course& course, std::size_t k,
                                    double from, double to);
    void set(std::size_t k, double value, double time);
    [[nodiscard]] Interval band(std::size_t k) const;
    void search_ahead(const Context& context, std::size_t k, double from);

    std::span<const Condition> conditions_;
    std::vector<Track> tracks_;
    std::vector<Interval> scratch_;
    std::size_t evaluations_ = 0;  ///< Of the latest search
    double epoch_ = 0.0;           ///< The history's, when the known changes were found
};

}  // namespace ecell
