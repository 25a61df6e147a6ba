#include "libecs/archive.hpp"

#include "libecs/error.hpp"

namespace ecell {

void Archive::require(bool holds, const std::string& otherwise) const {
    if (!holds && is_reading()) {
        throw Error(otherwise);
    }
}

void Archive::require(bool holds) const {
    if (!holds) {
        require(false, "their saved state does not fit the model");
    }
}

}  // namespace ecell
