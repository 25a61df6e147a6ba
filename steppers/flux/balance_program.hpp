#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "libecs/model/stepper_class.hpp"
#include "libecs/schedule/locator.hpp"
#include "steppers/flux/parametric.hpp"

namespace ecell {

/// Why a flux-balance problem has no answer, other than by being infeasible.
struct BalanceFault {
    std::uint32_t process = 0;
    std::string problem;
    std::string fix;
};

/// A Network's flux-balance problem, compiled.
class BalanceProgram final : public StepperProgram {
public:
    /// The values of the problem's expressions at one moment.
    struct Numbers {
        std::vector<double> moving;  ///< As Balance::moving_bounds
        /// The other bounds, the weights and the coefficients, each distinct expression once.
        std::vector<double> fixed;
    };

    struct Answer {
        Piece piece;
        std::optional<BalanceFault> fault;
    };

    /// Throws ModelError if a weight or a coefficient reads a slot that `moving` marks.
    BalanceProgram(const Network& network, std::vector<bool> moving);

    /// It allocates only when `numbers` and `scratch` are new.
    void evaluate(const double* values, Host& host, Numbers& numbers,
                  std::vector<double>& scratch) const;
    [[nodiscard]] Answer solve(const Numbers& numbers, std::span<const Place> start) const;
    [[nodiscard]] std::size_t basis_size() const {
        return network_.balance.fluxes.size() + metabolites_.size();
    }
    /// Is 1 while the moving bounds are finite, and none of `margins` is negative.
    [[nodiscard]] Condition region(std::span<const Affine> margins) const;
    /// One for each moving bound.
    [[nodiscard]] std::span<const Condition> moving_bounds() const { return bound_conditions_; }

private:
    void copy_moving_bounds();
    void require_steady(NodeId node, const std::vector<bool>& moves, std::uint32_t process,
                        std::string_view what) const;
    [[nodiscard]] double number(const Numbers& numbers, NodeId node) const;
    [[nodiscard]] std::optional<BalanceFault> find_fault(const Numbers& numbers) const;
    [[nodiscard]] LinearProgram linear_program(const Numbers& numbers) const;

    const Network& network_;
    std::vector<bool> moving_;
    BoundSources sources_;
    std::vector<NodeId> fixed_nodes_;  ///< In ascending order
    std::vector<Slot> metabolites_;    ///< The slot of each row, in ascending order
    std::shared_ptr<const Evaluator> fixed_evaluator_;
    std::shared_ptr<const Evaluator> moving_evaluator_;

    Graph bound_graph_;  ///< Holds the moving bounds alone, and so is cheap to copy
    std::vector<NodeId> bound_nodes_;
    std::vector<Condition> bound_conditions_;
};

}  // namespace ecell
