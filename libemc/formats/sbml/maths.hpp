#pragma once

#include <cstddef>
#include <string>
#include <unordered_map>

#include "libemc/formats/sbml/symbols.hpp"

namespace ecell::formats::sbml {

/// What the maths of one Process can name.
struct Scope {
    References references;
    /// Local parameters: id to property name, which is empty if the parameter has no value.
    std::unordered_map<std::string, std::string> locals;

    /// The text that reads or sets `symbol` as SBML maths means it.
    [[nodiscard]] std::string access(const Symbols& symbols, const Symbol& symbol,
                                     const Element& user);
    /// The text that reads the symbol `id`, which must have a value.
    [[nodiscard]] std::string read(const Symbols& symbols, std::string_view id,
                                   const Element& user);
};

/// Rewrites MathML in our expression language, with function definitions expanded.
class Translator {
public:
    /// The model has this many `terms` as it is written.
    Translator(const Symbols& symbols, std::size_t terms);

    /// `math` belongs to `owner`, which errors name.
    [[nodiscard]] std::string operator()(const Term& math, const Element& owner, Scope& scope);

private:
    const Symbols& symbols_;
    std::size_t allowance_;  ///< The terms that the rest of the model may still expand to
};

/// A number as our expression language spells it, exactly.
[[nodiscard]] std::string number_text(double value);

}  // namespace ecell::formats::sbml
