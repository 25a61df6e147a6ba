#include "libemc/formats/sbml/prefixer.hpp"

#include <fmt/core.h>
#include <sbml/packages/comp/sbml/Port.h>
#include <sbml/packages/comp/sbml/ReplacedBy.h>

#include <algorithm>
#include <array>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "libemc/formats/sbml/document.hpp"

namespace ecell::formats::sbml {
namespace {

using Rename = void (SBase::*)(const std::string&, const std::string&);
/// The old names, each with what renames the references of its namespace.
using Names = std::unordered_multimap<std::string, Rename>;

void add_prefix(SBase& element, const std::string& prefix, Names& names) {
    const std::string id = element.getIdAttribute();
    if (element.isSetMetaId()) {
        names.emplace(element.getMetaId(), &SBase::renameMetaIdRefs);
    }
    element.prependStringToAllIdentifiers(prefix);
    if (dynamic_cast<LocalParameter*>(&element) != nullptr) {
        element.setId(id);
    } else if (dynamic_cast<UnitDefinition*>(&element) != nullptr) {
        names.emplace(id, &SBase::renameUnitSIdRefs);
    } else if (id != element.getIdAttribute() && dynamic_cast<Port*>(&element) == nullptr) {
        names.emplace(id, &SBase::renameSIdRefs);
    }
}

/// The names that an element may refer to, which are among the words of its XML. One that is not
/// defined needs the prefix too, or it would come to mean something of the containing model.
std::vector<std::pair<std::string, Rename>> mentioned(SBase& element, const Names& names) {
    static constexpr auto referrers =
        std::to_array<std::string_view>({"ci", "species=", "compartment=", "variable=", "symbol="});
    std::vector<std::pair<std::string, Rename>> found;
    std::set<std::string_view> seen;
    const std::string text = xml_of(element);
    std::string_view before;
    for (std::string_view rest = text; !rest.empty();) {
        const std::string_view word = rest.substr(0, rest.find_first_of(" \n\"<>"));
        rest.remove_prefix(std::min(word.size() + 1, rest.size()));
        if (word.empty()) {
            continue;
        }
        const bool is_reference = std::ranges::count(referrers, std::exchange(before, word)) > 0;
        const auto [first, last] = names.equal_range(std::string(word));
        if (first != last && seen.insert(word).second) {
            found.insert(found.end(), first, last);
        } else if (is_reference && seen.insert(word).second) {
            found.emplace_back(word, &SBase::renameSIdRefs);
        }
    }
    // A new name is longer than its old one, so the longest go first, and none is renamed twice.
    std::ranges::stable_sort(found, std::greater{},
                             [](const auto& name) { return name.first.size(); });
    return found;
}

/// Renames what the elements refer to. A name for which `new_name` gives the same stays.
template <class NewName>
void rename_references(const std::vector<SBase*>& elements, const Names& names,
                       const NewName& new_name) {
    for (SBase* element : elements) {
        // Such a list refers to nothing itself.
        if (element->getPackageName() == "core" && dynamic_cast<ListOf*>(element) != nullptr) {
            continue;
        }
        for (const auto& [name, rename_in] : mentioned(*element, names)) {
            if (const std::string renamed = new_name(name); renamed != name) {
                (element->*rename_in)(name, renamed);
            }
        }
    }
}

void rename(LocalParameter& local, const std::string& id) {
    const std::string old = local.getId();
    local.setId(id);  // First, as a law leaves the ids of its own parameters alone.
    if (SBase* law = local.getAncestorOfType(SBML_KINETIC_LAW)) {
        law->renameSIdRefs(old, id);
    }
}

}  // namespace

void Prefixer::disguise(LocalParameter& local) {
    const std::string id = fmt::format("{}__local_{}__", local.getId(), own_ids_.size());
    own_ids_.emplace(id, local.getId());
    rename(local, id);
}

void Prefixer::note_successions(SBase& model) {
    for (SBase* outer = &model; outer != nullptr; outer = outer->getParentSBMLObject()) {
        if (dynamic_cast<::Model*>(outer) == nullptr || !noted_.insert(outer).second) {
            continue;
        }
        for (SBase* element : elements_of(*outer)) {
            auto* replaced_by = dynamic_cast<ReplacedBy*>(element);
            const SBase* heir = replaced_by ? replaced_by->getReferencedElement() : nullptr;
            // The ids of units and local parameters are in namespaces of their own.
            if (heir != nullptr && heir->getTypeCode() != SBML_UNIT_DEFINITION &&
                heir->getTypeCode() != SBML_LOCAL_PARAMETER) {
                const SBase* predecessor = predecessors_[heir] = element->getParentSBMLObject();
                ids_[heir] = heir->getIdAttribute();
                ids_[predecessor] = predecessor->getIdAttribute();
            }
        }
    }
}

void Prefixer::follow_new_ids(::Model& flat) const {
    Names names;
    std::unordered_map<std::string, std::string> new_ids;
    for (const auto& [heir, predecessor] : predecessors_) {
        if (const std::string& id = ids_.at(heir); !id.empty() && !ids_.at(predecessor).empty()) {
            new_ids[id] = ids_.at(predecessor);
            names.emplace(id, &SBase::renameSIdRefs);
        }
    }
    if (names.empty()) {
        return;
    }
    rename_references(elements_of(flat), names, [&](const std::string& name) {
        const auto known = new_ids.find(name);
        return known == new_ids.end() ? name : known->second;
    });
}

void Prefixer::restore_locals(::Model& flat) const {
    for (unsigned i = 0; i < flat.getNumReactions(); ++i) {
        KineticLaw* law = flat.getReaction(i)->getKineticLaw();
        if (law == nullptr || law->getNumLocalParameters() == 0) {
            continue;
        }
        const std::string text = xml_of(*law);
        const auto is_used = [&](const std::string& id) {
            return text.find("> " + id + " </ci>") != std::string::npos;
        };
        std::vector<LocalParameter*> clashing;
        for (unsigned k = 0; k < law->getNumLocalParameters(); ++k) {
            LocalParameter& local = *law->getLocalParameter(k);
            if (const auto own = own_ids_.find(local.getId()); own != own_ids_.end()) {
                is_used(own->second) ? clashing.push_back(&local) : rename(local, own->second);
            }
        }
        for (LocalParameter* local : clashing) {
            std::string id = own_ids_.at(local->getId());
            while (is_used(id) || law->getLocalParameter(id) != nullptr) {
                id += '_';
            }
            rename(*local, id);
        }
    }
}

int Prefixer::transform(SBase* first) {
    if (done_.contains(first)) {
        return LIBSBML_OPERATION_SUCCESS;
    }
    SBase* model = first;
    while (model != nullptr && dynamic_cast<::Model*>(model) == nullptr) {
        model = model->getParentSBMLObject();
    }
    if (model == nullptr) {
        return PrefixTransformer::transform(first);
    }
    note_successions(*model);
    const std::vector<SBase*> elements = elements_of(*model);
    done_ = {elements.begin(), elements.end()};
    Names names;
    for (SBase* element : elements) {
        // The first is a list, whose own id is lost in the merging.
        if (element != first) {
            add_prefix(*element, mPrefix, names);
        }
        if (auto* local = dynamic_cast<LocalParameter*>(element); local && local->isSetId()) {
            disguise(*local);
        }
        if (const auto known = ids_.find(element); known != ids_.end()) {
            known->second = element->getIdAttribute();
        }
    }
    rename_references(elements, names, [this](const std::string& name) { return mPrefix + name; });
    return LIBSBML_OPERATION_SUCCESS;
}

}  // namespace ecell::formats::sbml
