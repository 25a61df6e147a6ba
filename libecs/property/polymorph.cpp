#include "libecs/property/polymorph.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "libecs/error.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

const Polymorph::Variant& first_scalar(const Polymorph& value) {
    const Polymorph* item = &value;
    while (const auto* list = std::get_if<Polymorph::List>(&item->variant())) {
        if (list->empty()) {
            throw ModelError({.problem = "the value is empty"});
        }
        item = &list->front();
    }
    return item->variant();
}

}  // namespace

double Polymorph::as_real() const {
    const Variant& scalar = first_scalar(*this);
    if (const auto* text = std::get_if<std::string>(&scalar)) {
        if (const std::optional<double> number = parse_real(*text)) {
            return *number;
        }
        throw ModelError({.problem = fmt::format("'{}' is not a number", *text),
                          .fix = "write it like 12, 0.5 or 1e-3"});
    }
    const auto* real = std::get_if<double>(&scalar);
    return real != nullptr ? *real : static_cast<double>(std::get<std::int64_t>(scalar));
}

std::int64_t Polymorph::as_integer() const {
    const Variant& scalar = first_scalar(*this);
    if (const auto* integer = std::get_if<std::int64_t>(&scalar)) {
        return *integer;
    }
    if (const auto* real = std::get_if<double>(&scalar)) {
        if (*real == std::floor(*real) && std::abs(*real) < 0x1p63) {
            return static_cast<std::int64_t>(*real);
        }
    } else {
        std::string_view text = std::get<std::string>(scalar);
        text.remove_prefix(text.starts_with('+') ? 1 : 0);
        std::int64_t number = 0;
        const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
        if (error == std::errc{} && end == text.data() + text.size()) {
            return number;
        }
    }
    throw ModelError({.problem = fmt::format("'{}' is not an integer", as_string()),
                      .fix = "write digits only"});
}

std::string Polymorph::as_string() const {
    const Variant& scalar = first_scalar(*this);
    if (const auto* text = std::get_if<std::string>(&scalar)) {
        return *text;
    }
    const auto* real = std::get_if<double>(&scalar);
    return real != nullptr ? format_real(*real) : std::to_string(std::get<std::int64_t>(scalar));
}

Polymorph::List Polymorph::as_list() const {
    return is_list() ? std::get<List>(value_) : List{*this};
}

}  // namespace ecell
