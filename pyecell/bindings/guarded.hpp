// Python's `Simulator`, and the ways in which its calls reach the core's.

#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "libecs/model/model.hpp"
#include "libemc/simulator.hpp"
#include "pyecell/bindings/calls.hpp"

namespace ecell::python {

/// With fewer entities than this, even a dense factorisation takes a fraction of a second.
inline constexpr std::size_t many_entities = 1000;
/// A result with fewer rows than this is laid out in a fraction of a second.
inline constexpr std::size_t many_rows = 100'000;

struct Guarded {
    explicit Guarded(Simulator given, bool is_on_device = false)
        : simulator(std::make_shared<Simulator>(std::move(given))), is_on_device(is_on_device) {}

    std::shared_ptr<Simulator> simulator;
    bool is_on_device;  ///< As `configure` has chosen
    /// Whether no step of a large model can take long. Unknown until it has run as it now is.
    std::optional<bool> has_short_steps;
    Guard guard;
};

/// Whether these methods factorise and compile nothing once they have started.
[[nodiscard]] inline bool take_short_steps(const Stats& stats) {
    static constexpr std::array<std::string_view, 7> methods{
        "direct", "nrm", "rssa", "tau", "discrete-time", "passive", "events"};
    return std::ranges::all_of(stats.methods, [](const auto& each) {
        return std::ranges::count(methods, each.second) > 0;
    });
}

[[nodiscard]] inline bool names_a_device(const Options& options) {
    return options.device.value_or("cpu") != "cpu";
}

class Lease : public Guard::Lease {
public:
    /// `rows` is the length of the result that the call makes.
    explicit Lease(Guarded& owner, std::size_t rows = 0)
        : Guard::Lease(owner.guard), owner_(owner), rows_(rows) {}

    Simulator& operator*() const { return *owner_.simulator; }
    Simulator* operator->() const { return owner_.simulator.get(); }

    /// Whether its compilation, one of its steps or making room for its result may take long.
    [[nodiscard]] bool is_large() const {
        const Model& model = owner_.simulator->description();
        return owner_.is_on_device || rows_ >= many_rows ||
               model.variables().size() + model.processes().size() >= many_entities;
    }

    /// Does `work(simulator, poll)`, which has to own all else that it uses.
    template <class Work>
    auto advance(py::handle progress, Work work, bool is_disposable = false) const {
        return perform({is_large(), is_disposable, progress, leftover()},
                       [simulator = owner_.simulator, work = std::move(work)](
                           const Poll& poll) mutable { return work(*simulator, poll); });
    }

    /// The same for `run` and `step`. A thread would cost far more than a short step does.
    template <class Work>
    auto take_steps(py::handle progress, Work work) const {
        if (!owner_.has_short_steps && is_large()) {
            // The Steppers tell their methods only while they run.
            if (const Stats stats = owner_.simulator->stats(); !stats.methods.empty()) {
                owner_.has_short_steps = take_short_steps(stats);
            }
        }
        const bool is_long = is_large() && !owner_.has_short_steps.value_or(false);
        return perform({is_long, false, progress, leftover()},
                       [simulator = owner_.simulator, work](const Poll& poll) {
                           return work(*simulator, poll);
                       });
    }

    /// The same for work that leaves the model as it was. If long, it has a copy, so that the model
    /// is free at once after Ctrl-C.
    template <class Work>
    auto look(const Options& options, py::handle progress, Work work) const {
        const bool is_long = is_large() || names_a_device(options);
        auto simulator = is_long ? std::make_shared<Simulator>(**this) : owner_.simulator;
        return perform({is_long, is_long, progress, is_long ? nullptr : leftover()},
                       [simulator = std::move(simulator), work = std::move(work)](
                           const Poll& poll) mutable { return work(*simulator, poll); });
    }

    /// Makes a call that does not poll. That of a small model keeps the GIL.
    template <class Method, class... Arguments>
    auto ask(Method method, const Arguments&... arguments) const {
        if (!is_large()) {
            return (**this.*method)(arguments...);
        }
        return advance(Py_None, [method, arguments...](Simulator& simulator, const Poll&) {
            return (simulator.*method)(arguments...);
        });
    }

private:
    Guarded& owner_;
    std::size_t rows_;
};

}  // namespace ecell::python
