#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "libemc/formats/sbml/maths.hpp"

class FbcModelPlugin;
class FluxBound;
class Reaction;

namespace ecell::formats::sbml {

/// The bounds and the objective of the fbc package, versions 1 and 2.
class FluxBalance {
public:
    FluxBalance(const ::Model& model, Symbols& symbols);

    /// Whether the model has any bound or objective. Declaring the package is not enough.
    [[nodiscard]] bool is_used() const { return is_used_; }
    /// Whether the file gives `reaction` any bound.
    [[nodiscard]] bool bounds(const Reaction& reaction) const;
    void set_bounds(const Reaction& reaction, Entity& process, Scope& scope) const;
    void add_objective(Model& model);

private:
    Symbols& symbols_;
    const FbcModelPlugin* plugin_ = nullptr;
    std::unordered_map<std::string, std::vector<const FluxBound*>> bounds_;  ///< Version 1's
    bool is_used_ = false;
};

}  // namespace ecell::formats::sbml
