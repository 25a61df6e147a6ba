#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ecell::fuzz {

/// One reader of ours, as a function of any bytes.
struct Target {
    std::string_view name;
    /// Reads the input and runs it a little. Throws an Error if it is refused; any other
    /// exception is a fault of ours.
    void (*take)(std::string_view input);
    /// Good inputs, made from our example models.
    std::vector<std::string> (*examples)();
};

[[nodiscard]] std::span<const Target> targets();

/// Whether the target takes the input without a refusal.
bool accepts(const Target& target, std::string_view input);

}  // namespace ecell::fuzz
