#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "libecs/expr/evaluator.hpp"
#include "libecs/schedule/plan.hpp"
#include "libecs/schedule/state.hpp"

namespace ecell {

/// Indices into Network::fluxes, in ascending order.
using Reactions = std::vector<std::uint32_t>;

/// A reaction may turn continuous when each species that it changes has enough for this many
/// firings. It is exact again before one has too few for `scarce_count`.
inline constexpr double abundant_count = 320.0;
inline constexpr double scarce_count = 160.0;
/// Above `scarce_count`, this is the margin within which the way back may be taken.
inline constexpr double scarce_margin = 1.06;

/// Says which of the reactions on method "hybrid" are to be continuous. It is immutable.
///
/// Copy numbers say which may be, and rates whether that pays. Both are those of the present, so
/// the exact reactions stay a Markov process that no choice can bias.
class Arbiter {
public:
    Arbiter(const Network& network, Reactions reactions);

    [[nodiscard]] const Reactions& reactions() const { return reactions_; }
    /// The successor of `continuous`.
    [[nodiscard]] Reactions choose(const Reactions& continuous, State& state,
                                   std::vector<double>& scratch) const;

    /// Makes whole each species that `former` changed and that no Flow of `plan` moves. The
    /// abundant ones are rounded along with them: in 2 A -> B, a whole A alone could leave B half a
    /// molecule that no later rounding can place.
    void make_whole(const Reactions& former, const Plan& plan, State& state,
                    std::vector<double>& scratch) const;

private:
    struct Change {
        Slot slot = no_slot;
        std::uint32_t size = 0;  ///< Among the results of the evaluator
    };
    struct Reaction {
        std::vector<Change> changes;
        std::vector<Slot> touched;  ///< What it reads or changes
    };
    enum class Standing : std::uint8_t { exact, eligible, continuous };

    /// Result k is the firings per second of reaction k, both ways together.
    [[nodiscard]] std::span<const double> evaluate(State& state,
                                                   std::vector<double>& scratch) const;
    [[nodiscard]] std::size_t position(std::uint32_t flux) const;
    /// The work per second of the exact reactions, in firings that interrupt nothing.
    [[nodiscard]] double work(std::span<const Standing> standings,
                              std::span<const double> rates) const;

    Reactions reactions_;
    std::vector<Reaction> details_;
    std::size_t slots_;
    std::size_t results_ = 0;
    std::shared_ptr<const Evaluator> evaluator_;
};

/// What one firing of a reaction adds to each slot that it changes, as nodes of `graph`.
[[nodiscard]] std::vector<Term> net_changes(const Flux& flux, Graph& graph);

}  // namespace ecell
