// Reactions. V is the size of the Process's System, x a Value and [X] a MolarConc; every flux is in
// molecules per second.

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

#include "processes/families.hpp"

namespace ecell {
namespace {

using enum PropertyType;

constexpr double highest_order = 64.0;

/// Multiplies `constant` by the product of (x / volume)^n over the reactants.
///
/// Among molecules, n of a kind can be picked in x (x - 1) ... (x - n + 1) orders, which is the
/// propensity's factor (Gillespie 1976, J. Comput. Phys. 22:403).
ReactionLaw mass_action(Definition& process, Expr constant, Basis basis) {
    Expr rate = constant;
    Expr propensity = constant;
    std::vector<std::uint32_t> picked;
    for (const Reference& reactant : process.references()) {
        const double n = -reactant.coefficient();
        if (n <= 0.0) {
            break;
        }
        const Expr power = make(Op::pow, process.measure(reactant, basis), n);
        rate = rate * power;
        if (n != std::floor(n) || n > highest_order) {
            propensity = propensity * power;
            continue;
        }
        const Expr count = process.measure(reactant, Basis::value);
        for (int i = 0; i < static_cast<int>(n); ++i) {
            const auto taken = static_cast<double>(std::ranges::count(picked, reactant.index));
            propensity =
                propensity * convert(count - taken, Basis::value, basis, process.size(reactant));
            picked.push_back(reactant.index);
        }
    }
    return {.rate = rate, .propensity = propensity};
}

/// v = k
class ConstantFluxProcess final : public ProcessClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "k", .unit = "1/s", .doc = "The flux."}};

    ConstantFluxProcess() : ProcessClass("ConstantFluxProcess", property_slots) {}
    void define(Definition& process) const override {
        process.reaction({.rate = process.property("k")});
    }
};

/// v = k N_A V product of [X]^n
class MassActionFluxProcess : public ProcessClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "k", .unit = "(L/mol)^(order - 1)/s", .doc = "The rate constant."}};

    explicit MassActionFluxProcess(std::string_view name = "MassActionFluxProcess")
        : ProcessClass(name, property_slots) {}
    void define(Definition& process) const override { process.reaction(law(process)); }

protected:
    static ReactionLaw law(Definition& process) {
        return mass_action(process, process.property("k") * (process.size() * avogadro),
                           Basis::molar_conc);
    }
};

/// The same rate, with E-Cell 3's propensity: each reference picks its molecules by itself, and all
/// meet in the volume of the Process.
///
///     a = k (N_A V)^(1 - order) product of x (x - 1) ... (x - n + 1)
class GillespieProcess final : public MassActionFluxProcess {
public:
    explicit GillespieProcess(std::string_view name = "GillespieProcess")
        : MassActionFluxProcess(name) {}
    void define(Definition& process) const override {
        double order = 0.0;
        for (const Reference& reference : process.references()) {
            order += std::max(0.0, -reference.coefficient());
            if (reference.coefficient() != std::floor(reference.coefficient()) ||
                order > highest_order) {
                throw process.entity().error(
                    "it has a coefficient that is not a small whole number",
                    "use a MassActionFluxProcess");
            }
        }
        Expr propensity =
            process.property("k") * make(Op::pow, process.size() * avogadro, 1.0 - order);
        for (const Reference& reactant : process.references()) {
            for (int taken = 0; taken < -reactant.coefficient(); ++taken) {
                propensity = propensity *
                             (process.measure(reactant, Basis::value) - static_cast<double>(taken));
            }
        }
        process.reaction({.rate = law(process).rate, .propensity = propensity});
    }
};

/// v = (ln 2 / T) x^n, where -n is the coefficient of S0
class DecayFluxProcess final : public ProcessClass {
public:
    static constexpr std::array property_slots{PropertySlot{.name = "T",
                                                            .initial = 1.0,
                                                            .unit = "s",
                                                            .range = Range::positive,
                                                            .doc = "The half-life."}};

    DecayFluxProcess() : ProcessClass("DecayFluxProcess", property_slots) {}
    void define(Definition& process) const override {
        const Reference& substrate = process.reference("S0");
        const Expr power =
            make(Op::pow, process.measure(substrate, Basis::value), -substrate.coefficient());
        process.reaction({.rate = std::numbers::ln2 / process.property("T") * power});
    }
};

