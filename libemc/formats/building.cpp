#include "libemc/formats/building.hpp"

#include "libecs/model/process_class.hpp"

namespace ecell::formats {

void add_default_stepper(Model& model, const Location& location) {
    model.add("ODEStepper", FullId::of_stepper("ode"), location);
    model.root().set("StepperID", "ode");
}

std::string UniqueNames::claim(const std::string& wish) {
    std::string name = wish;
    while (!reserve(name)) {
        const int repeat = ++repeats_[wish];
        name = wish + "_" + (repeat > 1 ? std::to_string(repeat) : "");
    }
    return name;
}

std::string References::claim_property(const std::string& wish) {
    return names_.claim(is_reserved_name(*process_.entity_class, wish) ? wish + "_" : wish);
}

std::string References::add(const std::string& wish, const std::string& target,
                            double coefficient) {
    // `self` is the Process, and `_` an anonymous reference.
    std::string name = names_.claim(wish == "self" || wish == "_" ? wish + "_" : wish);
    process_.references.push_back({.name = name, .target = target, .coefficient = coefficient});
    first_names_.try_emplace(target, name);
    return name;
}

std::string References::use(const std::string& wish, const std::string& target) {
    const auto found = first_names_.find(target);
    return found != first_names_.end() ? found->second : add(wish, target, 0.0);
}

}  // namespace ecell::formats
