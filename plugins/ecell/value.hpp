// Property values. C++14, as boundary.hpp is.

#pragma once

#include <cerrno>
#include <clocale>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <vector>

#include "ecell/abi.h"

namespace ecell {
namespace sdk {

/// A real, an integer, a string or a list of Values. Model files give numbers as strings, so each
/// accessor converts: a list stands for its first item, and anything else for a list of one.
/// What cannot be converted throws std::invalid_argument.
class Value {
public:
    Value() = default;
    explicit Value(const ecell_value& given)
        : type_(given.type),
          real_(given.real),
          integer_(given.integer),
          text_(given.type == ECELL_STRING ? given.text : "") {
        for (std::size_t i = 0; type_ == ECELL_LIST && i < given.count; ++i) {
            items_.push_back(Value(given.items[i]));
        }
    }
    explicit Value(const std::vector<Value>& items) : items_(items) {}

    /// ECELL_REAL, ECELL_INTEGER, ECELL_STRING or ECELL_LIST
    std::uint32_t type() const { return type_; }

    double real() const {
        const Value& item = first();
        if (item.type_ != ECELL_STRING) {
            return item.type_ == ECELL_REAL ? item.real_ : static_cast<double>(item.integer_);
        }
        const ClassicLocale classic;
        char* end = nullptr;
        const double number = std::strtod(item.text_.c_str(), &end);
        item.require(*end == '\0', "' is not a number");
        return number;
    }

    /// A real is rounded towards zero.
    std::int64_t integer() const {
        const Value& item = first();
        if (item.type_ == ECELL_INTEGER) {
            return item.integer_;
        }
        if (item.type_ == ECELL_REAL) {
            item.require(item.real_ > -9e18 && item.real_ < 9e18, "' is not an integer");
            return static_cast<std::int64_t>(item.real_);
        }
        char* end = nullptr;
        errno = 0;
        const std::int64_t number = std::strtoll(item.text_.c_str(), &end, 10);
        item.require(*end == '\0' && errno == 0, "' is not an integer");
        return number;
    }

    std::string text() const {
        if (type_ == ECELL_LIST) {
            return items_.empty() ? std::string() : items_.front().text();
        }
        if (type_ == ECELL_STRING) {
            return text_;
        }
        char digits[32];
        if (type_ == ECELL_INTEGER) {
            std::snprintf(digits, sizeof digits, "%lld", static_cast<long long>(integer_));
            return digits;
        }
        const ClassicLocale classic;
        std::snprintf(digits, sizeof digits, "%.15g", real_);
        if (std::strtod(digits, nullptr) != real_) {
            std::snprintf(digits, sizeof digits, "%.17g", real_);
        }
        return digits;
    }

    std::vector<Value> list() const {
        return type_ == ECELL_LIST ? items_ : std::vector<Value>(1, *this);
    }

    /// The Value as the host takes it. That points into this Value, and into `storage`.
    ecell_value lend(std::vector<std::vector<ecell_value>>& storage) const {
        const std::size_t own = storage.size();
        storage.emplace_back(items_.size());
        for (std::size_t i = 0; i < items_.size(); ++i) {
            const ecell_value item = items_[i].lend(storage);
            storage[own][i] = item;
        }
        return {type_, real_, integer_, text_.c_str(), storage[own].data(), items_.size()};
    }

private:
    /// Gives this thread a decimal point, whatever the program's locale.
    struct ClassicLocale {
        ClassicLocale() {
            static const locale_t classic = newlocale(LC_ALL_MASK, "C", nullptr);
            outer = uselocale(classic);
        }
        ClassicLocale(const ClassicLocale&) = delete;
        ClassicLocale& operator=(const ClassicLocale&) = delete;
        ~ClassicLocale() { uselocale(outer); }

        locale_t outer;
    };

    const Value& first() const {
        const Value* item = this;
        for (; item->type_ == ECELL_LIST; item = &item->items_.front()) {
            if (item->items_.empty()) {
                throw std::invalid_argument("an empty list is not a number");
            }
        }
        return *item;
    }

    /// The C library would also take blanks and hexadecimal, which model files may not have.
    void require(bool is_met, const char* complaint) const {
        const std::string shown = text();
        if (!is_met || shown.empty() || shown.find_first_of(" \t\nxX") != std::string::npos) {
            throw std::invalid_argument(std::string("'").append(shown).append(complaint));
        }
    }

    std::uint32_t type_ = ECELL_LIST;
    double real_ = 0.0;
    std::int64_t integer_ = 0;
    std::string text_;
    std::vector<Value> items_;
};

namespace detail {

inline Value describe(ecell_frame* frame, ecell_handle entity, const char* name) {
    ecell_value value{};
    if (frame->host->describe(frame, entity, name, &value) == 0) {
        throw std::invalid_argument(std::string("there is no property ").append(name));
    }
    return Value(value);
}

}  // namespace detail
}  // namespace sdk
}  // namespace ecell
