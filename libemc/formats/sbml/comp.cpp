#include "libemc/formats/sbml/comp.hpp"

#include <fmt/core.h>
#include <sbml/SBMLDocument.h>
#include <sbml/conversion/ConversionProperties.h>
#include <sbml/packages/comp/extension/CompModelPlugin.h>
#include <sbml/packages/comp/extension/CompSBMLDocumentPlugin.h>
#include <sbml/packages/comp/util/CompFlatteningConverter.h>
#include <sbml/packages/comp/validator/CompSBMLError.h>

#include <algorithm>
#include <map>
#include <set>

#include "libecs/memory.hpp"
#include "libecs/text.hpp"
#include "libemc/formats/building.hpp"
#include "libemc/formats/sbml/prefixer.hpp"

namespace ecell::formats::sbml {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t max_nesting = 100;
constexpr std::size_t max_submodels = 10'000;

CompSBMLDocumentPlugin* comp_of(SBMLDocument& document) {
    return static_cast<CompSBMLDocumentPlugin*>(document.getPlugin("comp"));
}

struct File {
    SBMLDocument* document = nullptr;
    std::optional<fs::path> path;
};

/// A model, wherever it is defined.
struct Definition {
    std::string id;             ///< In the main document
    std::size_t submodels = 0;  ///< That one instance of it brings, at any depth
    std::size_t size = 0;       ///< Of the XML of one instance, with those
    bool uses_rate_of = false;
    bool has_unconverted_species = false;  ///< With no conversionFactor, nor one from its model
};

/// Leaves out what its submodels bring.
Definition survey(::Model& model) {
    const std::string text = xml_of(model);
    Definition definition{.id = model.getId(),
                          .size = text.size(),
                          .uses_rate_of = text.find("/symbols/rateOf\"") != std::string::npos};
    for (unsigned i = 0; !model.isSetConversionFactor() && i < model.getNumSpecies(); ++i) {
        definition.has_unconverted_species |= !model.getSpecies(i)->isSetConversionFactor();
    }
    return definition;
}

class Gatherer {
public:
    Gatherer(SBMLDocument& main, Files& files) : main_(main), files_(files) {
        CompSBMLDocumentPlugin& comp = *comp_of(main);
        ids_.reserve(main.getModel()->getId());
        for (unsigned i = 0; i < comp.getNumModelDefinitions(); ++i) {
            ids_.reserve(comp.getModelDefinition(i)->getId());
        }
    }

    void run(const std::optional<fs::path>& path) {
        const File file{&main_, path};
        if (std::error_code unknown; path) {
            opened_[fs::canonical(*path, unknown)] = file;
        }
        const auto size = static_cast<double>(visit(*main_.getModel(), file).size);
        // libSBML holds each instance, and then a copy of it in the flat model.
        require_memory(2 * bytes_per_character * size, "merging its submodels");
        CompSBMLDocumentPlugin& comp = *comp_of(main_);
        comp.getListOfExternalModelDefinitions()->clear();
        for (std::unique_ptr<ModelDefinition>& copy : copies_) {
            comp.getListOfModelDefinitions()->appendAndOwn(copy.get());
            static_cast<void>(copy.release());
        }
    }

private:
    /// Notes that `element` is being expanded, which bounds the recursion.
    void enter(const SBase& element) {
        const auto repeat = std::ranges::find(trail_, &element);
        if (repeat != trail_.end()) {
            std::string cycle;
            for (auto step = repeat; step != trail_.end(); ++step) {
                cycle += (*step)->getId() + " -> ";
            }
            throw files_.error(element, "the submodels form a cycle: " + cycle + element.getId(),
                               "a model cannot contain itself");
        }
        trail_.push_back(&element);
        if (trail_.size() > max_nesting) {
            throw files_.error(
                element, fmt::format("submodels nest deeper than the limit of {}", max_nesting));
        }
    }

    Definition visit(::Model& model, const File& file) {
        if (const auto known = visited_.find(&model); known != visited_.end()) {
            return known->second;
        }
        enter(model);
        const bool is_main = &model == main_.getModel();
        Definition definition = is_main ? Definition{model.getId()} : survey(model);
        auto* comp = static_cast<CompModelPlugin*>(model.getPlugin("comp"));
        for (unsigned i = 0; comp != nullptr && i < comp->getNumSubmodels(); ++i) {
            Submodel& submodel = *comp->getSubmodel(i);
            const Definition inner = resolve(submodel.getModelRef(), submodel, file);
            submodel.setModelRef(inner.id);
            // libSBML rescales the time and delays, but would leave this rate in the outer unit.
            if (inner.uses_rate_of && submodel.isSetTimeConversionFactor()) {
                throw files_.error(
                    submodel, "rateOf in a submodel with a timeConversionFactor is not supported",
                    "write the rate's formula in its place");
            }
            // The merging applies such a factor if it is the main model's, and else drops it.
            if (inner.has_unconverted_species && model.isSetConversionFactor() && !is_main) {
                throw files_.error(
                    submodel,
                    "a conversionFactor that species would inherit from one "
                    "submodel into another is not supported",
                    fmt::format("give the model '{}' a conversionFactor of its own", inner.id));
            }
            definition.uses_rate_of |= inner.uses_rate_of;
            definition.has_unconverted_species |= inner.has_unconverted_species;
            definition.submodels += 1 + inner.submodels;
            if (definition.submodels > max_submodels) {
                throw files_.error(
                    submodel,
                    fmt::format("there are more submodels than the limit of {}", max_submodels));
            }
            definition.size += inner.size;
            if (definition.size > max_source_size) {
                throw files_.error(
                    submodel, fmt::format("the submodels expand to more than the limit of {} MiB",
                                          max_source_size >> 20U));
            }
        }
        if (file.document != &main_) {
            definition.id = ids_.claim(model.isSetId() ? model.getId() : "external");
            adopt(model, definition.id);
        }
        trail_.pop_back();
        return visited_[&model] = definition;
    }

