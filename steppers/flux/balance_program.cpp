#include "steppers/flux/balance_program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <unordered_map>
#include <utility>

#include "libecs/expr/expr.hpp"
#include "libecs/sorted.hpp"

namespace ecell {
namespace {

/// The place of `node` among the moving bounds, from 1, or 0 if it is not one.
std::uint32_t source_of(const Balance& balance, NodeId node) {
    const auto found = std::ranges::find(balance.moving_bounds, node);
    return found == balance.moving_bounds.end() ? 0 : found - balance.moving_bounds.begin() + 1;
}

/// The range that the margins which read one bound alone leave to each bound.
std::vector<Interval> box_of(std::span<const Affine> margins, std::size_t size) {
    constexpr double huge = std::numeric_limits<double>::max();
    const auto is_read = [](double gain) { return gain != 0.0; };
    std::vector<Interval> box(size, {-huge, huge});
    for (const Affine& margin : margins) {
        const auto first = std::find_if(margin.begin() + 1, margin.end(), is_read);
        if (std::none_of(first + 1, margin.end(), is_read)) {
            Interval& side = box[first - margin.begin() - 1];
            const double edge = -margin[0] / *first;
            side = *first > 0.0 ? Interval{std::max(side.lo, edge), side.hi}
                                : Interval{side.lo, std::min(side.hi, edge)};
        }
    }
    return box;
}

double least_within(const Affine& margin, const std::vector<Interval>& box) {
    double least = margin[0];
    for (std::size_t k = 0; k < box.size(); ++k) {
        least += std::min(margin[k + 1] * box[k].lo, margin[k + 1] * box[k].hi);
    }
    return least;
}

}  // namespace

BalanceProgram::BalanceProgram(const Network& network, std::vector<bool> moving)
    : network_(network), moving_(std::move(moving)) {
    const Balance& balance = network.balance;
    const std::vector<bool> moves = network.graph.dependents(moving_);
    sources_.count = balance.moving_bounds.size();
    for (const BalancedFlux& flux : balance.fluxes) {
        sources_.lower.push_back(source_of(balance, flux.lower));
        sources_.upper.push_back(source_of(balance, flux.upper));
        fixed_nodes_.push_back(sources_.lower.back() == 0 ? flux.lower : Graph::zero);
        fixed_nodes_.push_back(sources_.upper.back() == 0 ? flux.upper : Graph::zero);
        for (const Term& term : flux.terms) {
            require_steady(term.coefficient, moves, flux.process, "a coefficient");
            fixed_nodes_.push_back(term.coefficient);
            metabolites_.push_back(term.slot);
        }
        for (Slot slot = flux.first; slot <= flux.first + sources_.count; ++slot) {
            writes.push_back(slot);
        }
    }
    if (const std::optional<Objective>& objective = balance.objective) {
        for (const NodeId weight : objective->weights) {
            require_steady(weight, moves, objective->process, "a weight");
            fixed_nodes_.push_back(weight);
        }
        writes.push_back(objective->is_feasible);
    }
    sort_unique(writes);
    sort_unique(fixed_nodes_);
    sort_unique(metabolites_);
    reads = united(network.graph.slots_read(fixed_nodes_),
                   network.graph.slots_read(balance.moving_bounds));
    if (balance.objective && std::ranges::binary_search(reads, balance.objective->is_feasible)) {
        throw network.process(balance.objective->process)
            .error("the problem reads Feasible, which is a result of its own",
                   "let an event that reads Feasible change a parameter instead");
    }
    fixed_evaluator_ = make_evaluator(network.graph, fixed_nodes_, {}, EvaluatorKind::stack);
    moving_evaluator_ =
        make_evaluator(network.graph, balance.moving_bounds, {}, EvaluatorKind::stack);
    copy_moving_bounds();
}

void BalanceProgram::require_steady(NodeId node, const std::vector<bool>& moves,
                                    std::uint32_t process, std::string_view what) const {
    if (moves[node]) {
        throw network_.process(process).error(
            fmt::format("{} changes continuously, which flux balance allows of bounds alone", what),
            "make it a parameter, which events may change");
    }
}

void BalanceProgram::copy_moving_bounds() {
    std::unordered_map<NodeId, NodeId> images{{Graph::zero, Graph::zero}};
    for (const NodeId id : network_.graph.reachable(network_.balance.moving_bounds)) {
        const Node& node = network_.graph[id];
        const auto [a, b, c] = node.operands;
        images[id] = node.op == Op::constant ? bound_graph_.constant(node.value)
                     : node.op == Op::slot
                         ? bound_graph_.slot(node.index)
                         : bound_graph_.make(node.op, images[a], images[b], images[c], node.index);
    }
    for (const NodeId bound : network_.balance.moving_bounds) {
        bound_nodes_.push_back(images[bound]);
        bound_conditions_.emplace_back(bound_graph_, images[bound], moving_);
    }
}

void BalanceProgram::evaluate(const double* values, Host& host, Numbers& numbers,
                              std::vector<double>& scratch) const {
    numbers.moving.resize(sources_.count);
    numbers.fixed.resize(fixed_nodes_.size());
    scratch.resize(std::max(fixed_evaluator_->scratch_size(), moving_evaluator_->scratch_size()));
    fixed_evaluator_->run({nullptr, values, numbers.fixed.data(), scratch.data(), &host});
    moving_evaluator_->run({nullptr, values, numbers.moving.data(), scratch.data(), &host});
}

double BalanceProgram::number(const Numbers& numbers, NodeId node) const {
    const std::uint32_t source = source_of(network_.balance, node);
    return source != 0
               ? numbers.moving[source - 1]
               : numbers.fixed[std::ranges::lower_bound(fixed_nodes_, node) - fixed_nodes_.begin()];
}

std::optional<BalanceFault> BalanceProgram::find_fault(const Numbers& numbers) const {
    const Balance& balance = network_.balance;
    if (!balance.objective) {
        return BalanceFault{balance.fluxes.front().process,
                            "its flux is left to flux balance, but the model has no objective",
                            "add one: an ObjectiveProcess, or in SBML an fbc objective"};
    }
    const std::string fix = "check the values that it reads";
    for (std::size_t j = 0; j < balance.fluxes.size(); ++j) {
        const BalancedFlux& flux = balance.fluxes[j];
        for (const auto& [side, node] : {std::pair("lower", flux.lower), {"upper", flux.upper}}) {
            const double bound = number(numbers, node);
            if (std::isnan(bound)) {
                return BalanceFault{flux.process, fmt::format("its {} bound is NaN", side), fix};
            }
            if (std::isinf(bound) && source_of(balance, node) != 0) {
                return BalanceFault{flux.process, fmt::format("its {} bound is {}", side, bound),
                                    "a bound that follows the state or time has to stay finite"};
            }
        }
        for (const Term& term : flux.terms) {
            if (const double value = number(numbers, term.coefficient); !std::isfinite(value)) {
                return BalanceFault{
                    flux.process,
                    fmt::format("its coefficient of {} is {}", network_.describe(term.slot), value),
                    fix};
            }
        }
        if (const double weight = number(numbers, balance.objective->weights[j]);
            !std::isfinite(weight)) {
            return BalanceFault{flux.process,
                                fmt::format("its weight in the objective is {}", weight), fix};
        }
    }
    return std::nullopt;
}

LinearProgram BalanceProgram::linear_program(const Numbers& numbers) const {
    const Balance& balance = network_.balance;
    LinearProgram program{.row_count = static_cast<int>(metabolites_.size())};
    for (const BalancedFlux& flux : balance.fluxes) {
        // A Variable may stand on both sides of a reaction.
        std::map<Slot, double> net;
        for (const Term& term : flux.terms) {
            net[term.slot] += number(numbers, term.coefficient);
        }
        for (const auto& [slot, coefficient] : net) {
            if (coefficient != 0.0) {
                program.rows.push_back(static_cast<int>(
                    std::ranges::lower_bound(metabolites_, slot) - metabolites_.begin()));
                program.coefficients.push_back(coefficient);
            }
        }
        program.starts.push_back(static_cast<int>(program.rows.size()));
        program.lower.push_back(number(numbers, flux.lower));
        program.upper.push_back(number(numbers, flux.upper));
    }
    if (const std::optional<Objective>& objective = balance.objective) {
        for (const NodeId weight : objective->weights) {
            program.costs.push_back((objective->is_maximised ? -1 : 1) * number(numbers, weight));
        }
    }
    return program;
}

BalanceProgram::Answer BalanceProgram::solve(const Numbers& numbers,
                                             std::span<const Place> start) const {
    const std::optional<Objective>& objective = network_.balance.objective;
    Answer answer{.fault = find_fault(numbers)};
    if (answer.fault || !objective) {
        return answer;
    }
    answer.piece = solve_piece(linear_program(numbers), sources_, numbers.moving, start);
    if (answer.piece.outcome == Vertex::unbounded) {
        answer.fault = {objective->process, "the objective is unbounded",
                        "give the uptake reactions finite bounds"};
    } else if (answer.piece.outcome == Vertex::failed) {
        answer.fault = {objective->process, "the linear program is too ill-conditioned to solve",
                        "bring its bounds, and its coefficients, closer together in size"};
    }
    return answer;
}

Condition BalanceProgram::region(std::span<const Affine> margins) const {
    Graph graph = bound_graph_;
    Expr holds{&graph, Graph::one};
    const auto require = [&](Expr lesser, Expr greater) {
        holds = make(Op::logical_and, holds, make(Op::less_equal, lesser, greater));
    };
    const std::vector<Interval> box = box_of(margins, bound_nodes_.size());
    for (const Affine& margin : margins) {
        if (least_within(margin, box) >= 0.0) {
            continue;
        }
        Expr sum = holds.constant(0.0);
        for (std::size_t k = 0; k < bound_nodes_.size(); ++k) {
            if (margin[k + 1] != 0.0) {
                sum = sum + margin[k + 1] * Expr{&graph, bound_nodes_[k]};
            }
        }
        require(holds.constant(-margin[0]), sum);
    }
    for (std::size_t k = 0; k < box.size(); ++k) {
        require(holds.constant(box[k].lo), {&graph, bound_nodes_[k]});
        require({&graph, bound_nodes_[k]}, holds.constant(box[k].hi));
    }
    return {graph, holds.id, moving_};
}

}  // namespace ecell
