#include "libemc/formats/net/net_expression.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>
#include <vector>

#include "libecs/error.hpp"
#include "libemc/formats/source.hpp"

namespace ecell::formats {
namespace {

constexpr std::size_t max_depth = 1000;

constexpr std::array<std::string_view, 20> shared_functions{
    "abs",  "sqrt", "exp",  "log10", "floor", "ceil",  "sin",   "cos",   "tan", "asin",
    "acos", "atan", "sinh", "cosh",  "tanh",  "asinh", "acosh", "atanh", "min", "max"};

/// An open parenthesis: a call, or a group if it has no name.
struct Call {
    std::string_view name;
    std::vector<std::string> arguments{""};
};

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

bool is_word(char c) {
    return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

std::string join(const std::vector<std::string>& items, std::string_view separator) {
    std::string text = items.front();
    for (std::size_t i = 1; i < items.size(); ++i) {
        text.append(separator).append(items[i]);
    }
    return text;
}

std::string read_name(std::string_view name, const NetResolver& resolve) {
    if (std::optional<std::string> text = resolve(name)) {
        return *std::move(text);
    }
    if (name == "_pi" || name == "_e" || name == "time") {
        return name == "_pi" ? "pi" : name == "_e" ? "exp" : "<t>";
    }
    throw ModelError({.problem = fmt::format("'{}' is not a parameter, group or function", name),
                      .fix = "define it, or correct the name"});
}

std::string close_call(const Call& call, const NetResolver& resolve) {
    const auto& [name, arguments] = call;
    const std::size_t count = arguments.size();
    if (!name.empty() && count == 1 && arguments[0].empty()) {
        return read_name(name, resolve);
    }
    if (name == "if" && count == 3) {
        return fmt::format("piecewise({}, {}, {})", arguments[1], arguments[0], arguments[2]);
    }
    if (name == "sum" || name == "avg") {
        return fmt::format("((({})) / {})", join(arguments, ") + ("), name == "avg" ? count : 1);
    }
    if (count == 1 && (name == "ln" || name == "log2" || name == "rint")) {
        return name == "ln"     ? fmt::format("log({})", arguments[0])
               : name == "log2" ? fmt::format("(log({}) / log(2))", arguments[0])
                                : fmt::format("floor(({}) + 0.5)", arguments[0]);
    }
    if (name.empty() || std::ranges::find(shared_functions, name) != shared_functions.end()) {
        return fmt::format("{}({})", name, join(arguments, ", "));
    }
    throw ModelError({.problem = fmt::format("the function '{}' of {} arguments is not supported",
                                             name, count)});
}

/// Moves the number or operator that starts `text` to `out`, and returns its length.
std::size_t copy_token(std::string_view text, std::string& out) {
    if (is_digit(text[0]) || text[0] == '.') {
        double value = 0.0;
        const char* end = std::from_chars(text.data(), text.data() + text.size(), value).ptr;
        const auto length =
            static_cast<std::size_t>(std::max<std::ptrdiff_t>(end - text.data(), 1));
        out += text.substr(0, length);
        return length;
    }
    if (text.starts_with("~=")) {
        out += "!=";
        return 2;
    }
    out += text[0] == '^' ? "**" : text.substr(0, 1);
    return 1;
}

}  // namespace

std::string translate_net_expression(std::string_view text, const NetResolver& resolve) {
    std::vector<Call> calls(1);
    for (text = trim(text); !text.empty();) {
        std::size_t length = 1;
        const char c = text[0];
        if (is_word(c) && !is_digit(c)) {
            length = std::ranges::find_if_not(text, is_word) - text.begin();
            const std::string_view name = text.substr(0, length);
            if (trim(text.substr(length)).starts_with('(')) {
                length = text.find('(') + 1;
                calls.push_back({name});
            } else {
                calls.back().arguments.back() += read_name(name, resolve);
            }
        } else if (c == '(') {
            calls.emplace_back();
        } else if (c == ',' && calls.size() > 1) {
            calls.back().arguments.emplace_back();
        } else if (c == ')' && calls.size() > 1) {
            const std::string closed = close_call(calls.back(), resolve);
            calls.pop_back();
            calls.back().arguments.back() += closed;
        } else if (c != ' ' || !calls.back().arguments.back().empty()) {
            length = copy_token(text, calls.back().arguments.back());
        }
        if (calls.size() > max_depth) {
            throw ModelError({.problem = fmt::format("parentheses nest deeper than the limit of {}",
                                                     max_depth)});
        }
        text.remove_prefix(length);
    }
    if (calls.size() > 1) {
        throw ModelError({.problem = "a parenthesis is not closed"});
    }
    return std::move(calls[0].arguments[0]);
}

}  // namespace ecell::formats
