#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "libecs/schedule/runner.hpp"

namespace ecell {

/// The Steppers in the order in which they are due: a binary heap in which any can be moved.
class EventQueue {
public:
    struct Key {
        double time = never;
        std::size_t rank = 0;  ///< Breaks ties; no two Steppers have the same

        bool operator<(const Key& other) const {
            return time < other.time || (time == other.time && rank < other.rank);
        }
    };

    explicit EventQueue(std::size_t size) : keys_(size), heap_(size), places_(size) {
        std::iota(heap_.begin(), heap_.end(), std::size_t{0});
        std::iota(places_.begin(), places_.end(), std::size_t{0});
    }

    /// @pre The queue is not empty.
    [[nodiscard]] std::size_t first() const { return heap_.front(); }
    [[nodiscard]] const Key& key(std::size_t stepper) const { return keys_[stepper]; }
    [[nodiscard]] double first_time() const { return time_at(0); }
    [[nodiscard]] double second_time() const { return std::min(time_at(1), time_at(2)); }

    void move(std::size_t stepper, Key key) {
        keys_[stepper] = key;
        std::size_t place = places_[stepper];
        while (place > 0 && precedes(place, (place - 1) / 2)) {
            place = exchange(place, (place - 1) / 2);
        }
        for (std::size_t child = 2 * place + 1; child < heap_.size(); child = 2 * place + 1) {
            child += child + 1 < heap_.size() && precedes(child + 1, child) ? 1 : 0;
            if (!precedes(child, place)) {
                break;
            }
            place = exchange(place, child);
        }
    }

private:
    [[nodiscard]] double time_at(std::size_t place) const {
        return place < heap_.size() ? keys_[heap_[place]].time : never;
    }
    [[nodiscard]] bool precedes(std::size_t a, std::size_t b) const {
        return keys_[heap_[a]] < keys_[heap_[b]];
    }
    std::size_t exchange(std::size_t from, std::size_t to) {
        std::swap(heap_[from], heap_[to]);
        places_[heap_[from]] = from;
        places_[heap_[to]] = to;
        return to;
    }

    std::vector<Key> keys_;
    std::vector<std::size_t> heap_;
    std::vector<std::size_t> places_;
};

}  // namespace ecell
