#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace ecell {

/// Stores what the Steppers keep, or restores it. One function of each class, `transfer`, passes
/// its members and so serves both ways.
///
/// It restores into objects that were just made for the same model, so only what changes in a run
/// is passed. No index or length that it reads is believed.
class Archive {
public:
    /// Rises with every change to what any `transfer` passes. Data of another revision is not read:
    /// the Steppers then start anew from the State.
    static constexpr std::uint64_t revision = 1;

    [[nodiscard]] virtual bool is_reading() const = 0;

    /// Takes numbers, objects that have `transfer`, and containers of those whose length is fixed.
    template <class... Items>
    void operator()(Items&&... items) {
        (pass(items), ...);
    }
    /// A whole number or an enumerator, from 0 or `least` up to `most`.
    template <class T>
    void within(T& number, std::type_identity_t<T> most, std::type_identity_t<T> least = {}) {
        auto wide = static_cast<std::uint64_t>(number);
        whole(wide);
        require(wide >= static_cast<std::uint64_t>(least) &&
                wide <= static_cast<std::uint64_t>(most));
        number = static_cast<T>(wide);
    }
    template <class T>
    void index(T& number, std::size_t size) {
        pass(number);
        require(static_cast<std::size_t>(number) < size);
    }
    /// Passes a number that is no member. Returns it as it was stored.
    template <class T>
    [[nodiscard]] T copy(T number) {
        pass(number);
        return number;
    }
    /// A vector whose length varies. `each` passes one item.
    template <class T, class Each>
    void list(std::vector<T>& items, const Each& each) {
        const std::size_t size = copy(items.size());
        for (std::size_t i = 0; i < size; ++i) {
            each(i < items.size() ? items[i] : items.emplace_back());
        }
        items.resize(size);
    }
    template <class T>
    void list(std::vector<T>& items) {
        list(items, [this](T& item) { pass(item); });
    }
    template <class T>
    void indices(std::vector<T>& items, std::size_t size) {
        list(items, [this, size](T& item) { index(item, size); });
    }
    /// Passes whether there is an item, and makes it from `arguments` if it is missing.
    template <class T, class... Arguments>
    [[nodiscard]] T* present(std::optional<T>& item, Arguments&&... arguments) {
        if (!copy(item.has_value())) {
            return nullptr;
        }
        return item ? &*item : &item.emplace(arguments...);
    }

    /// Throws Error, while reading, unless it holds.
    void require(bool holds, const std::string& otherwise) const;
    void require(bool holds) const;

protected:
    ~Archive() = default;
    virtual void whole(std::uint64_t& number) = 0;
    virtual void reals(std::span<double> numbers) = 0;

private:
    template <class T>
    void pass(T& item) {
        if constexpr (std::is_same_v<T, double>) {
            reals({&item, 1});
        } else if constexpr (std::is_integral_v<T>) {
            auto wide = static_cast<std::uint64_t>(item);
            whole(wide);
            item = static_cast<T>(wide);
            require(static_cast<std::uint64_t>(item) == wide);
        } else if constexpr (requires { item.transfer(*this); }) {
            item.transfer(*this);
        } else {
            require(copy(item.size()) == item.size());
            if constexpr (std::is_same_v<typename T::value_type, double>) {
                reals(item);
            } else {
                for (auto& each : item) {
                    pass(each);
                }
            }
        }
    }
};

}  // namespace ecell
