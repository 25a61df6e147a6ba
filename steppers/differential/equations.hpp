#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "libecs/lazy.hpp"
#include "libecs/model/stepper_class.hpp"
#include "steppers/differential/equilibria.hpp"
#include "steppers/differential/routine.hpp"
#include "steppers/linear/linear_solver.hpp"

namespace ecell {

namespace device {
struct Systems;
}

struct Jacobian {
    std::shared_ptr<const LinearAnalysis> analysis;
    Routine values;                         ///< One per entry of the pattern
    std::shared_ptr<const Evaluator> mass;  ///< Likewise, from the state's values; null if M = I
};

/// The rates that all the fluxes, or those of one member of a coupled group, give some components.
struct Block {
    std::vector<std::uint32_t> moved;  ///< The components that it has rates for
    std::vector<std::uint32_t> read;   ///< The others that those depend on
    std::vector<NodeId> rates;
    Lazy<Routine> routine;
    Lazy<Routine> live_routine;
    Lazy<Jacobian> jacobian;
};

/// For each of `nodes`, the size that it would have if none of its terms cancelled.
[[nodiscard]] std::vector<NodeId> gross_sizes(Graph& graph, std::span<const NodeId> nodes);

/// A differential Stepper's Share as M y' = f(t, y), where y is the slots `moves`.
/// Only what a run turns out to need is compiled.
class Equations final : public StepperProgram {
public:
    Equations(const Network& network, const Share& share, const std::vector<bool>& moving);

    [[nodiscard]] std::size_t size() const { return moves.size(); }
    /// The Network's graph, with the nodes of the rates and the switches.
    [[nodiscard]] const Graph& graph() const { return graph_; }
    [[nodiscard]] const std::vector<bool>& moving() const { return moving_; }
    /// Bank x is the block's moved components, then those that it reads.
    [[nodiscard]] const Routine& rates(const Block& block) const;
    /// With respect to the block's moved components.
    [[nodiscard]] const Jacobian& jacobian(const Block& block) const;
    /// The rates with no switch held.
    [[nodiscard]] const Routine& live_rates(const Block& block) const;
    [[nodiscard]] const Routine& denominator_values() const;
    /// How fast the level of each switch changes. Bank x is y, then y'.
    [[nodiscard]] const Routine& level_rates() const;
    /// For each rate, the size that it would have if none of its terms cancelled.
    [[nodiscard]] const Routine& gross_rates() const;

    static constexpr int fused_steps = 8;
    /// Whether the rates are so few and so plain that `euler_steps` pays.
    [[nodiscard]] bool can_fuse_steps() const;
    /// y after `fused_steps` Euler steps. Bank x is y, then the time at which each step ends.
    [[nodiscard]] const Routine& euler_steps() const;

    Block whole;
    std::deque<Block> members;  ///< Of a coupled group; else none
    std::vector<bool> is_algebraic;
    std::vector<bool> is_equilibrated;  ///< Takes part in a fast reaction
    std::vector<bool> regrows;          ///< See find_regrowth
    bool has_mass = false;
    Switches switches;
    std::vector<Condition> forcings;
    std::vector<NodeId> denominators;
    std::vector<std::uint32_t> remembered;   ///< The components whose past the rates read
    std::shared_ptr<const Evaluator> units;  ///< SlotInfo::unit of each component
    /// By slot, its component, for the slots that it moves.
    std::vector<std::uint32_t> components;
    Lazy<std::shared_ptr<device::Systems>> on_devices;

    [[nodiscard]] bool is_switched_by_history(std::size_t k) const {
        return graph_[switches.nodes[k]].op == Op::epoch;
    }

private:
    [[nodiscard]] std::vector<NodeId> sum_fluxes(const Network& network,
                                                 std::span<const std::uint32_t> fluxes);
    void add_members(const Network& network, const Share& share);
    void prepare_rates();
    void share_reciprocals(std::vector<NodeId>& roots);
    [[nodiscard]] std::vector<NodeId> inputs(const Block& block) const;

    Graph graph_;
    std::vector<bool> moving_;
    std::vector<NodeId> state_nodes_;
    std::vector<MassEntry> masses_;
    Lazy<Routine> denominator_values_;
    Lazy<Routine> level_rates_;
    Lazy<Routine> gross_rates_;
    Lazy<bool> can_fuse_steps_;
    Lazy<Routine> euler_steps_;
};

}  // namespace ecell
