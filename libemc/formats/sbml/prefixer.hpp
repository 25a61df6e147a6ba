#pragma once

#include <sbml/Model.h>
#include <sbml/util/PrefixTransformer.h>

#include <string>
#include <unordered_map>
#include <unordered_set>

namespace ecell::formats::sbml {

/// Puts a submodel's prefix before its ids, in libSBML's flattening. Left to itself, libSBML tries
/// every id on every element, and takes `x` for `a__x` where a submodel `a` has both.
///
/// At the first element of a model this renames all the others, so that libSBML sees no id change.
class Prefixer final : public PrefixTransformer {
public:
    int transform(SBase* first) override;

    /// An element that takes another's place by `replacedBy` takes its id too. libSBML tells only
    /// the element's own model, so this renames what the submodels of that one still call it.
    void follow_new_ids(::Model& flat) const;

    /// Gives local parameters their own ids again. One whose law has come to use a global of that
    /// id gets a trailing underscore.
    void restore_locals(::Model& flat) const;

private:
    /// Until the merging is over, a local parameter has an id that hides nothing. Replacements and
    /// conversion factors bring the ids of other models into its law.
    void disguise(LocalParameter& local);
    /// Notes each `replacedBy` of this model and of those around it, unless that has been done.
    void note_successions(SBase& model);

    std::unordered_set<const SBase*> noted_;  ///< Models
    /// What takes a place, and whose. They are gone after the merging, and then serve only as keys.
    std::unordered_map<const SBase*, const SBase*> predecessors_;
    std::unordered_map<const SBase*, std::string> ids_;     ///< Of those, with their prefixes
    std::unordered_map<std::string, std::string> own_ids_;  ///< By disguise
    std::unordered_set<const SBase*> done_;                 ///< The elements of the last model
};

}  // namespace ecell::formats::sbml