    void adopt(const ::Model& model, const std::string& id) {
        if (model.getLevel() != 3) {
            throw files_.error(model,
                               fmt::format("an external model of SBML Level {} is not supported",
                                           model.getLevel()),
                               "convert it to Level 3");
        }
        ModelDefinition& copy = *copies_.emplace_back(std::make_unique<ModelDefinition>(model));
        copy.setId(id);
    }

    Definition resolve(const std::string& id, const SBase& user, const File& file) {
        ::Model* model = file.document->getModel();
        if (model != nullptr && (id == model->getId() || id.empty())) {
            return visit(*model, file);
        }
        if (CompSBMLDocumentPlugin* comp = comp_of(*file.document)) {
            if (ModelDefinition* local = comp->getModelDefinition(id)) {
                return visit(*local, file);
            }
            if (const ExternalModelDefinition* external = comp->getExternalModelDefinition(id)) {
                enter(*external);
                Definition result =
                    resolve(external->getModelRef(), *external, open(*external, file));
                trail_.pop_back();
                return result;
            }
        }
        throw files_.error(user, fmt::format("there is no model '{}' in {}", id,
                                             file.path ? file.path->string() : "this text"));
    }

    fs::path locate(const ExternalModelDefinition& external, const File& from) const {
        std::string_view uri = external.getSource();
        uri.remove_prefix(uri.starts_with("file:") && !uri.starts_with("file:/") ? 5 : 0);
        std::string name = percent_decode(uri);
        std::ranges::replace(name, '\\', '/');  // As Windows writes a path
        const fs::path relative = name;
        const bool is_url = uri.find(':') < uri.find('/');
        if (is_url || relative.is_absolute()) {
            throw files_.error(external,
                               fmt::format("its source '{}' is {}, which is never opened", uri,
                                           is_url ? "a URL" : "an absolute path"),
                               "put the file beside the model, and give its relative path");
        }
        if (!from.path) {
            throw files_.error(
                external, fmt::format("a model given as text has no folder to find '{}' in", uri),
                "load the model from its file");
        }
        fs::path path = from.path->parent_path() / relative;
        if (std::error_code unknown; !fs::is_regular_file(path, unknown)) {
            throw files_.error(external, fmt::format("its source '{}' is missing", uri),
                               fmt::format("put the file at {}", path.string()));
        }
        return path;
    }

    const File& open(const ExternalModelDefinition& external, const File& from) {
        const fs::path path = locate(external, from);
        std::error_code unknown;
        File& file = opened_[fs::canonical(path, unknown)];
        if (file.document == nullptr) {
            file = {documents_.emplace_back(files_.parse(read_source(path))).get(), path};
            // libSBML takes it for granted that every model it instantiates has the package.
            file.document->enablePackage(comp_of(main_)->getURI(), comp_of(main_)->getPrefix(),
                                         true);
        }
        return file;
    }

    SBMLDocument& main_;
    Files& files_;
    UniqueNames ids_;
    std::vector<std::unique_ptr<SBMLDocument>> documents_;
    std::vector<std::unique_ptr<ModelDefinition>> copies_;
    std::map<fs::path, File> opened_;
    std::map<const ::Model*, Definition> visited_;
    std::vector<const SBase*> trail_;
};

/// Finds the references to whole submodels that libSBML's flattening would crash on.
class ReferenceChecker {
public:
    ReferenceChecker(SBMLDocument& document, const Files& files)
        : comp_(*comp_of(document)), files_(files) {}

