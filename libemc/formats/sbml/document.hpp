#pragma once

#include <memory>
#include <string>
#include <vector>

#include "libemc/formats/sbml/prepare.hpp"
#include "libemc/formats/sbml/turn.hpp"

class SBase;
class SBMLDocument;
class SBMLError;

namespace ecell::formats::sbml {

/// What libSBML's objects take for a character of XML.
inline constexpr double bytes_per_character = 25.0;

/// The files of one model. libSBML knows an element's line but not its file, so the lines of each
/// file are numbered on from those of the one before.
class Files {
public:
    explicit Files(Detail detail);

    /// For a simulation, a fault that would change the model's meaning is a ModelError.
    [[nodiscard]] std::unique_ptr<SBMLDocument> parse(Source source);

    [[nodiscard]] Location locate(unsigned line) const;
    [[nodiscard]] Location locate(const SBase& element) const;
    [[nodiscard]] ModelError error(const SBase& element, std::string problem,
                                   std::string fix = {}) const;
    /// Throws for the first finding in the document's log that is not harmless.
    void check_log(const SBMLDocument& document) const;

private:
    Turn turn_;
    Detail detail_;
    std::vector<Location> starts_;  ///< Each file's name, and the lines that come before it
    int lines_ = 0;
};

/// How errors name an element: by its id, or else by that of its nearest ancestor with one.
[[nodiscard]] std::string entity_name(const SBase& element);

/// All the elements within `parent`, at any depth.
[[nodiscard]] std::vector<SBase*> elements_of(SBase& parent);

[[nodiscard]] std::string xml_of(SBase& element);

/// A finding's text on one line, without the quotation of the rule that libSBML starts it with.
[[nodiscard]] std::string describe(const SBMLError& finding);

}  // namespace ecell::formats::sbml
