#pragma once

#include <deque>
#include <string>
#include <vector>

#include "libecs/plugin/abi.h"
#include "libecs/property/polymorph.hpp"

namespace ecell {

/// Owns what the values that it makes point to.
class ValueStore {
public:
    [[nodiscard]] ecell_value make(const Polymorph& value);
    [[nodiscard]] bool empty() const { return texts_.empty() && lists_.empty(); }
    void clear() {
        texts_.clear();
        lists_.clear();
    }

private:
    std::deque<std::string> texts_;
    std::deque<std::vector<ecell_value>> lists_;
};

/// A plug-in may give null for an empty text.
[[nodiscard]] inline std::string_view text_of(const char* text) {
    return text != nullptr ? text : "";
}

[[nodiscard]] Polymorph to_polymorph(const ecell_value& value);

}  // namespace ecell
