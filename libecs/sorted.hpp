#pragma once

#include <algorithm>
#include <iterator>
#include <vector>

// Sets as sorted vectors.
namespace ecell {

template <class T>
void sort_unique(std::vector<T>& items) {
    std::sort(items.begin(), items.end());
    items.erase(std::unique(items.begin(), items.end()), items.end());
}

template <class T>
[[nodiscard]] std::vector<T> united(const std::vector<T>& a, const std::vector<T>& b) {
    std::vector<T> both;
    std::set_union(a.begin(), a.end(), b.begin(), b.end(), std::back_inserter(both));
    return both;
}

template <class T>
[[nodiscard]] bool intersect(const std::vector<T>& a, const std::vector<T>& b) {
    return std::any_of(a.begin(), a.end(),
                       [&](const T& item) { return std::binary_search(b.begin(), b.end(), item); });
}

}  // namespace ecell
