#include "steppers/differential/regrowth.hpp"

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <utility>

#include "libecs/digraph.hpp"

namespace ecell {
namespace {

constexpr std::uint32_t none = ~std::uint32_t{0};
/// A product that is larger than this is multiplied out no further.
constexpr int most_expansions = 64;
constexpr std::size_t products_per_row = 256;
constexpr std::size_t spare_per_node = 16;

/// A term of a rate: coefficient times factors, of which `key` is a hash that ignores their order.
struct Product {
    std::uint32_t row = 0;
    double coefficient = 1.0;
    std::uint64_t key = 0;
    std::uint32_t last_factor = none;  ///< The head of a list of those that are components
};

/// The rates multiplied out, with every denominator and parameter taken to be positive.
class Expansion {
public:
    Expansion(const Graph& graph, std::span<const NodeId> state, std::span<const NodeId> sizes)
        : graph_(graph),
          components_(graph.size(), none),
          is_size_(graph.size()),
          spare_(spare_per_node * graph.size()) {
        for (std::uint32_t i = 0; i < state.size(); ++i) {
            components_[state[i]] = i;
        }
        for (const NodeId size : sizes) {
            is_size_[size] = true;
        }
    }

    void add(std::uint32_t row, NodeId rate) {
        rests_.clear();
        drafts_.push_back({{row}, push(rests_, rate, none)});
        // A product of sums has exponentially many terms, so all rows draw on one allowance.
        const std::size_t most = products.size() + products_per_row + spare_;
        while (!drafts_.empty()) {
            Draft draft = drafts_.back();
            drafts_.pop_back();
            while (draft.rest != none) {
                take_factor(draft, products.size() < most);
            }
            products.push_back(draft.product);
        }
        spare_ = std::min(spare_, most - std::min(most, products.size()));
    }

    template <class Action>
    void for_components(const Product& product, const Action& action) const {
        for (std::uint32_t k = product.last_factor; k != none; k = factors_[k].next) {
            action(factors_[k].item);
        }
    }

    std::vector<Product> products;

private:
    struct Link {
        std::uint32_t item = 0;
        std::uint32_t next = none;
    };
    struct Draft {
        Product product;
        std::uint32_t rest = none;  ///< The nodes that it has yet to be multiplied by
        int expansions = 0;
    };

    static std::uint32_t push(std::vector<Link>& links, std::uint32_t item, std::uint32_t next) {
        links.push_back({item, next});
        return static_cast<std::uint32_t>(links.size() - 1);
    }

    void take_factor(Draft& draft, bool may_fork) {
        const auto [id, rest] = rests_[draft.rest];
        const auto [a, b, c] = graph_[id].operands;
        const Op op = draft.expansions < most_expansions ? graph_[id].op : Op::slot;
        const auto fork = [&, rest = rest](NodeId own, NodeId other, double sign) {
            Draft twin{draft.product, push(rests_, other, rest), draft.expansions};
            twin.product.coefficient *= sign;
            drafts_.push_back(twin);
            draft.rest = push(rests_, own, rest);
        };
        // The sum at the top of a rate may be of any length.
        draft.expansions += rest != none || op == Op::mul ? 1 : 0;
        draft.rest = rest;
        if (may_fork && (op == Op::add || op == Op::sub)) {
            fork(a, b, op == Op::add ? 1.0 : -1.0);
        } else if (may_fork && op == Op::select) {
            fork(b, c, 1.0);
        } else if (op == Op::mul) {
            draft.rest = push(rests_, a, push(rests_, b, rest));
        } else if (op == Op::div || op == Op::neg || op == Op::pow) {
            draft.product.coefficient *= op == Op::neg ? -1.0 : 1.0;
            draft.rest = push(rests_, a, rest);
        } else if (op == Op::constant) {
            draft.product.coefficient *= graph_[id].value;
        } else if (!is_size_[id]) {
            const std::uint64_t mixed = (id + 1) * 0x9E3779B97F4A7C15U;
            draft.product.key += mixed ^ (mixed >> 29U);
            if (components_[id] != none) {
                draft.product.last_factor =
                    push(factors_, components_[id], draft.product.last_factor);
            }
        }
    }

