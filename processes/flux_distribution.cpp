// The hybrid of static and dynamic modelling (Yugi, Nakayama, Kinoshita and Tomita 2005, Theor.
// Biol. Med. Model. 2:42). With S the stoichiometry of these Processes and b the rates that all the
// others give their Variables, the fluxes are v = -pinv(S) b. That is an expression, so it is
// integrated like any other rate, and the moments at which an irreversible flux stops are located.

#include <algorithm>
#include <array>
#include <map>

#include "processes/families.hpp"

namespace ecell {
namespace {

using Vector = std::vector<Expr>;

/// Most entries are the constant 0, and a product with that is left out.
Expr times(Expr a, Expr b) {
    return a.id == Graph::zero ? a : b.id == Graph::zero ? b : a * b;
}

Expr dot(const Vector& a, const Vector& b, Expr sum) {
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum = sum + times(a[i], b[i]);
    }
    return sum;
}

/// a += factor b
void add_multiple(Vector& a, Expr factor, const Vector& b) {
    for (std::size_t i = 0; i < a.size(); ++i) {
        a[i] = a[i] + times(factor, b[i]);
    }
}

/// The rows of the pseudo-inverse, built a column at a time (Greville 1960, SIAM Rev. 2:15). A
/// column within `epsilon` of the span of those before it counts as lying in that span.
std::vector<Vector> pseudo_inverse(const std::vector<Vector>& columns, Expr zero, double epsilon) {
    std::vector<Vector> rows;
    for (const Vector& column : columns) {
        Vector weights;
        Vector residual = column;
        Vector within(column.size(), zero);
        for (std::size_t k = 0; k < rows.size(); ++k) {
            weights.push_back(dot(rows[k], column, zero));
            add_multiple(residual, -weights[k], columns[k]);
            add_multiple(within, weights[k], rows[k]);
        }
        const Expr square = dot(residual, residual, zero);
        const Expr is_new = make(Op::less, epsilon * epsilon, square);
        Vector row(column.size(), zero);
        add_multiple(row, select(is_new, 1.0 / square, zero), residual);
        add_multiple(row, select(is_new, zero, 1.0 / dot(weights, weights, zero + 1.0)), within);
        for (std::size_t k = 0; k < rows.size(); ++k) {
            add_multiple(rows[k], -weights[k], row);
        }
        rows.push_back(std::move(row));
    }
    return rows;
}

/// The columns from `first_irreversible` on lose their part in turn, while their flux is negative.
Vector distribute(std::vector<Vector> columns, const Vector& inflows,
                  std::size_t first_irreversible, Expr zero, double epsilon) {
    for (std::size_t round = first_irreversible;; ++round) {
        Vector fluxes;
        for (const Vector& row : pseudo_inverse(columns, zero, epsilon)) {
            fluxes.push_back(-dot(row, inflows, zero));
        }
        if (round == columns.size()) {
            return fluxes;
        }
        for (std::size_t j = first_irreversible; j < columns.size(); ++j) {
            for (Expr& entry : columns[j]) {
                entry = select(make(Op::less, fluxes[j], 0.0), zero, entry);
            }
        }
    }
}

/// The references of a Process that enter S.
std::vector<const Reference*> distributed_references(Definition& process) {
    std::vector<const Reference*> references;
    const Polymorph::List listed = process.entity().get("FluxDistributionList").as_list();
    for (const Polymorph& name : listed) {
        references.push_back(&process.reference(name.as_string()));
    }
    for (const Reference& reference :
         listed.empty() ? process.references() : std::span<const Reference>{}) {
        references.push_back(&reference);
    }
    std::erase_if(references,
                  [](const Reference* reference) { return reference->coefficient() == 0.0; });
    return references;
}

class QuasiDynamicFluxProcess final : public ProcessClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "Irreversible",
                     .type = PropertyType::integer,
                     .doc = "1: its flux is never negative."},
        PropertySlot{.name = "Vmax", .doc = no_effect},
        PropertySlot{.name = "FluxDistributionList",
                     .type = PropertyType::list,
                     .doc = "The names of the references to balance; by default all."},
    };

    QuasiDynamicFluxProcess() : ProcessClass("QuasiDynamicFluxProcess", property_slots) {}
    void define(Definition& process) const override {
        const Entity& stepper = process.stepper();
        if (stepper.entity_class->name() != "FluxDistributionStepper") {
            throw process.entity().error("only a FluxDistributionStepper can run it",
                                         "give it the StepperID of one");
        }
        std::vector<std::unique_ptr<Definition>> peers = process.peers();
        const auto is_reversible = [](const auto& peer) {
            return peer->entity().integer("Irreversible") == 0;
        };
        const std::size_t reversible =
            std::stable_partition(peers.begin(), peers.end(), is_reversible) - peers.begin();

        const Expr zero = process.constant(0.0);
        std::map<std::uint32_t, std::size_t> rows;
        Vector inflows;
        std::vector<Vector> columns(peers.size());
        std::size_t own = 0;
        for (std::size_t j = 0; j < peers.size(); ++j) {
            own = &peers[j]->entity() == &process.entity() ? j : own;
            for (const Reference* reference : distributed_references(*peers[j])) {
                const auto [row, is_new] = rows.try_emplace(reference->index, rows.size());
                if (is_new) {
                    inflows.push_back(peers[j]->inflow(*reference));
                }
                columns[j].resize(rows.size(), zero);
                columns[j][row->second] = columns[j][row->second] + reference->coefficient();
            }
        }
        for (Vector& column : columns) {
            column.resize(rows.size(), zero);
        }
        const Vector fluxes =
            distribute(std::move(columns), inflows, reversible, zero, stepper.real("Epsilon"));
        process.derived_reaction({.rate = fluxes[own], .is_reversible = true});
    }
};

}  // namespace

void add_flux_distribution(Registry& registry) {
    add_classes<QuasiDynamicFluxProcess>(registry);
}

}  // namespace ecell
