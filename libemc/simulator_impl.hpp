#pragma once

#include <functional>
#include <memory>
#include <type_traits>
#include <utility>

#include "libemc/loggers.hpp"
#include "libemc/run.hpp"

namespace ecell {

namespace checkpoint {
struct Recording;
}

struct Simulator::Impl {
    explicit Impl(Model model) : Impl(std::make_shared<const Structure>(std::move(model))) {}
    explicit Impl(std::shared_ptr<const Structure> structure);

    /// Makes a call, and again from the same state whenever an opaque Process has done something
    /// new. Unless the call `advances` the model, that stays exactly as it was.
    template <class Call>
    auto learning(bool advances, Call call) {
        if (is_learning || !run.structure().network().opaque) {
            return call();
        }
        if constexpr (std::is_void_v<decltype(call())>) {
            learn(advances, call);
        } else {
            decltype(call()) result{};
            learn(advances, [&] { result = call(); });
            return result;
        }
    }
    void learn(bool advances, const std::function<void()>& call);

    /// A copy of the run, with a request's options and values, and a new seed unless one was given.
    [[nodiscard]] Run branch(const Request& request) { return branch(run, request); }
    [[nodiscard]] static Run branch(Run copy, const Request& request);

    [[nodiscard]] Result record(checkpoint::Recording recording, const Request& request);
    [[nodiscard]] std::string to_bytes(const checkpoint::Recording* recording = nullptr) const;

    std::shared_ptr<const Structure> loaded;
    Run run;
    Loggers loggers;
    std::shared_ptr<const checkpoint::Recording> unfinished;  ///< From its checkpoint
    bool is_learning = false;
};

}  // namespace ecell