    const Graph& graph_;
    std::vector<std::uint32_t> components_;  ///< By node
    std::vector<bool> is_size_;
    std::size_t spare_;
    std::vector<Link> factors_;
    std::vector<Link> rests_;
    std::vector<Draft> drafts_;
};

/// The largest set of components that are each made, and only by terms with a factor in the set.
std::vector<bool> largest_siphon(const Expansion& expansion, std::size_t size) {
    const std::vector<Product>& products = expansion.products;
    std::vector<bool> is_in(size);
    std::vector<std::uint32_t> supports(products.size());
    std::vector<Edge> uses;
    for (std::uint32_t p = 0; p < products.size(); ++p) {
        if (products[p].coefficient > 0.0) {
            is_in[products[p].row] = true;
            expansion.for_components(products[p], [&](std::uint32_t j) {
                uses.emplace_back(j, p);
                ++supports[p];
            });
        }
    }
    std::ranges::sort(uses);
    for (std::uint32_t p = 0; p < products.size(); ++p) {
        if (products[p].coefficient > 0.0 && supports[p] == 0) {
            is_in[products[p].row] = false;
        }
    }
    std::vector<std::uint32_t> leaving;
    for (std::uint32_t j = 0; j < size; ++j) {
        if (!is_in[j]) {
            leaving.push_back(j);
        }
    }
    while (!leaving.empty()) {
        const std::uint32_t j = leaving.back();
        leaving.pop_back();
        for (auto use = std::ranges::lower_bound(uses, Edge{j, 0});
             use != uses.end() && use->first == j; ++use) {
            const std::uint32_t row = products[use->second].row;
            if (--supports[use->second] == 0 && is_in[row]) {
                is_in[row] = false;
                leaving.push_back(row);
            }
        }
    }
    return is_in;
}

}  // namespace

std::vector<bool> find_regrowth(const Graph& graph, std::span<const NodeId> rates,
                                std::span<const NodeId> state, std::span<const NodeId> sizes) {
    Expansion expansion(graph, state, sizes);
    for (std::uint32_t i = 0; i < rates.size(); ++i) {
        expansion.add(i, rates[i]);
    }
    const std::vector<bool> is_in = largest_siphon(expansion, rates.size());
    std::vector<Product> losses;
    std::ranges::copy_if(expansion.products, std::back_inserter(losses), [&](const Product& each) {
        return each.coefficient < 0.0 && is_in[each.row];
    });
    const auto place = [](const Product& each) { return std::pair(each.row, each.key); };
    std::ranges::sort(losses, {}, place);

    std::vector<Edge> edges;
    std::vector<Edge> gains;  // Those that do not cost their source as much as they give
    for (const Product& product : expansion.products) {
        expansion.for_components(product, [&](std::uint32_t j) {
            if (product.coefficient > 0.0 && is_in[product.row] && is_in[j]) {
                edges.emplace_back(j, product.row);
                const auto loss =
                    std::ranges::lower_bound(losses, std::pair(j, product.key), {}, place);
                if (loss == losses.end() || place(*loss) != std::pair(j, product.key) ||
                    -loss->coefficient < product.coefficient) {
                    gains.push_back(edges.back());
                }
            }
        });
    }
    std::vector<bool> regrows(rates.size());
    if (gains.empty()) {
        return regrows;
    }
    const std::vector<Component> groups = strong_components(rates.size(), edges);
    std::vector<std::uint32_t> group_of(rates.size());
    for (std::uint32_t g = 0; g < groups.size(); ++g) {
        for (const std::uint32_t i : groups[g].vertices) {
            group_of[i] = g;
        }
    }
    for (const auto& [from, to] : gains) {
        if (group_of[from] == group_of[to] && !regrows[from]) {
            for (const std::uint32_t i : groups[group_of[from]].vertices) {
                regrows[i] = true;
            }
        }
    }
    return regrows;
}

}  // namespace ecell
