#pragma once

#include <string>
#include <vector>

#include "libecs/model/model.hpp"
#include "libemc/formats/source.hpp"

namespace ecell::formats {

/// Adds an SBML model of any level to a model that holds only the root System.
void read_sbml(Source source, Model& model);

/// The model as SBML Level 3. What SBML cannot express is a ModelError that names the Process.
[[nodiscard]] std::string write_sbml(const Model& model);

/// libSBML's findings, each as "file:line: severity: text".
[[nodiscard]] std::vector<std::string> validate_sbml(const Source& source);

}  // namespace ecell::formats
