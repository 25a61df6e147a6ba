#include "libemc/formats/sbml/operators.hpp"

#include <algorithm>
#include <array>

namespace ecell::formats::sbml {
namespace {

constexpr auto operators = std::to_array<Operator>({
    {AST_PLUS, " + ", 0, any_count, sum, "0"},
    {AST_TIMES, " * ", 0, any_count, product, "1"},
    {AST_MINUS, " - ", 1, 2, sum},
    {AST_DIVIDE, " / ", 2, 2, product},
    {AST_LOGICAL_AND, " && ", 0, any_count, conjunction, "true"},
    {AST_LOGICAL_OR, " || ", 0, any_count, disjunction, "false"},
    {AST_LOGICAL_XOR, "xor", 0, any_count, atom, "false"},
    {AST_LOGICAL_NOT, "not"},
    {AST_LOGICAL_IMPLIES, "implies", 2, 2},
    {AST_RELATIONAL_EQ, " == ", 0, any_count, relation, "true"},
    {AST_RELATIONAL_GEQ, " >= ", 0, any_count, relation, "true"},
    {AST_RELATIONAL_GT, " > ", 0, any_count, relation, "true"},
    {AST_RELATIONAL_LEQ, " <= ", 0, any_count, relation, "true"},
    {AST_RELATIONAL_LT, " < ", 0, any_count, relation, "true"},
    {AST_RELATIONAL_NEQ, " != ", 2, 2, relation},
    {AST_POWER, "pow", 2, 2},
    {AST_FUNCTION_POWER, "pow", 2, 2},
    {AST_FUNCTION_ROOT, "root", 1, 2},
    {AST_FUNCTION_LOG, "log", 1, 2},
    {AST_FUNCTION_PIECEWISE, "piecewise", 0, any_count, atom, "NaN"},
    {AST_FUNCTION_MAX, "max", 1, any_count},
    {AST_FUNCTION_MIN, "min", 1, any_count},
    {AST_FUNCTION_QUOTIENT, "quotient", 2, 2},
    {AST_FUNCTION_REM, "fmod", 2, 2},
    {AST_FUNCTION_DELAY, "delay", 2, 2},
    {AST_FUNCTION_RATE_OF, "rateOf"},
    {AST_FUNCTION_ABS, "abs"},
    {AST_FUNCTION_CEILING, "ceil"},
    {AST_FUNCTION_FLOOR, "floor"},
    {AST_FUNCTION_FACTORIAL, "fact"},
    {AST_FUNCTION_EXP, "exp"},
    {AST_FUNCTION_LN, "log"},
    {AST_FUNCTION_SIN, "sin"},
    {AST_FUNCTION_COS, "cos"},
    {AST_FUNCTION_TAN, "tan"},
    {AST_FUNCTION_SEC, "sec"},
    {AST_FUNCTION_CSC, "csc"},
    {AST_FUNCTION_COT, "cot"},
    {AST_FUNCTION_SINH, "sinh"},
    {AST_FUNCTION_COSH, "cosh"},
    {AST_FUNCTION_TANH, "tanh"},
    {AST_FUNCTION_SECH, "sech"},
    {AST_FUNCTION_CSCH, "csch"},
    {AST_FUNCTION_COTH, "coth"},
    {AST_FUNCTION_ARCSIN, "asin"},
    {AST_FUNCTION_ARCCOS, "acos"},
    {AST_FUNCTION_ARCTAN, "atan"},
    {AST_FUNCTION_ARCSEC, "asec"},
    {AST_FUNCTION_ARCCSC, "acsc"},
    {AST_FUNCTION_ARCCOT, "acot"},
    {AST_FUNCTION_ARCSINH, "asinh"},
    {AST_FUNCTION_ARCCOSH, "acosh"},
    {AST_FUNCTION_ARCTANH, "atanh"},
    {AST_FUNCTION_ARCSECH, "asech"},
    {AST_FUNCTION_ARCCSCH, "acsch"},
    {AST_FUNCTION_ARCCOTH, "acoth"},
    {AST_NAME_TIME, "time", 0, 0, atom, "<t>"},
    // SBML fixes this value, which is neither today's nor E-Cell's.
    {AST_NAME_AVOGADRO, "avogadro", 0, 0, atom, "6.02214179e23"},
    {AST_CONSTANT_E, "exponentiale", 0, 0, atom, "exp"},
    {AST_CONSTANT_PI, "pi", 0, 0, atom, "pi"},
    {AST_CONSTANT_TRUE, "true", 0, 0, atom, "true"},
    {AST_CONSTANT_FALSE, "false", 0, 0, atom, "false"},
});

constexpr auto distributions = std::to_array<Distribution>({
    {"normal", 2},
    {"uniform", 2, false},
    {"bernoulli", 1, false},
    {"binomial", 2},
    {"cauchy", 2, true, true},
    {"chisquare", 1},
    {"exponential", 1},
    {"gamma", 2},
    {"laplace", 2, true, true},
    {"lognormal", 2},
    {"poisson", 1},
    {"rayleigh", 1},
});

}  // namespace

const Operator* find_operator(ASTNodeType_t type) {
    const auto* found = std::ranges::find(operators, type, &Operator::type);
    return found == operators.end() ? nullptr : found;
}

const Distribution* find_distribution(std::string_view name) {
    const auto* found = std::ranges::find(distributions, name, &Distribution::name);
    return found == distributions.end() ? nullptr : found;
}

}  // namespace ecell::formats::sbml
