#include "libecs/expr/distributions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/cauchy.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/laplace.hpp>
#include <boost/math/distributions/normal.hpp>
#include <cmath>
#include <limits>

#include "libecs/error.hpp"

namespace ecell {
namespace {

namespace math = boost::math;
using Policy = math::policies::policy<math::policies::promote_double<false>>;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The families that are computed. The other distributions are cases or transforms of them.
enum Family : std::uint32_t { normal, cauchy, laplace, gamma, binomial, poisson };

struct Distribution {
    std::string_view name;
    std::size_t parameters;
};

constexpr auto distributions = std::to_array<Distribution>({{"normal", 2},
                                                            {"uniform", 2},
                                                            {"bernoulli", 1},
                                                            {"binomial", 2},
                                                            {"cauchy", 2},
                                                            {"chisquare", 1},
                                                            {"exponential", 1},
                                                            {"gamma", 2},
                                                            {"laplace", 2},
                                                            {"lognormal", 2},
                                                            {"poisson", 1},
                                                            {"rayleigh", 1}});

struct Truncation {
    std::optional<Expr> lower;
    std::optional<Expr> upper;
};

Expr invert(Family family, Expr u, Expr a, Expr b, const Truncation& range) {
    Graph& graph = *u.graph;
    const auto hosted = [&](Op op, Expr x, Expr first) {
        return Expr{&graph, graph.make(op, x.id, first.id, b.id, family)};
    };
    if (!range.lower || !range.upper) {
        return hosted(Op::quantile, u, a);
    }
    const auto between = [&](Expr lower, Expr upper, Expr first) {
        const Expr from = hosted(Op::cumulative, lower, first);
        const Expr to = hosted(Op::cumulative, upper, first);
        return select(make(Op::less, from, to), hosted(Op::quantile, from + u * (to - from), first),
                      select(make(Op::equal, lower, upper), lower, u.constant(not_a_number)));
    };
    if (family >= binomial) {
        return between(make(Op::ceil, *range.lower) - 0.5, *range.upper, a);
    }
    const Expr plain = between(*range.lower, *range.upper, a);
    // Probabilities near 1 have no digits left, so a symmetric law's upper tail is mirrored.
    return family == gamma ? plain
                           : select(make(Op::less, a, *range.lower),
                                    -between(-*range.upper, -*range.lower, -a), plain);
}

template <class Function>
Truncation transformed(const Truncation& range, Function function) {
    if (!range.lower || !range.upper) {
        return range;
    }
    return {function(make(Op::max, *range.lower, 0.0)), function(make(Op::max, *range.upper, 0.0))};
}

template <class Law>
double evaluate(Op op, const Law& law, double x) {
    if (op == Op::quantile) {
        return math::quantile(law, x);
    }
    if (x <= math::support(law).first) {
        return 0.0;
    }
    return x >= math::support(law).second ? 1.0 : math::cdf(law, x);
}

/// The same for a law on the whole numbers, given P(X <= k).
template <class Cumulative>
double evaluate_discrete(Op op, double x, double mean, Cumulative cumulative) {
    if (op == Op::cumulative) {
        return x < 0.0 ? 0.0 : std::isinf(x) ? 1.0 : cumulative(std::floor(x));
    }
    double below = -1.0;
    double above = std::ceil(mean);
    while (cumulative(above) < x) {
        below = std::exchange(above, 2.0 * above + 1.0);
    }
    for (double k = std::floor(0.5 * (below + above)); below < k && k < above;
         k = std::floor(0.5 * (below + above))) {
        (cumulative(k) < x ? below : above) = k;
    }
    return above;
}

double evaluate_family(Op op, Family family, double x, double a, double b) {
    switch (family) {
        case normal:
            if (b == 0.0) {
                return op == Op::quantile ? a : static_cast<double>(x >= a);
            }
            return evaluate(op, math::normal_distribution<double, Policy>(a, b), x);
        case cauchy: return evaluate(op, math::cauchy_distribution<double, Policy>(a, b), x);
        case laplace: return evaluate(op, math::laplace_distribution<double, Policy>(a, b), x);
        case gamma: return evaluate(op, math::gamma_distribution<double, Policy>(a, b), x);
        case binomial: {
            if (a != std::floor(a)) {
                return not_a_number;
            }
            const math::binomial_distribution<double, Policy> law(a, b);
            return evaluate_discrete(op, x, a * b,
                                     [&](double k) { return k >= a ? 1.0 : math::cdf(law, k); });
        }
        default:
            return evaluate_discrete(op, x, a,
                                     [&](double k) { return math::gamma_q(k + 1.0, a, Policy{}); });
    }
}

}  // namespace

bool is_distribution(std::string_view name) {
    return std::ranges::count(distributions, name, &Distribution::name) > 0;
}

Expr draw(std::string_view name, std::span<const Expr> arguments, std::uint32_t site) {
    const std::size_t count =
        std::ranges::find(distributions, name, &Distribution::name)->parameters;
    const bool truncates = name != "uniform" && name != "bernoulli";
    if (arguments.size() != count && !(truncates && arguments.size() == count + 2)) {
        throw ModelError({.problem = fmt::format("{} takes {} arguments{}, not {}", name, count,
                                                 truncates ? ", or two more to truncate it" : "",
                                                 arguments.size())});
    }
    const Expr a = arguments[0];
    const Expr b = arguments[count - 1];
    const Expr u{a.graph, a.graph->make(Op::uniform, Graph::zero, Graph::zero, Graph::zero, site)};
    const Expr one = a.constant(1.0);
    const Truncation range = arguments.size() > count
                                 ? Truncation{arguments[count], arguments[count + 1]}
                                 : Truncation{};
    if (name == "uniform") {
        return select(make(Op::less_equal, a, b), a + u * (b - a), a.constant(not_a_number));
    }
    if (name == "bernoulli") {
        return invert(binomial, u, one, a, range);
    }
    if (name == "chisquare") {
        return invert(gamma, u, a / 2.0, a.constant(2.0), range);
    }
    if (name == "exponential") {
        return invert(gamma, u, one, 1.0 / a, range);
    }
    if (name == "lognormal") {
        const auto logarithm = [](Expr x) { return make(Op::log, x); };
        return make(Op::exp, invert(normal, u, a, b, transformed(range, logarithm)));
    }
    if (name == "rayleigh") {
        const auto square = [](Expr x) { return x * x; };
        return make(Op::sqrt, invert(gamma, u, one, 2.0 * a * a, transformed(range, square)));
    }
    constexpr auto families = std::to_array<std::string_view>(
        {"normal", "cauchy", "laplace", "gamma", "binomial", "poisson"});
    return invert(static_cast<Family>(std::ranges::find(families, name) - families.begin()), u, a,
                  b, range);
}

bool draws_at_random(const Graph& graph, std::span<const NodeId> roots) {
    return std::ranges::any_of(graph.reachable(roots),
                               [&](NodeId id) { return graph[id].op == Op::uniform; });
}

double evaluate_distribution(Op op, std::uint32_t distribution, double x, double a,
                             double b) noexcept {
    if (std::isnan(x) || !std::isfinite(a) || !std::isfinite(b)) {
        return not_a_number;
    }
    try {
        return evaluate_family(op, static_cast<Family>(distribution), x, a, b);
    } catch (const std::exception&) {
        return not_a_number;
    }
}

}  // namespace ecell
