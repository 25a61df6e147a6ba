#pragma once

#include <sbml/util/PrefixTransformer.h>

#include <unordered_set>

namespace ecell::formats::sbml {

/// Puts a submodel's prefix before its ids, in libSBML's flattening. Left to itself, libSBML tries
/// every id on every element, and takes `x` for `a__x` where a submodel `a` has both.
///
/// At the first element of a model this renames all the others, so that libSBML sees no id change.
class Prefixer final : public PrefixTransformer {
public:
    int transform(SBase* first) override;

private:
    std::unordered_set<const SBase*> done_;  ///< The elements of the last model
};

}  // namespace ecell::formats::sbml
