// Algorithms that advance a set of reactions.

#pragma once

#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "ecell/entity.hpp"
#include "ecell/random.hpp"
#include "ecell/state.hpp"

namespace ecell::sdk {

/// The reactions of one Stepper at one moment, with the Stepper's properties.
class Reactions : public Properties {
public:
    Reactions(ecell_frame* frame, const ecell_system& system)
        : Properties(frame), system_(system) {}

    [[nodiscard]] double time() const { return system_.time; }
    /// The Stepper's StepInterval, or the `step` that the user gave.
    [[nodiscard]] double step() const { return system_.step; }
    [[nodiscard]] std::size_t count() const { return system_.reactions; }
    /// The Values of the Variables that the reactions change.
    [[nodiscard]] std::span<const double> values() const {
        return {system_.values, system_.species};
    }
    [[nodiscard]] std::span<double> values() { return {system_.values, system_.species}; }

    /// Gives `out` one number for each reaction, at any time and values.
    void rates(double time, std::span<const double> values, std::vector<double>& out) const {
        evaluate(system_.rates, time, values, out);
    }
    void propensities(double time, std::span<const double> values, std::vector<double>& out) const {
        evaluate(system_.propensities, time, values, out);
    }

    /// Adds to `values` the changes that a reaction makes when it fires `times` times.
    void react(std::size_t reaction, double times, std::span<double> values) const {
        require(reaction < count() && values.size() == system_.species);
        for (std::size_t k = system_.starts[reaction]; k < system_.starts[reaction + 1]; ++k) {
            values[system_.rows[k]] += times * system_.changes[k];
        }
    }

    [[nodiscard]] Random random() const { return Random(frame()); }

private:
    void evaluate(decltype(ecell_system::rates) law, double time, std::span<const double> values,
                  std::vector<double>& out) const {
        require(values.size() == system_.species);
        out.resize(count());
        law(frame(), time, values.data(), out.data());
    }

    static void require(bool is_met) {
        if (!is_met) {
            throw std::out_of_range("it asked for a reaction or for values that are not its own");
        }
    }

    const ecell_system& system_;
};

/// A copy of a run copies its Stepper. After an edit, a new one takes over.
class Stepper {
public:
    virtual ~Stepper() = default;
    /// Brings `reactions.values()` from the time `since` to `reactions.time()`.
    virtual void advance(Reactions& reactions, double since) = 0;
    /// Passes the members that outlast a call. A checkpoint continues bit for bit only if a class
    /// that has members overrides this.
    virtual void state(State& /*state*/) {}

    // A class may also have `double plan(const Reactions&)`, which returns when to advance next, or
    // infinity. It is called at the start, after each advance, and when something that the
    // reactions read has jumped. Without it, the Stepper advances at each multiple of its step.
};

namespace detail {

template <class T>
requires std::is_base_of_v<Stepper, T>
void add_class(Classes& classes) {
    static_assert(std::is_copy_constructible_v<T>, "a Stepper must be copyable");
    static ClassRecord record;
    static ecell_stepper_class hooks{};
    declare<T>(record);
    if constexpr (sizeof(T) == sizeof(Stepper) ||
                  !std::is_same_v<decltype(&T::state), decltype(&Stepper::state)>) {
        record.common.save = StateHooks<T>::save;
        record.common.restore = StateHooks<T>::restore;
    }
    hooks.size = sizeof hooks;
    hooks.common = record.seal();
    if constexpr (requires { T::method; }) {
        static const std::string method(T::method);
        hooks.method = method.c_str();
    }
    if constexpr (requires { &T::plan; }) {
        hooks.plan = [](void* object, ecell_frame* frame, const ecell_system* system) {
            const Reactions reactions(frame, *system);
            return guarded(frame,
                           [&]() -> double { return static_cast<T*>(object)->plan(reactions); });
        };
    }
    hooks.advance = [](void* object, ecell_frame* frame, ecell_system* system, double since) {
        Reactions reactions(frame, *system);
        guarded(frame, [&] { static_cast<T*>(object)->advance(reactions, since); });
    };
    classes.steppers.push_back(&hooks);
}

}  // namespace detail
}  // namespace ecell::sdk
