#include <fmt/core.h>
#include <sbml/SBMLDocument.h>

#include "libemc/formats/sbml/comp.hpp"
#include "libemc/formats/sbml/deep_stack.hpp"
#include "libemc/formats/sbml/sbml.hpp"

namespace ecell::formats {
namespace {

std::vector<std::string> findings_of(const Source& source) {
    sbml::Files files(sbml::Detail::everything);
    const std::unique_ptr<SBMLDocument> document = files.parse(source);
    sbml::gather_models(*document, source.path, files);
    document->getErrorLog()->removeAll(RequiredPackagePresent);
    if (document->getErrorLog()->getNumFailsWithSeverity(LIBSBML_SEV_FATAL) == 0) {
        // With no units stated, these checks are slow and only say that they cannot be made.
        const bool states_units = source.text.find(" units=") != std::string::npos ||
                                  source.text.find("<unitDefinition") != std::string::npos;
        document->setConsistencyChecks(LIBSBML_CAT_UNITS_CONSISTENCY, states_units);
        document->setConsistencyChecks(LIBSBML_CAT_MODELING_PRACTICE, states_units);
        document->checkConsistency();
    }
    std::vector<std::string> findings;
    for (unsigned i = 0; i < document->getNumErrors(); ++i) {
        const SBMLError& finding = *document->getError(i);
        const std::string text = sbml::describe(finding);
        // This libSBML lacks distrib, and takes its functions for undefined ones.
        const bool is_spurious = text.find(sbml::distrib_prefix) != std::string::npos;
        const bool is_undecided = finding.getErrorId() >= UndeclaredUnits &&
                                  finding.getErrorId() <= UndeclaredObjectUnitsL3;
        if (!is_spurious && !is_undecided) {
            const Location location = files.locate(finding.getLine());
            findings.push_back(fmt::format(
                "{}:{}: {}: {}", *location.file, location.line,
                finding.getSeverity() >= LIBSBML_SEV_ERROR ? "error" : "warning", text));
        }
    }
    return findings;
}

}  // namespace

std::vector<std::string> validate_sbml(const Source& source) {
    std::vector<std::string> findings;
    sbml::on_deep_stack([&] { findings = findings_of(source); });
    return findings;
}

}  // namespace ecell::formats
