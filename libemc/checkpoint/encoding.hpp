#pragma once

#include <bit>
#include <concepts>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "libecs/error.hpp"

/// A model with its state as bytes. docs/checkpoints.md describes the format.
namespace ecell::checkpoint {

[[nodiscard]] ModelError damaged(std::string_view how);

/// Specialised for each struct, with `static void of(auto& item, auto& stream)`. That passes the
/// members to the stream, and so serves for writing and for reading.
template <class T>
struct Fields;

template <class T>
concept Whole = std::integral<T> || std::is_enum_v<T>;

/// Whole numbers are LEB128, reals are their 64 bits with the lowest byte first, and a string or a
/// container follows its length.
class Writer {
public:
    template <class... Items>
    Writer& operator()(const Items&... items) {
        (put(items), ...);
        return *this;
    }

    void fixed(std::uint64_t number, int size) {
        for (int i = 0; i < size; ++i, number >>= 8U) {
            bytes_.push_back(static_cast<char>(number & 0xFFU));
        }
    }
    void raw(std::string_view bytes) { bytes_ += bytes; }

    [[nodiscard]] const std::string& bytes() const { return bytes_; }
    [[nodiscard]] std::string take() { return std::move(bytes_); }

private:
    template <class T>
    void put(const T& item) {
        if constexpr (Whole<T>) {
            auto number = static_cast<std::uint64_t>(item);
            for (; number >= 0x80U; number >>= 7U) {
                fixed(number | 0x80U, 1);
            }
            fixed(number, 1);
        } else {
            Fields<T>::of(item, *this);
        }
    }
    void put(double number) { fixed(std::bit_cast<std::uint64_t>(number), 8); }
    void put(std::string_view text) { (*this)(text.size()).raw(text); }
    void put(const std::string& text) { put(std::string_view(text)); }
    template <class T>
    void put(const std::optional<T>& item) {
        put(item.has_value());
        if (item) {
            put(*item);
        }
    }
    template <class T>
    void put(const std::vector<T>& items) {
        put(items.size());
        for (const T& item : items) {
            put(item);
        }
    }
    template <class Key, class Value>
    void put(const std::map<Key, Value>& items) {
        put(items.size());
        for (const auto& [key, value] : items) {
            (*this)(key, value);
        }
    }

    std::string bytes_;
};

/// Reads what a Writer wrote. It believes no length: a container grows only as its items are read.
class Reader {
public:
    explicit Reader(std::string_view bytes) : rest_(bytes) {}

    template <class... Items>
    void operator()(Items&... items) {
        (get(items), ...);
    }
    template <class T>
    [[nodiscard]] T next() {
        T item{};
        get(item);
        return item;
    }

    [[nodiscard]] std::uint64_t fixed(int size) {
        std::uint64_t number = 0;
        unsigned shift = 0;
        for (const char byte : raw(size)) {
            number |= std::uint64_t{static_cast<unsigned char>(byte)}
                      << std::exchange(shift, shift + 8);
        }
        return number;
    }
    [[nodiscard]] std::string_view raw(std::uint64_t size) {
        if (size > rest_.size()) {
            throw damaged("it ends too soon");
        }
        return std::exchange(rest_, rest_.substr(size)).substr(0, size);
    }

    [[nodiscard]] bool is_at_end() const { return rest_.empty(); }
    void finish() const {
        if (!is_at_end()) {
            throw damaged("a section goes on past its end");
        }
    }

private:
    [[nodiscard]] std::uint64_t whole() {
        std::uint64_t number = 0;
        for (unsigned shift = 0; shift < 64; shift += 7) {
            const std::uint64_t byte = fixed(1);
            number |= (byte & 0x7FU) << shift;
            if (byte < 0x80U) {
                return number;
            }
        }
        throw damaged("a number has no end");
    }

    template <class T>
    void get(T& item) {
        if constexpr (Whole<T>) {
            const std::uint64_t number = whole();
            item = static_cast<T>(number);
            if (static_cast<std::uint64_t>(item) != number) {
                throw damaged("a number is out of range");
            }
        } else {
            Fields<T>::of(item, *this);
        }
    }
    void get(double& number) { number = std::bit_cast<double>(fixed(8)); }
    void get(std::string_view& text) { text = raw(whole()); }
    void get(std::string& text) { text = raw(whole()); }
    template <class T>
    void get(std::optional<T>& item) {
        if (next<bool>()) {
            get(item.emplace());
        }
    }
    template <class T>
    void get(std::vector<T>& items) {
        for (std::uint64_t left = whole(); left > 0; --left) {
            get(items.emplace_back());
        }
    }
    template <class Key, class Value>
    void get(std::map<Key, Value>& items) {
        for (std::uint64_t left = whole(); left > 0; --left) {
            get(items[next<Key>()]);
        }
    }

    std::string_view rest_;
};

}  // namespace ecell::checkpoint