    void check(::Model& model) {
        const auto* comp = static_cast<const CompModelPlugin*>(model.getPlugin("comp"));
        if (comp == nullptr || comp->getNumSubmodels() == 0) {
            return;
        }
        deleted_.clear();
        entered_.clear();
        for (const SBase* element : elements_of(model)) {
            if (const auto* deletion = dynamic_cast<const Deletion*>(element)) {
                const SBase* owner = deletion->getAncestorOfType(SBML_COMP_SUBMODEL, "comp");
                if (const std::string path = follow(*deletion, static_cast<const Submodel*>(owner));
                    !path.empty()) {
                    deleted_.emplace(path, deletion);
                }
            } else if (const auto* replacing = dynamic_cast<const Replacing*>(element)) {
                check_replacement(*replacing, comp->getSubmodel(replacing->getSubmodelRef()));
            }
        }
        for (const auto& [path, deletion] : deleted_) {
            if (entered_.contains(path)) {
                throw files_.error(
                    *deletion,
                    fmt::format("it deletes the submodel '{}', whose parts are referred to", path));
            }
        }
    }

private:
    void check_replacement(const Replacing& replacing, const Submodel* start) {
        const SBase* owner = replacing.getParentSBMLObject();
        owner =
            dynamic_cast<const ListOf*>(owner) != nullptr ? owner->getParentSBMLObject() : owner;
        const std::string path = follow(replacing, start);
        if (!path.empty() && dynamic_cast<const Submodel*>(owner) == nullptr) {
            throw files_.error(
                replacing,
                fmt::format("it takes the place of '{}', which is a whole submodel", path),
                "add an sBaseRef to the part that is meant");
        }
    }

    /// The path of the submodel at which a reference ends, or nothing if it ends elsewhere.
    std::string follow(const SBaseRef& first, const Submodel* submodel) {
        std::string path = submodel != nullptr ? submodel->getId() : "";
        for (const SBaseRef* step = &first; step != nullptr && submodel != nullptr;
             step = step->getSBaseRef()) {
            entered_.insert(path);
            const ModelDefinition* model = comp_.getModelDefinition(submodel->getModelRef());
            const auto* comp = model != nullptr
                                   ? dynamic_cast<const CompModelPlugin*>(model->getPlugin("comp"))
                                   : nullptr;
            submodel = comp != nullptr && step->isSetIdRef() ? comp->getSubmodel(step->getIdRef())
                                                             : nullptr;
            path += "__" + step->getIdRef();
        }
        return submodel != nullptr ? path : "";
    }

    const CompSBMLDocumentPlugin& comp_;
    const Files& files_;
    std::map<std::string, const SBase*> deleted_;
    std::set<std::string> entered_;
};

/// A kinetic law without maths says nothing, and libSBML crashes when it rescales one.
void drop_empty_laws(::Model& model) {
    for (unsigned i = 0; i < model.getNumReactions(); ++i) {
        Reaction& reaction = *model.getReaction(i);
        if (reaction.isSetKineticLaw() && !reaction.getKineticLaw()->isSetMath()) {
            reaction.unsetKineticLaw();
        }
    }
}

/// The merging keeps a submodel's species, but not the attributes of its model.
void hand_down_conversion_factor(::Model& model) {
    for (unsigned i = 0; model.isSetConversionFactor() && i < model.getNumSpecies(); ++i) {
        if (Species& species = *model.getSpecies(i); !species.isSetConversionFactor()) {
            species.setConversionFactor(model.getConversionFactor());
        }
    }
}

}  // namespace

void gather_models(SBMLDocument& document, const std::optional<fs::path>& path, Files& files) {
    if (comp_of(document) != nullptr && document.getModel() != nullptr) {
        Gatherer(document, files).run(path);
        ReferenceChecker checker(document, files);
        checker.check(*document.getModel());
        for (unsigned i = 0; i < comp_of(document)->getNumModelDefinitions(); ++i) {
            ModelDefinition& definition = *comp_of(document)->getModelDefinition(i);
            checker.check(definition);
            drop_empty_laws(definition);
            hand_down_conversion_factor(definition);
        }
    }
}

void flatten(SBMLDocument& document, const Files& files) {
    auto* comp = static_cast<CompModelPlugin*>(document.getModel()->getPlugin("comp"));
    if (comp == nullptr || comp->getNumSubmodels() == 0) {
        return;
    }
    Prefixer prefixer;
    comp->setTransformer(&prefixer);
    ConversionProperties options;
    options.addOption("flatten comp", true);
    options.addOption("performValidation", false);
    options.addOption("abortIfUnflattenable", "none");
    options.addOption("stripUnflattenablePackages", false);
    CompFlatteningConverter converter;
    converter.setDocument(&document);
    converter.setProperties(&options);
    document.getErrorLog()->clearLog();
    const bool is_flat = converter.convert() == LIBSBML_OPERATION_SUCCESS;
    // A reference that libSBML cannot follow is sometimes only logged.
    document.getErrorLog()->removeAll(CompModelFlatteningFailed);
    files.check_log(document);
    if (!is_flat) {
        throw files.error(*document.getModel(), "its submodels cannot be merged into it",
                          "check its replacements, deletions and ports");
    }
    prefixer.follow_new_ids(*document.getModel());
    prefixer.restore_locals(*document.getModel());
}

}  // namespace ecell::formats::sbml
