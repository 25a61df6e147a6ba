#include "libecs/expr/functions.hpp"

#include <fmt/core.h>

#include <array>
#include <limits>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "libecs/error.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

using Arguments = std::span<const Expr>;
constexpr std::size_t many = std::numeric_limits<std::size_t>::max();

template <Op op>
Expr direct(Arguments x) {
    if constexpr (arity(op) == 1) {
        return make(op, x[0]);
    }
    Expr result = x[0];
    for (const Expr next : x.subspan(1)) {
        result = make(op, result, next);
    }
    return result;
}

template <Op op>
Expr swapped(Arguments x) {
    return make(op, x[1], x[0]);
}

template <Op op>
Expr reciprocal_of(Arguments x) {
    return 1.0 / make(op, x[0]);
}

template <Op op>
Expr of_reciprocal(Arguments x) {
    return make(op, 1.0 / x[0]);
}

Expr exclusive_or(Arguments x) {
    Expr parity = x[0].constant(0.0);
    for (const Expr next : x) {
        parity = make(Op::not_equal, parity, make(Op::not_equal, next, 0.0));
    }
    return parity;
}

Expr quotient(Arguments x) {
    const Expr ratio = x[0] / x[1];
    return select(make(Op::less, ratio, 0.0), make(Op::ceil, ratio), make(Op::floor, ratio));
}

Expr piecewise(Arguments x) {
    Expr result =
        x.size() % 2 == 1 ? x.back() : x[0].constant(std::numeric_limits<double>::quiet_NaN());
    for (std::size_t pair = x.size() / 2; pair-- > 0;) {
        result = select(x[2 * pair + 1], x[2 * pair], result);
    }
    return result;
}

struct Function {
    std::string_view name;
    Expr (*build)(Arguments);
    std::size_t fewest = 1;
    std::size_t most = fewest;
};

constexpr auto functions = std::to_array<Function>({
    {"abs", direct<Op::abs>},
    {"sqrt", direct<Op::sqrt>},
    {"exp", direct<Op::exp>},
    {"log", direct<Op::log>},
    {"log10", direct<Op::log10>},
    {"floor", direct<Op::floor>},
    {"ceil", direct<Op::ceil>},
    {"fact", direct<Op::factorial>},
    {"not", direct<Op::logical_not>},
    {"sin", direct<Op::sin>},
    {"cos", direct<Op::cos>},
    {"tan", direct<Op::tan>},
    {"sec", reciprocal_of<Op::cos>},
    {"csc", reciprocal_of<Op::sin>},
    {"cot", reciprocal_of<Op::tan>},
    {"asin", direct<Op::asin>},
    {"acos", direct<Op::acos>},
    {"atan", direct<Op::atan>},
    {"asec", of_reciprocal<Op::acos>},
    {"acsc", of_reciprocal<Op::asin>},
    {"acot", of_reciprocal<Op::atan>},
    {"sinh", direct<Op::sinh>},
    {"cosh", direct<Op::cosh>},
    {"tanh", direct<Op::tanh>},
    {"sech", reciprocal_of<Op::cosh>},
    {"csch", reciprocal_of<Op::sinh>},
    {"coth", reciprocal_of<Op::tanh>},
    {"asinh", direct<Op::asinh>},
    {"acosh", direct<Op::acosh>},
    {"atanh", direct<Op::atanh>},
    {"asech", of_reciprocal<Op::acosh>},
    {"acsch", of_reciprocal<Op::asinh>},
    {"acoth", of_reciprocal<Op::atanh>},
    {"pow", direct<Op::pow>, 2},
    {"eq", direct<Op::equal>, 2},
    {"neq", direct<Op::not_equal>, 2},
    {"lt", direct<Op::less>, 2},
    {"leq", direct<Op::less_equal>, 2},
    {"gt", swapped<Op::less>, 2},
    {"geq", swapped<Op::less_equal>, 2},
    {"rem", [](Arguments x) { return x[0] - x[1] * make(Op::floor, x[0] / x[1]); }, 2},
    {"fmod", [](Arguments x) { return x[0] - x[1] * quotient(x); }, 2},
    {"quotient", quotient, 2},
    {"min", direct<Op::min>, 2, many},
    {"max", direct<Op::max>, 2, many},
    {"and", direct<Op::logical_and>, 2, many},
    {"or", direct<Op::logical_or>, 2, many},
    {"xor", exclusive_or, 2, many},
    {"piecewise", piecewise, 1, many},
});

}  // namespace

std::optional<double> named_constant(std::string_view name) {
    constexpr auto constants = std::to_array<std::pair<std::string_view, double>>({
        {"true", 1.0},
        {"false", 0.0},
        {"pi", std::numbers::pi},
        {"exp", std::numbers::e},
        {"N_A", avogadro},
        {"INF", std::numeric_limits<double>::infinity()},
        {"NaN", std::numeric_limits<double>::quiet_NaN()},
    });
    for (const auto& [known, value] : constants) {
        if (known == name) {
            return value;
        }
    }
    return std::nullopt;
}

Expr call_function(std::string_view name, Arguments arguments) {
    for (const Function& function : functions) {
        if (function.name != name) {
            continue;
        }
        if (arguments.size() < function.fewest || arguments.size() > function.most) {
            throw ModelError({.problem = fmt::format("{} takes {}{} arguments, not {}", name,
                                                     function.most == many ? "at least " : "",
                                                     function.fewest, arguments.size())});
        }
        return function.build(arguments);
    }
    std::vector<std::string> names;
    names.reserve(functions.size());
    for (const Function& function : functions) {
        names.emplace_back(function.name);
    }
    throw ModelError({.problem = fmt::format("there is no function '{}'", name),
                      .fix = suggest(name, names, "write it out with the built-in functions")});
}

}  // namespace ecell
