// Processes that determine a Variable directly.

#include <algorithm>
#include <array>

#include "processes/families.hpp"

namespace ecell {
namespace {

/// Relates a target to an expression in one of the ways that Definition offers.
class TargetProcess final : public ExpressionProcessClass {
public:
    using Relation = void (Definition::*)(Target, Expr);
    static constexpr std::array property_slots{
        expression_slot,
        PropertySlot{.name = "Target",
                     .type = PropertyType::string,
                     .doc = "A reference's name, then .Value, .NumberConc or .MolarConc."},
    };

    TargetProcess(std::string_view name, Relation relation)
        : ExpressionProcessClass(name, property_slots), relation_(relation) {}
    void define(Definition& process) const override {
        (process.*relation_)(process.target(process.entity().text("Target")),
                             process.expression("Expression"));
    }

private:
    Relation relation_;
};

class ExpressionAssignmentProcess final : public ExpressionProcessClass {
public:
    static constexpr std::array property_slots{
        expression_slot,
        PropertySlot{
            .name = "Variable", .type = PropertyType::string, .doc = "Stored, and not used."},
    };

    ExpressionAssignmentProcess()
        : ExpressionProcessClass("ExpressionAssignmentProcess", property_slots) {}
    void define(Definition& process) const override {
        const std::span<const Reference> references = process.references();
        const auto first = std::ranges::find_if(
            references, [](const Reference& each) { return each.coefficient() != 0.0; });
        if (first == references.end()) {
            throw process.entity().error("it has nothing to assign to",
                                         "give the target's reference a coefficient of 1");
        }
        process.assignment(process.target(*first),
                           first->coefficient() * process.expression("Expression"));
    }
};

class ExpressionAlgebraicProcess final : public ExpressionProcessClass {
public:
    ExpressionAlgebraicProcess()
        : ExpressionProcessClass("ExpressionAlgebraicProcess", {&expression_slot, 1}) {}
    void define(Definition& process) const override {
        process.equation(process.expression("Expression"));
    }
};

}  // namespace

void add_rule_processes(Registry& registry) {
    add_classes<ExpressionAssignmentProcess, ExpressionAlgebraicProcess>(registry);
    registry.add(std::make_shared<TargetProcess>("RateRuleProcess", &Definition::rate_rule));
    registry.add(std::make_shared<TargetProcess>("AssignmentRuleProcess", &Definition::rule));
    registry.add(std::make_shared<TargetProcess>("InitialAssignmentProcess",
                                                 &Definition::initial_assignment));
}

}  // namespace ecell
