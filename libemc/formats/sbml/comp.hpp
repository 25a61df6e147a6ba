#pragma once

#include "libemc/formats/sbml/document.hpp"

namespace ecell::formats::sbml {

/// Copies the models of other files that `document` uses into it, so that libSBML opens no file.
/// Refuses URLs, missing files, cycles of submodels and too many of them.
void gather_models(SBMLDocument& document, const std::optional<std::filesystem::path>& path,
                   Files& files);

/// Merges all submodels into the main model, under ids of the form `submodel__id`.
/// @pre `gather_models` has run.
void flatten(SBMLDocument& document, const Files& files);

}  // namespace ecell::formats::sbml
