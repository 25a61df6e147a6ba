#pragma once

#include <memory>
#include <string>
#include <vector>

#include "libecs/model/compile/draft.hpp"
#include "libemc/formats/building.hpp"

namespace ecell::formats::sbml_export {

/// What a Variable becomes in SBML.
struct Role {
    enum Kind { parameter, species, compartment };
    Kind kind = parameter;
    std::string id;
    std::string home;            ///< A species's compartment
    Basis basis = Basis::value;  ///< What its id means in maths
    bool changes = false;
    /// Its change is a rate rule, because it has one or because reactions cannot change its kind.
    bool is_driven = false;
};

/// A model as its Process classes define it, before rules are substituted, with the SBML id and
/// role of each part. It serves every class alike, since each states its meaning as expressions.
class Layout {
public:
    /// Throws ModelError if the model is inconsistent, or holds a Process that SBML cannot express.
    explicit Layout(const Model& model);

    [[nodiscard]] const Draft& draft() const { return draft_; }
    [[nodiscard]] const Network& network() const { return draft_.network; }
    [[nodiscard]] const Graph& graph() const { return draft_.network.graph; }
    [[nodiscard]] const Role& role(std::uint32_t variable) const { return roles_[variable]; }
    [[nodiscard]] const std::string& process_id(std::uint32_t process) const {
        return process_ids_[process];
    }
    [[nodiscard]] bool is_reaction(std::uint32_t process) const { return is_reaction_[process]; }
    [[nodiscard]] const std::vector<Reference>& references(std::uint32_t process) const {
        return references_[process];
    }
    /// The compartments of size 1 that stand for Systems with no size.
    [[nodiscard]] const std::vector<std::string>& unit_compartments() const { return unsized_; }

    /// A node of the draft, with each Variable measured as its SBML id means it.
    [[nodiscard]] Expr restate(NodeId node);
    /// The same for a reaction's coefficient, which counts amounts whatever the species means.
    [[nodiscard]] Expr restate_coefficient(NodeId node);
    [[nodiscard]] Expr activity(std::uint32_t process);
    /// What to assign to the SBML id of an assignment's target.
    [[nodiscard]] Expr assigned_value(const DraftAssignment& assignment);
    /// The objective's weight on each balanced flux.
    [[nodiscard]] std::vector<NodeId> objective_weights();

    [[nodiscard]] std::string fresh_id(const std::string& wish) { return ids_.claim(wish); }

private:
    void define_processes();
    void choose_roles();
    void choose_ids();
    void choose_homes();
    void restate_all();

    Draft draft_;
    std::vector<Role> roles_;
    std::vector<std::string> process_ids_;
    std::vector<std::vector<Reference>> references_;
    std::vector<bool> is_reaction_;
    std::vector<std::string> unsized_;
    std::vector<NodeId> restated_;
    std::vector<NodeId> restated_coefficients_;
    UniqueNames ids_;
};

/// The error for a Process that has no SBML form. `what` completes "SBML cannot express".
[[nodiscard]] ModelError inexpressible(const Entity& process, std::string_view what);

}  // namespace ecell::formats::sbml_export
