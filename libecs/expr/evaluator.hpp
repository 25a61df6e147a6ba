#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <unordered_map>

#include "libecs/expr/graph.hpp"
#include "libecs/expr/host.hpp"

namespace ecell {

/// Where a program finds a node's value instead of computing it.
struct Input {
    enum Bank : std::uint8_t { x, p };
    Bank bank = p;
    std::uint32_t index = 0;
};

/// Any node may be bound, not only a leaf. A slot that is not bound reads `p[slot]`.
using Bindings = std::unordered_map<NodeId, Input>;

/// The arrays of one evaluation. `out` overlaps none of the others.
struct Frame {
    const double* x = nullptr;
    const double* p = nullptr;
    double* out = nullptr;      ///< Receives one value per root
    double* scratch = nullptr;  ///< `scratch_size()` values, none of which need last between calls
    Host* host = nullptr;       ///< May be null if nothing is hosted
};

/// An immutable program that computes a list of nodes. Threads may share it.
class Evaluator {
public:
    virtual ~Evaluator() = default;
    virtual void run(const Frame& frame) const = 0;
    [[nodiscard]] virtual std::size_t scratch_size() const = 0;
    /// The work of one run, in units of about one multiplication. It is the same for every kind of
    /// evaluator, so that choices made from it are too.
    [[nodiscard]] virtual double cost() const = 0;
    [[nodiscard]] virtual std::string_view name() const = 0;
};

enum class EvaluatorKind {
    automatic,  ///< The fastest to run, by the program's size and what this machine allows
    stack,      ///< The plain reference, and the fastest to compile
    batched,
    native,
};

/// All kinds give the same bits. Asking for `native` where it is unavailable is an Error.
[[nodiscard]] std::shared_ptr<const Evaluator> make_evaluator(
    const Graph& graph, std::span<const NodeId> roots, const Bindings& bindings = {},
    EvaluatorKind kind = EvaluatorKind::automatic);

}  // namespace ecell
