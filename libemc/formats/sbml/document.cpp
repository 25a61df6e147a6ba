#include "libemc/formats/sbml/document.hpp"

#include <fmt/core.h>
#include <sbml/SBMLConstructorException.h>
#include <sbml/SBMLDocument.h>
#include <sbml/SBMLReader.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "libecs/log/diagnostics.hpp"
#include "libecs/memory.hpp"

namespace ecell::formats::sbml {
namespace {

constexpr auto harmless_codes = std::to_array<unsigned>({
    MissingXMLDecl,
    MissingXMLEncoding,
    NotUTF8,
    InvalidSBOTermSyntax,
    InvalidMetaidSyntax,
    DuplicateMetaId,
    InvalidUnitIdSyntax,
    InvalidNameSyntax,
    InvalidUnitsValue,
    DisallowedMathUnitsUse,
    DisallowedMathMLEncodingUse,
    IncorrectOrderInModel,
    IncorrectOrderInReaction,
    IncorrectOrderInKineticLaw,
    IncorrectOrderInEvent,
    IncorrectOrderInConstraint,
    EmptyListElement,
    EmptyListInReaction,
    EmptyListInKineticLaw,
    NoReactantsOrProducts,
    MissingEventAssignment,
    MissingModel,  // A file of model definitions needs none
    ConstraintNotInXHTMLNamespace,
    InvalidConstraintContent,
    RequiredPackagePresent,  // Judged before libSBML sees the file
    UnrequiredPackagePresent,
    PackageRequiredShouldBeFalse,
    L3PackageOnLowerSBML,
});

bool contains(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

bool is_harmless(const SBMLError& finding) {
    const std::string& package = finding.getPackage();
    const unsigned category = finding.getCategory();
    return finding.getSeverity() < LIBSBML_SEV_ERROR ||
           std::ranges::count(harmless_codes, finding.getErrorId()) > 0 ||
           category == LIBSBML_CAT_UNITS_CONSISTENCY || category == LIBSBML_CAT_SBO_CONSISTENCY ||
           package == "layout" || package == "render" || package == "groups";
}

/// libSBML files a missing, an unknown and a malformed attribute under one code. Where a missing
/// one matters, the reader finds it undefined.
bool is_about_presence(const std::string& text) {
    return (text.starts_with("Attribute") && contains(text, "is not part of the definition")) ||
           (contains(text, "attribute") &&
            (contains(text, "is missing") || contains(text, "is required")));
}

}  // namespace

Files::Files(Detail detail) : detail_(detail) {}

std::unique_ptr<SBMLDocument> Files::parse(Source source) {
    const std::string text = prepare(source, lines_, detail_);
    starts_.push_back(source.at(lines_));
    lines_ += static_cast<int>(std::ranges::count(std::string_view(text).substr(lines_), '\n')) + 1;
    std::string().swap(source.text);
    require_memory(bytes_per_character * static_cast<double>(text.size()), "parsing it");
    std::unique_ptr<SBMLDocument> document;
    try {
        document.reset(readSBMLFromString(text.c_str()));
    } catch (const SBMLConstructorException&) {
        // libSBML logs this fault, but then throws at some elements, such as stoichiometryMath.
        throw source.error(0, "its namespace, level and version are those of no edition of SBML",
                           "check the attributes xmlns, level and version of <sbml>");
    }
    if (detail_ == Detail::simulation) {
        check_log(*document);
    }
    return document;
}

Location Files::locate(unsigned line) const {
    const int number = static_cast<int>(line);
    const auto next = std::ranges::lower_bound(starts_, std::max(number, 1), {}, &Location::line);
    const Location& start = *(next - 1);
    return {start.file, number - start.line};
}

Location Files::locate(const SBase& element) const {
    const SBase* known = &element;
    while (known->getLine() == 0 && known->getParentSBMLObject() != nullptr) {
        known = known->getParentSBMLObject();
    }
    return locate(known->getLine());
}

ModelError Files::error(const SBase& element, std::string problem, std::string fix) const {
    return ModelError({.location = locate(element),
                       .entity = entity_name(element),
                       .problem = std::move(problem),
                       .fix = std::move(fix)});
}

void Files::check_log(const SBMLDocument& document) const {
    std::vector<const SBMLError*> tolerated;
    for (unsigned i = 0; i < document.getNumErrors(); ++i) {
        const SBMLError& finding = *document.getError(i);
        if (is_harmless(finding)) {
            continue;
        }
        if (!is_about_presence(describe(finding))) {
            const bool is_xml = finding.getCategory() == LIBSBML_CAT_XML &&
                                finding.getErrorId() != XMLAttributeTypeMismatch;
            throw ModelError(
                {.location = locate(finding.getLine()),
                 .problem = (is_xml ? "the XML is not well formed: " : "invalid SBML: ") +
                            describe(finding)});
        }
        tolerated.push_back(&finding);
    }
    if (!tolerated.empty()) {
        const Location location = locate(tolerated.front()->getLine());
        report(
            Severity::warning,
            fmt::format("{}:{}: {}{}", *location.file, location.line, describe(*tolerated.front()),
                        tolerated.size() > 1
                            ? fmt::format(" There are {} more such faults.", tolerated.size() - 1)
                            : ""));
    }
}

std::string entity_name(const SBase& element) {
    const SBase* named = &element;
    while (named->getId().empty() && named->getParentSBMLObject() != nullptr) {
        named = named->getParentSBMLObject();
    }
    const bool is_named =
        !named->getId().empty() && (named == &element || named->getTypeCode() != SBML_MODEL);
    return is_named ? fmt::format("{} '{}'", named->getElementName(), named->getId())
                    : element.getElementName();
}

std::vector<SBase*> elements_of(SBase& parent) {
    std::vector<SBase*> elements;
    for (const std::unique_ptr<List> list(parent.getAllElements()); list->getSize() > 0;) {
        elements.push_back(static_cast<SBase*>(list->remove(0)));
    }
    return elements;
}

std::string xml_of(SBase& element) {
    const std::unique_ptr<char, void (*)(void*)> text(element.toSBML(), std::free);
    if (!text) {
        throw std::bad_alloc();
    }
    return text.get();
}

std::string describe(const SBMLError& finding) {
    std::string_view message = trim(finding.getMessage());
    std::string text;
    if (const std::size_t reference = message.find("\nReference: ");
        reference != std::string_view::npos) {
        const std::size_t details = message.find('\n', reference + 1);
        message = details == std::string_view::npos ? message.substr(0, reference)
                                                    : trim(message.substr(details));
    }
    for (const char c : message) {
        if (c != '\n' && c != ' ') {
            text += c;
        } else if (!text.ends_with(' ')) {
            text += ' ';
        }
    }
    return text;
}

}  // namespace ecell::formats::sbml
