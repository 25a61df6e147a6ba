#include "libecs/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

namespace ecell {
namespace {

char lower(char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

/// Levenshtein distance, ignoring case.
std::size_t distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), std::size_t{0});
    for (const char letter : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            const std::size_t change = diagonal + (lower(letter) == lower(b[j - 1]) ? 0 : 1);
            diagonal = std::exchange(row[j], std::min({change, row[j] + 1, row[j - 1] + 1}));
        }
    }
    return row.back();
}

std::string join(std::span<const std::string> names, std::string_view last_separator) {
    std::string text;
    for (std::size_t i = 0; i < names.size(); ++i) {
        if (i > 0) {
            text += i + 1 == names.size() ? last_separator : ", ";
        }
        text += names[i];
    }
    return text;
}

}  // namespace

std::optional<double> parse_real(std::string_view text) {
    if (text.starts_with('+') && !text.starts_with("+-")) {
        text.remove_prefix(1);
    }
    double value = 0.0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error == std::errc::invalid_argument || end != text.data() + text.size()) {
        return std::nullopt;
    }
    if (error == std::errc::result_out_of_range) {
        // The wider type tells overflow from underflow, and rounds either as IEEE 754 does.
        long double wide = 0.0;
        if (std::from_chars(text.data(), end, wide).ec != std::errc{}) {
            return std::nullopt;
        }
        return static_cast<double>(wide);
    }
    return value;
}

std::string format_real(double value) {
    return std::isnan(value) ? "nan" : fmt::format("{}", value);
}

bool is_identifier(std::string_view text) {
    const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
    return !text.empty() && !is_digit(text.front()) &&
           std::all_of(text.begin(), text.end(), [&](char c) {
               return is_digit(c) || c == '_' || (lower(c) >= 'a' && lower(c) <= 'z');
           });
}

std::string suggest(std::string_view name, std::span<const std::string> candidates,
                    std::string_view otherwise) {
    const std::size_t reach = std::clamp<std::size_t>((name.size() + 1) / 2, 2, 6);
    std::vector<std::pair<std::size_t, std::size_t>> near;
    for (std::size_t i = 0; i < candidates.size(); ++i) {
        const std::size_t length = candidates[i].size();
        if (std::max(length, name.size()) - std::min(length, name.size()) > reach) {
            continue;
        }
        if (const std::size_t d = distance(name, candidates[i]); d <= reach) {
            near.emplace_back(d, i);
        }
    }
    std::sort(near.begin(), near.end());
    std::vector<std::string> best;
    for (const auto& [d, i] : near) {
        if (best.size() < 3 && d <= near.front().first + 1) {
            best.push_back(candidates[i]);
        }
    }
    return best.empty() ? std::string(otherwise) : "did you mean " + join(best, " or ") + "?";
}

std::string join_names(std::span<const std::string> names) {
    constexpr std::size_t most = 8;
    if (names.size() <= most) {
        return join(names, " and ");
    }
    return fmt::format("{} and {} more", join(names.first(most), ", "), names.size() - most);
}

}  // namespace ecell