/// Reversible turnover of S0 to P0 by the enzyme C0 (Haldane 1930, Enzymes).
///
///     v = x_C0 (KcF s - KcR p) / (1 + s + p),    s = [S0] / KmS,  p = [P0] / KmP
class MichaelisUniUniFluxProcess final : public ProcessClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "KmS",
                     .initial = 1.0,
                     .unit = "mol/L",
                     .range = Range::positive,
                     .doc = "The Michaelis constant of the substrate."},
        PropertySlot{.name = "KmP",
                     .initial = 1.0,
                     .unit = "mol/L",
                     .range = Range::positive,
                     .doc = "The Michaelis constant of the product."},
        PropertySlot{.name = "KcF", .unit = "1/s", .doc = "Forward turnovers of one enzyme."},
        PropertySlot{.name = "KcR", .unit = "1/s", .doc = "Reverse turnovers of one enzyme."},
    };

    MichaelisUniUniFluxProcess() : ProcessClass("MichaelisUniUniFluxProcess", property_slots) {}
    void define(Definition& process) const override {
        const Expr s =
            process.measure(process.reference("S0"), Basis::molar_conc) / process.property("KmS");
        const Expr p =
            process.measure(process.reference("P0"), Basis::molar_conc) / process.property("KmP");
        const Expr enzyme = process.measure(process.reference("C0"), Basis::value);
        const Expr turnover = process.property("KcF") * s - process.property("KcR") * p;
        process.reaction({.rate = enzyme * turnover / (1.0 + s + p), .is_reversible = true});
    }
};

class ExpressionFluxProcess final : public ExpressionProcessClass {
public:
    ExpressionFluxProcess()
        : ExpressionProcessClass("ExpressionFluxProcess", {&expression_slot, 1}) {}
    void define(Definition& process) const override {
        process.reaction({.rate = process.expression("Expression"), .is_reversible = true});
    }
};

/// A reaction with all that SBML and rule-based networks can say of one.
class ReactionProcess final : public ExpressionProcessClass {
public:
    static constexpr std::array property_slots{
        expression_slot,
        PropertySlot{.name = "MassAction",
                     .type = integer,
                     .doc = "1: the expression is multiplied by the Value of each reactant."},
        PropertySlot{.name = "StoichiometryList",
                     .type = list,
                     .doc = "[reference expression] pairs; each multiplies a coefficient."},
        PropertySlot{.name = "Reversible", .type = integer, .doc = "1: the rate may be negative."},
        PropertySlot{.name = "Fast", .type = integer, .doc = "1: it is held at equilibrium."},
        PropertySlot{.name = "LowerBound",
                     .type = string,
                     .doc = "Without an Expression: the least flux that flux balance may give it."},
        PropertySlot{
            .name = "UpperBound",
            .type = string,
            .doc = "Without an Expression: the greatest flux that flux balance may give it."},
    };

    ReactionProcess() : ExpressionProcessClass("ReactionProcess", property_slots) {}
    void define(Definition& process) const override {
        const Entity& entity = process.entity();
        const std::optional<Expr> lower = process.optional_expression("LowerBound");
        const std::optional<Expr> upper = process.optional_expression("UpperBound");
        const bool is_balanced = lower || upper;
        if (is_balanced && !entity.text("Expression").empty()) {
            throw entity.error("it has both a rate law and flux bounds", "remove one or the other");
        }
        ReactionLaw law{.rate =
                            is_balanced ? process.constant(0.0) : process.expression("Expression")};
        if (entity.integer("MassAction") != 0) {
            law = mass_action(process, law.rate, Basis::value);
        }
        law.stoichiometry = named_expressions(process, "StoichiometryList");
        law.is_reversible = entity.integer("Reversible") != 0;
        law.is_fast = entity.integer("Fast") != 0;
        if (is_balanced) {
            const Expr unbounded = process.constant(std::numeric_limits<double>::infinity());
            process.balanced_reaction(law, lower.value_or(-unbounded), upper.value_or(unbounded));
        } else {
            process.reaction(law);
        }
    }
};

/// What flux balance optimises.
class ObjectiveProcess final : public ExpressionProcessClass {
public:
    static constexpr std::array property_slots{
        expression_slot,
        PropertySlot{.name = "Maximize", .type = integer, .initial = 1.0, .doc = "0: minimise."},
        PropertySlot{.name = "Feasible",
                     .initial = 1.0,
                     .access = read_only,
                     .doc = "1 while some fluxes meet the bounds. While it is 0, they all are."},
    };

    ObjectiveProcess() : ExpressionProcessClass("ObjectiveProcess", property_slots) {}
    void define(Definition& process) const override {
        process.objective(process.expression("Expression"),
                          process.entity().integer("Maximize") != 0);
    }
};

}  // namespace

void add_kinetic_processes(Registry& registry) {
    add_classes<ConstantFluxProcess, MassActionFluxProcess, GillespieProcess, DecayFluxProcess,
                MichaelisUniUniFluxProcess, ExpressionFluxProcess, ReactionProcess,
                ObjectiveProcess>(registry);
    registry.add(std::make_shared<GillespieProcess>("TauLeapProcess"));
}

}  // namespace ecell
