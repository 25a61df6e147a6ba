// Processes that act at the moment when a condition changes.

#include <array>

#include "processes/families.hpp"

namespace ecell {
namespace {

using enum PropertyType;

/// An event as SBML Level 3 defines it.
class EventProcess final : public ExpressionProcessClass {
public:
    static constexpr std::array property_slots{
        PropertySlot{.name = "Trigger", .type = string, .doc = "It fires when this turns true."},
        PropertySlot{.name = "AssignmentList",
                     .type = list,
                     .doc = "[target expression] pairs, all evaluated before any is assigned."},
        PropertySlot{.name = "Delay",
                     .type = string,
                     .unit = "s",
                     .doc = "The time from the trigger to the assignments."},
        PropertySlot{
            .name = "EventPriority",
            .type = string,
            .doc = "Of events due together, the highest goes first; ties are drawn by lot."},
        PropertySlot{.name = "Persistent",
                     .type = integer,
                     .initial = 1.0,
                     .doc = "0: it is cancelled if the trigger turns false while it waits."},
        PropertySlot{.name = "InitialValue",
                     .type = integer,
                     .initial = 1.0,
                     .doc = "0: it fires at the start if the trigger is true then."},
        PropertySlot{.name = "UseValuesFromTriggerTime",
                     .type = integer,
                     .initial = 1.0,
                     .doc = "0: the expressions are evaluated when they are assigned."},
    };

    EventProcess() : ExpressionProcessClass("EventProcess", property_slots) {}
    void define(Definition& process) const override {
        const Entity& entity = process.entity();
        EventLaw law{.trigger = process.expression("Trigger"),
                     .delay = process.optional_expression("Delay"),
                     .priority = process.optional_expression("EventPriority"),
                     .was_true = entity.integer("InitialValue") != 0,
                     .is_persistent = entity.integer("Persistent") != 0,
                     .uses_trigger_values = entity.integer("UseValuesFromTriggerTime") != 0};
        for (const auto& [target, value] : named_expressions(process, "AssignmentList")) {
            law.assignments.emplace_back(process.target(target), value);
        }
        process.event(law);
    }
};

class ConstraintProcess final : public ExpressionProcessClass {
public:
    static constexpr std::array property_slots{
        expression_slot,
        PropertySlot{.name = "Message", .type = string, .doc = "Shown when it is violated."},
    };

    ConstraintProcess() : ExpressionProcessClass("ConstraintProcess", property_slots) {}
    void define(Definition& process) const override {
        const std::string message = process.entity().text("Message");
        process.event(
            {.trigger = make(Op::logical_not, process.expression("Expression")),
             .was_true = false,
             .complaint = "the constraint is violated: " +
                          (message.empty() ? process.entity().text("Expression") : message)});
    }
};

}  // namespace

void add_event_processes(Registry& registry) {
    add_classes<EventProcess, ConstraintProcess>(registry);
}

}  // namespace ecell
