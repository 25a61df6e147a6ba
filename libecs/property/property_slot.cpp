#include "libecs/property/property_slot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

#include "libecs/error.hpp"
#include "libecs/property/no_effect.hpp"

namespace ecell {
namespace {

using enum PropertyType;
constexpr double infinity = std::numeric_limits<double>::infinity();

constexpr PropertySlot name_slot{.name = "Name", .type = string, .doc = "Free text."};

constexpr std::array variable_slots{
    PropertySlot{.name = "Value", .doc = "The amount."},
    PropertySlot{.name = "NumberConc", .unit = "1/L", .doc = "Value / Size."},
    PropertySlot{.name = "MolarConc", .unit = "mol/L", .doc = "Value / (Size N_A)."},
    PropertySlot{.name = "Velocity",
                 .unit = "1/s",
                 .access = read_only,
                 .doc = "The rate of change of Value."},
    PropertySlot{.name = "Fixed", .type = integer, .doc = "1: no Process changes it."},
    PropertySlot{.name = "Boundary", .type = integer, .doc = "1: no reaction changes it."},
    PropertySlot{.name = "Quantity",
                 .type = string,
                 .doc = "molecules (the default), amount, concentration or number."},
    PropertySlot{.name = "DiffusionCoeff", .doc = "Stored, and not used."},
};

constexpr std::array process_slots{
    PropertySlot{.name = "VariableReferenceList",
                 .type = list,
                 .doc = "[name FullID coefficient isAccessor] for each Variable that it uses."},
    PropertySlot{
        .name = "StepperID", .type = string, .doc = "Its Stepper; by default, that of its System."},
    PropertySlot{
        .name = "Priority", .type = integer, .doc = "Within a Stepper, higher fires first."},
    PropertySlot{.name = "Activity",
                 .unit = "1/s",
                 .access = read_only,
                 .doc = "Its flux, or the residual of its equation."},
    PropertySlot{.name = "MolarActivity",
                 .unit = "mol/L/s",
                 .access = read_only,
                 .doc = "Activity / (Size N_A)."},
};

constexpr std::array system_slots{
    PropertySlot{.name = "StepperID",
                 .type = string,
                 .doc = "The Stepper of the Processes in and below it that name none."},
    PropertySlot{.name = "Size",
                 .unit = "L",
                 .access = read_only,
                 .doc = "The Value of its SIZE, or of its nearest ancestor's."},
    PropertySlot{.name = "Outputs",
                 .type = list,
                 .doc = "On the root: the names that a simulation selects by default."},
};

constexpr std::array stepper_slots{
    inert("NextTime", 1e-3),
    PropertySlot{
        .name = "RngSeed",
        .type = string,
        .doc = "An integer or DEFAULT fixes the model's seed; TIME, the default, draws one."},
    PropertySlot{.name = "StepInterval",
                 .initial = 1e-3,
                 .unit = "s",
                 .range = Range::positive,
                 .doc = "The step of a fixed-step Stepper. Others choose their own."},
    PropertySlot{.name = "MaxStepInterval",
                 .initial = infinity,
                 .unit = "s",
                 .range = Range::positive,
                 .doc = "The longest step of a differential Stepper."},
    PropertySlot{.name = "MinStepInterval",
                 .unit = "s",
                 .range = Range::non_negative,
                 .doc = "A differential Stepper fails if it needs a shorter step."},
    PropertySlot{.name = "Priority",
                 .type = integer,
                 .doc = "Of Steppers due at one time, lower acts first."},
};

std::span<const PropertySlot> common_slots(EntityType type) {
    switch (type) {
        case EntityType::variable: return variable_slots;
        case EntityType::process: return process_slots;
        case EntityType::system: return system_slots;
        default: return stepper_slots;
    }
}

}  // namespace

Polymorph PropertySlot::convert(const Polymorph& value) const {
    if (type == list) {
        return value.as_list();
    }
    if (type == string) {
        return value.is_list() && value.as_list().empty() ? std::string() : value.as_string();
    }
    Polymorph number = type == integer ? Polymorph(value.as_integer()) : Polymorph(value.as_real());
    const double x = number.as_real();
    if ((range == Range::positive && !(x > 0.0)) || (range == Range::non_negative && !(x >= 0.0))) {
        throw ModelError({.problem = fmt::format("{} is out of range", x),
                          .fix = range == Range::positive ? "give a number above 0"
                                                          : "give 0 or a number above it"});
    }
    return number;
}

Polymorph PropertySlot::default_value() const {
    switch (type) {
        case real: return initial;
        case integer: return static_cast<std::int64_t>(initial);
        case string: return std::string();
        default: return {};
    }
}

EntityClass::EntityClass(EntityType type, std::string_view name, std::span<const PropertySlot> own)
    : type_(type), name_(name), slots_(own.begin(), own.end()) {
    slots_.push_back(name_slot);
    for (const PropertySlot& slot : common_slots(type)) {
        if (find_slot(slot.name) == nullptr) {
            slots_.push_back(slot);
        }
    }
    std::ranges::sort(slots_, {}, &PropertySlot::name);
}

const PropertySlot* EntityClass::find_slot(std::string_view name) const {
    const auto found = std::ranges::find(slots_, name, &PropertySlot::name);
    return found == slots_.end() ? nullptr : &*found;
}

}  // namespace ecell
