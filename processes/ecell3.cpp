// The classes that only E-Cell 3 models use, under its names and laws.

#include <fmt/core.h>

#include <array>

#include "processes/families.hpp"

namespace ecell {
namespace {

using enum PropertyType;

constexpr PropertySlot michaelis_constant(std::string_view name, std::string_view doc) {
    return {.name = name, .initial = 1.0, .unit = "mol/L", .range = Range::positive, .doc = doc};
}

/// The ping-pong mechanism (Cleland 1963, Biochim. Biophys. Acta 67:104), for A + B = P + Q.
///
///     v = KcF KcR x_C0 (A B - P Q / Keq) / D
///     D = KcR (KmS1 A + KmS0 B + A B + KmS0 B Q / KiP1)
///         + (KcF / Keq) (KmP1 P + KmP0 Q + P Q + KmP1 A P / KiS0)
class PingPongBiBiFluxProcess final : public ProcessClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "KcF", .unit = "1/s", .doc = "Forward turnovers of one enzyme."},
        PropertySlot{.name = "KcR", .unit = "1/s", .doc = "Reverse turnovers of one enzyme."},
        PropertySlot{.name = "Keq",
                     .initial = 1.0,
                     .range = Range::positive,
                     .doc = "The equilibrium constant."},
        michaelis_constant("KmS0", "The Michaelis constant of S0."),
        michaelis_constant("KmS1", "The Michaelis constant of S1."),
        michaelis_constant("KmP0", "The Michaelis constant of P0."),
        michaelis_constant("KmP1", "The Michaelis constant of P1."),
        michaelis_constant("KiS0", "The inhibition constant of S0."),
        michaelis_constant("KiP1", "The inhibition constant of P1."),
    };

    PingPongBiBiFluxProcess() : ProcessClass("PingPongBiBiFluxProcess", property_slots) {}
    void define(Definition& process) const override {
        const auto molar = [&](std::string_view name) {
            return process.measure(process.reference(name), Basis::molar_conc);
        };
        const auto k = [&](std::string_view name) { return process.property(name); };
        const Expr a = molar("S0");
        const Expr b = molar("S1");
        const Expr p = molar("P0");
        const Expr q = molar("P1");
        const Expr forward = k("KmS1") * a + k("KmS0") * b + a * b + k("KmS0") * b * q / k("KiP1");
        const Expr reverse = k("KmP1") * p + k("KmP0") * q + p * q + k("KmP1") * a * p / k("KiS0");
        const Expr capacity =
            k("KcF") * k("KcR") * process.measure(process.reference("C0"), Basis::value);
        process.reaction({.rate = capacity * (a * b - p * q / k("Keq")) /
                                  (k("KcR") * forward + k("KcF") / k("Keq") * reverse),
                          .is_reversible = true});
    }
};

/// A system of power laws (Savageau 1969, J. Theor. Biol. 25:365) in the Values of the references
/// with a positive coefficient. Row i of a matrix gives the rate of x_i.
class PowerLawProcess : public ProcessClass {
public:
    PowerLawProcess(std::string_view name, std::string_view matrix, std::string_view doc)
        : ProcessClass(
              name,
              std::array{PropertySlot{.name = matrix, .type = list, .doc = doc},
                         PropertySlot{
                             .name = "Order", .type = integer, .initial = 3.0, .doc = no_effect}}),
          matrix_(matrix) {}

    void define(Definition& process) const final {
        std::vector<Target> targets;
        std::vector<Expr> x;
        for (const Reference& reference : process.references()) {
            if (reference.coefficient() > 0.0) {
                targets.push_back(process.target(reference));
                x.push_back(process.measure(reference, Basis::value));
            }
        }
        try {
            const Polymorph::List rows =
                sized(process.entity().get(matrix_), x.size(), "the matrix");
            for (std::size_t i = 0; i < rows.size(); ++i) {
                process.rate_rule(targets[i], rate(rows[i], x));
            }
        } catch (const ModelError& cause) {
            throw process.entity().error(
                fmt::format("property {}: {}", matrix_, cause.details().problem),
                cause.details().fix);
        }
    }

protected:
    [[nodiscard]] virtual Expr rate(const Polymorph& row, std::span<const Expr> x) const = 0;

