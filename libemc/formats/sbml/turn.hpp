#pragma once

#include <clocale>
#include <locale>
#include <optional>
#include <string>

namespace ecell::formats::sbml {

/// Sole use of libSBML, in the classic locale, for as long as it lives. The library edits global
/// tables as it reads, and parses numbers by the locale of the process. Turns may nest.
class Turn {
public:
    Turn();
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

private:
    locale_t of_thread_;
    std::optional<std::locale> of_streams_;  ///< Set if the host's had to be replaced
    std::string of_process_;
};

}  // namespace ecell::formats::sbml
