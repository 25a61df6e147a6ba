#pragma once

#include <memory>
#include <optional>

#include "libecs/lazy.hpp"
#include "steppers/device/ode/matrix.hpp"
#include "steppers/differential/equations.hpp"
#include "steppers/differential/integrators/integrator.hpp"

namespace ecell::device {

/// Equations on one device. All runs share it. Only what a run turns out to need is sent.
class System {
public:
    System(std::shared_ptr<const Machine> machine, const Equations& equations)
        : machine_(std::move(machine)), equations_(&equations) {}

    [[nodiscard]] const Machine& machine() const { return *machine_; }
    [[nodiscard]] const Equations& equations() const { return *equations_; }
    [[nodiscard]] const Formulas& rates() const;
    /// The rates with no switch held.
    [[nodiscard]] const Formulas& live_rates() const;
    [[nodiscard]] const Formulas& denominators() const;
    [[nodiscard]] const Matrix& matrix() const;

private:
    [[nodiscard]] const Formulas& formulas(const Lazy<Formulas>& place,
                                           std::span<const NodeId> roots,
                                           const Switches& held) const;

    std::shared_ptr<const Machine> machine_;
    const Equations* equations_;
    Lazy<Formulas> rates_;
    Lazy<Formulas> live_rates_;
    Lazy<Formulas> denominators_;
    Lazy<Matrix> matrix_;
};

/// What the methods of one run share.
struct Work {
    Work(const System& shared, double rtol);
    /// The Queue is left to its owner, who passes it last.
    void transfer(Archive& archive);

    /// Launches a kernel over the vectors.
    template <class... More>
    void launch(Task task, const More&... more) {
        queue.spend(4.0 * size);
        queue.launch(task, grid, {vectors, size, stride, more...});
    }
    void read(int vector, std::span<double> values);
    void write(int vector, std::span<const double> values, std::size_t first = 0);

    /// The rates in use, with their parameters in place.
    [[nodiscard]] Evaluation& rates();
    /// Computes them for the input that they have.
    void run_rates();
    /// Computes any formulas at time t and a vector.
    void evaluate(Evaluation& evaluation, double t, int vector);
    /// The largest magnitude in a stretch of cells, which is infinite if one is NaN.
    [[nodiscard]] double largest(const Buffer& cells, Cell first);

    const System* system;
    Queue queue;
    int size;
    int stride;
    Grid grid;
    RunBuffer vectors;
    int y = 0;  ///< The vector that is the state
    double relative;
    Parameters parameters;
    bool is_live = false;  ///< Whether the rates ignore the held switches
    IntegratorCounts counts;

private:
    Evaluation held_rates_;
    std::optional<Evaluation> live_rates_;
};

}  // namespace ecell::device