    static Polymorph::List sized(const Polymorph& value, std::size_t size, std::string_view what) {
        Polymorph::List items = value.as_list();
        if (items.size() != size) {
            throw ModelError(
                {.problem = fmt::format("{} has {} items, not {}", what, items.size(), size),
                 .fix = "its size follows from the references with a positive coefficient"});
        }
        return items;
    }

    static Expr term(const Polymorph& constant, std::span<const Polymorph> exponents,
                     std::span<const Expr> x) {
        Expr product = x.front().constant(constant.as_real());
        for (std::size_t j = 0; j < x.size() && product.id != Graph::zero; ++j) {
            product = product * make(Op::pow, x[j], exponents[j].as_real());
        }
        return product;
    }

private:
    std::string_view matrix_;
};

class SSystemProcess final : public PowerLawProcess {
public:
    SSystemProcess()
        : PowerLawProcess("SSystemProcess", "SSystemMatrix",
                          "Rows [a g1..gn b h1..hn] of dx/dt = a prod x^g - b prod x^h.") {}

private:
    [[nodiscard]] Expr rate(const Polymorph& row, std::span<const Expr> x) const override {
        const std::size_t n = x.size();
        const Polymorph::List items = sized(row, 2 * n + 2, "a row");
        return term(items[0], std::span(items).subspan(1), x) -
               term(items[n + 1], std::span(items).subspan(n + 2), x);
    }
};

class GMAProcess final : public PowerLawProcess {
public:
    GMAProcess()
        : PowerLawProcess("GMAProcess", "GMASystemMatrix",
                          "Rows [a1..an [g11..g1n]..[gn1..gnn]] of dx/dt = sum a_k prod x^g_k.") {}

private:
    [[nodiscard]] Expr rate(const Polymorph& row, std::span<const Expr> x) const override {
        const std::size_t n = x.size();
        const Polymorph::List items = sized(row, 2 * n, "a row");
        Expr sum = x.front().constant(0.0);
        for (std::size_t k = 0; k < n; ++k) {
            sum = sum + term(items[k], sized(items[n + k], n, "a list of exponents"), x);
        }
        return sum;
    }
};

/// An event whose assignments are made in turn, each seeing those before it.
class ExpressionEventProcess final : public ExpressionProcessClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "Trigger",
                     .type = string,
                     .doc = "It fires when this turns true, or is true at the start."},
        PropertySlot{.name = "Delay",
                     .type = string,
                     .unit = "s",
                     .doc = "The time from the trigger to the assignments."},
        PropertySlot{
            .name = "EventAssignmentList",
            .type = list,
            .doc = "[reference expression] pairs; each sets Value = coefficient * expression."},
    };

    ExpressionEventProcess() : ExpressionProcessClass("ExpressionEventProcess", property_slots) {}
    void define(Definition& process) const override {
        EventLaw law{.trigger = process.expression("Trigger"),
                     .delay = process.optional_expression("Delay"),
                     .was_true = false,
                     .uses_trigger_values = false};
        std::unordered_map<NodeId, NodeId> assigned;
        for (const auto& [name, expression] : named_expressions(process, "EventAssignmentList")) {
            const Reference& reference = process.reference(name);
            if (reference.coefficient() == 0.0) {
                throw process.entity().error(
                    fmt::format("it assigns to '{}', whose coefficient is 0", name),
                    "give that reference a coefficient of 1");
            }
            Graph& graph = *expression.graph;
            const auto after_those = [&](Expr x) {
                return Expr{&graph, graph.substitute({&x.id, 1}, assigned).front()};
            };
            const Expr value = reference.coefficient() * after_those(expression);
            const Expr size = after_those(process.size(reference));
            for (const Basis basis : {Basis::value, Basis::number_conc, Basis::molar_conc}) {
                assigned[process.measure(reference, basis).id] =
                    convert(value, Basis::value, basis, size).id;
            }
            law.assignments.emplace_back(process.target(reference), value);
        }
        process.event(law);
    }
};

}  // namespace

void add_ecell3_processes(Registry& registry) {
    add_classes<PingPongBiBiFluxProcess, SSystemProcess, GMAProcess, ExpressionEventProcess>(
        registry);
}

}  // namespace ecell
