#pragma once

#include <optional>
#include <vector>

#include "libecs/model/network.hpp"
#include "steppers/stochastic/monomial.hpp"

namespace ecell {

/// law = forward - backward
struct Difference {
    NodeId forward = no_node;
    NodeId backward = no_node;
    /// Whether these are two reactions. If not, the law is one reaction that slows as it goes.
    bool is_two_way = false;
};

/// Tells a law of the form forward - backward from others that hold a difference.
///
/// Both readings have the same mean but not the same noise, so the form has to leave no doubt.
/// Each direction must stop without what it consumes, and not without what only it makes: that
/// rules out X (X - 1) and A (N - B). A rate constant outside the difference, as in k (N - X),
/// marks a limited capacity, unless the reaction is declared reversible and a species stands on
/// each side.
class Splitter {
public:
    /// `graph` is a copy of the Network's.
    Splitter(const Network& network, Graph& graph);

    [[nodiscard]] std::optional<Difference> split(const Flux& flux);
    /// Whether a factor of the law sets what changes against a fixed limit, as N - X does.
    [[nodiscard]] bool has_threshold(const Flux& flux) const;

private:
    [[nodiscard]] std::optional<Difference> split(const Flux& flux, NodeId law, int depth);
    [[nodiscard]] Difference by_sign(const Flux& flux, NodeId sum, int depth);
    [[nodiscard]] bool fits(const Flux& flux, const Difference& difference) const;
    [[nodiscard]] bool is_two_way(const Flux& flux, const Monomial& common,
                                  const Difference& sides) const;
    [[nodiscard]] bool is_species(Slot slot) const;
    [[nodiscard]] bool reads_species(NodeId node) const;

    const Network& network_;
    Graph& graph_;
    std::vector<NodeId> sizes_;  ///< In ascending order
};

}  // namespace ecell
