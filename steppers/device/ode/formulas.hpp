#pragma once

#include <span>
#include <vector>

#include "steppers/device/ode/rows.hpp"
#include "steppers/differential/switches.hpp"

namespace ecell::device {

/// What formulas are functions of.
struct Arguments {
    std::span<const Slot> state;
    const std::vector<bool>& moving;
    const Switches& switches;  ///< These are held, and not computed
};

/// Where formulas find what they read, and leave their values.
struct Layout {
    Cell output = 0;
    Cell parameters = 0;  ///< The switches, and then `slots`
    std::size_t switch_count = 0;
    std::vector<Slot> slots;
};

struct Lowered {
    Layout layout;
    RowList preparation;  ///< What cannot change during a step
    RowList body;
};

/// Turns `roots` into rows, each with `last` as its last operation. `graph` gains nodes.
/// @pre Nothing is hosted, and `cells` is new.
[[nodiscard]] Lowered lower(const Machine& machine, Cells& cells, Graph& graph,
                            std::span<const NodeId> roots, const Arguments& arguments,
                            Operation last = Op::mul);

/// Functions of time and the state, on a device. All runs share them.
struct Formulas {
    [[nodiscard]] static Formulas of(const Machine& machine, Graph graph,
                                     std::span<const NodeId> roots, const Arguments& arguments);

    Layout layout;
    std::vector<double> initial;  ///< The cells
    Rows preparation;
    Rows body;
};

/// What stays the same during a step.
struct Parameters {
    std::span<const double> values;  ///< By Slot
    std::span<const double> switches;
    std::uint64_t version = 1;  ///< It rises when either changes
};

/// The cells of some Formulas in one run.
class Evaluation {
public:
    Evaluation(Queue& queue, const Formulas& formulas);

    [[nodiscard]] const Formulas& formulas() const { return *formulas_; }
    [[nodiscard]] const Buffer& cells() const { return cells_; }
    [[nodiscard]] Cell output() const { return formulas_->layout.output; }

    /// Sends the parameters that have changed.
    void prepare(Queue& queue, const Parameters& parameters);
    void run(Queue& queue) const { formulas_->body.run(queue, cells_); }
    void transfer(Archive& archive) { archive(cells_, sent_, version_); }

private:
    const Formulas* formulas_;
    RunBuffer cells_;
    std::vector<double> sent_;
    std::vector<std::size_t> changed_;
    std::uint64_t version_ = 0;
};

}  // namespace ecell::device
