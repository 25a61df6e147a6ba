#pragma once

#include <sbml/math/ASTNodeType.h>

#include <limits>
#include <string_view>

namespace ecell::formats::sbml {

inline constexpr unsigned any_count = std::numeric_limits<unsigned>::max();

/// How tightly an operator of our expression language binds.
enum Binding { loosest, disjunction, conjunction, relation, sum, product, unary, atom };

/// A MathML operator, and its counterpart in our expression language.
struct Operator {
    ASTNodeType_t type = AST_UNKNOWN;
    std::string_view text;  ///< A function's name, or an infix operator with its blanks
    unsigned least = 1;     ///< Arguments
    unsigned most = 1;
    Binding binding = atom;
    std::string_view empty;  ///< Its value with no arguments
};

/// Null for what is not an operator of SBML.
[[nodiscard]] const Operator* find_operator(ASTNodeType_t type);

/// A draw of the distrib package. All but two take a lower and an upper bound after their
/// parameters, and some have a standard form with one parameter fewer.
struct Distribution {
    std::string_view name;
    unsigned parameters = 1;
    bool is_truncatable = true;
    bool has_centred_form = false;  ///< The scale alone, with the location 0
};

[[nodiscard]] const Distribution* find_distribution(std::string_view name);

}  // namespace ecell::formats::sbml
