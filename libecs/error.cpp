#include "libecs/error.hpp"

#include <fmt/core.h>

#include <utility>

namespace ecell {
namespace {

std::string body(const std::string& problem, const std::string& fix) {
    return fmt::format("\n  {}{}{}", problem, fix.empty() ? "" : "\n  fix: ", fix);
}

std::string message(const ModelError::Details& details) {
    const auto& [file, line] = details.location;
    std::string text;
    if (file && line > 0) {
        text = fmt::format("{}:{}: ", *file, line);
    } else if (file) {
        text = *file + ": ";
    } else if (line > 0) {
        text = fmt::format("line {}: ", line);
    }
    text += details.entity.empty() ? "error" : "error in " + details.entity;
    return text + body(details.problem, details.fix);
}

std::string message(const SimulationError::Details& details) {
    std::string text = fmt::format("the simulation failed at t = {:.10g}", details.time);
    if (!details.entity.empty()) {
        text += " in " + details.entity;
    }
    if (!details.stepper.empty()) {
        text += fmt::format(" (Stepper {})", details.stepper);
    }
    return text + body(details.problem, details.fix);
}

}  // namespace

ModelError::ModelError(Details details)
    : Error(message(details)), details_(std::make_shared<const Details>(std::move(details))) {}

SimulationError::SimulationError(Details details)
    : Error(message(details)), details_(std::make_shared<const Details>(std::move(details))) {}

}  // namespace ecell
