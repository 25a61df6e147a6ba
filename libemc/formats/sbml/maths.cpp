#include "libemc/formats/sbml/maths.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "libecs/text.hpp"
#include "libemc/formats/sbml/operators.hpp"
#include "libemc/formats/sbml/prepare.hpp"

namespace ecell::formats::sbml {
namespace {

/// Maths may expand to this many times its written terms, and to `max_expansion` more.
constexpr std::size_t max_growth = 10;
constexpr std::size_t max_expansion = 5'000'000;
constexpr std::size_t max_call_depth = 1000;

/// One use of a function definition.
struct Call {
    const Function* function = nullptr;
    const Term* site = nullptr;
    const Call* caller = nullptr;
    std::size_t depth = 1;
};

/// Text to append, or a node to print so that it binds at least as tightly as `binding`.
struct Piece {
    std::string_view text;
    const Term* node = nullptr;
    const Call* call = nullptr;
    Binding binding = loosest;
};

/// Prints one formula from a stack of pieces, so that depth costs no recursion.
class Printer {
public:
    Printer(const Symbols& symbols, const Element& owner, Scope& scope, std::size_t& allowance)
        : symbols_(symbols), owner_(owner), scope_(scope), allowance_(allowance) {}

    std::string print(const Term& math) {
        pending_.push_back({.node = &math});
        while (!pending_.empty()) {
            current_ = pending_.back();
            pending_.pop_back();
            out_ += current_.text;
            if (current_.node != nullptr) {
                const std::size_t first = pending_.size();
                expand(*current_.node);
                std::reverse(pending_.begin() + static_cast<std::ptrdiff_t>(first), pending_.end());
            }
        }
        return std::move(out_);
    }

private:
    [[nodiscard]] ModelError error(std::string problem, std::string fix = {}) const {
        if (current_.call != nullptr) {
            problem += fmt::format(" (in the function '{}')", current_.call->function->id);
        }
        return owner_.error(std::move(problem), std::move(fix));
    }

    void text(std::string_view piece) { pending_.push_back({.text = piece}); }

    void child(unsigned index, Binding binding = loosest) {
        pending_.push_back({{}, current_.node->children[index], current_.call, binding});
    }

    /// Appends `pattern`, in which $0 and $1 stand for children that bind as `binding`.
    void format(std::string_view pattern, Binding binding = loosest) {
        while (!pattern.empty()) {
            const std::size_t mark = std::min(pattern.find('$'), pattern.size());
            text(pattern.substr(0, mark));
            if (mark < pattern.size()) {
                child(pattern[mark + 1] - '0', binding);
            }
            pattern.remove_prefix(std::min(mark + 2, pattern.size()));
        }
    }

    void arguments(std::string_view opening = "(") {
        for (unsigned i = 0; i < current_.node->children.size(); ++i) {
            text(i == 0 ? opening : ", ");
            child(i);
        }
        text(")");
    }

    template <typename Body>
    void grouped(Binding binding, Body body) {
        text(binding < current_.binding ? "(" : "");
        body();
        text(binding < current_.binding ? ")" : "");
    }

    void expand(const Term& node) {
        // Arguments are copied too, as is the middle of a < b < c. A long name counts for several.
        const std::size_t cost = 1 + node.name.size() / 32;
        if (cost > allowance_) {
            throw error(fmt::format("the formulas expand to more than the limit of {} terms",
                                    max_expansion),
                        "give what is used many times an assignment rule of its own");
        }
        allowance_ -= cost;
        const bool is_shadowed =
            node.type != AST_NAME && node.type != AST_FUNCTION && !node.name.empty() &&
            (symbols_.find(node.name) != nullptr || scope_.locals.contains(node.name));
        if (node.type == AST_NAME || is_shadowed) {
            name(node.name);
        } else if (node.type == AST_REAL) {
            const std::string number = number_text(node.value);
            out_ += number[0] == '-' && current_.binding > sum ? "(" + number + ")" : number;
        } else if (node.type == AST_FUNCTION) {
            call(node);
        } else if (const Operator* known = find_operator(node.type)) {
            apply(*known, node.children.size());
        } else {
            throw error(node.type == AST_LAMBDA
                            ? "it has a lambda outside a function definition"
                            : "its maths holds an element that is not part of SBML");
        }
    }

    void name(std::string_view id) {
        if (const Call* call = current_.call) {
            for (unsigned i = 0; i < call->function->arguments.size(); ++i) {
                if (call->function->arguments[i] == id) {
                    pending_.push_back(
                        {{}, call->site->children[i], call->caller, current_.binding});
                    return;
                }
            }
        }
        const auto local = scope_.locals.find(std::string(id));
        if (local == scope_.locals.end() || current_.call != nullptr) {
            out_ += scope_.read(symbols_, id, owner_);
        } else if (local->second.empty()) {
            throw error(fmt::format("the local parameter '{}' has no value", id), "state one");
        } else {
            out_ += local->second;
        }
    }

    void call(const Term& node) {
        const std::string_view id = node.name;
        if (id.starts_with(distrib_prefix)) {
            draw(id.substr(distrib_prefix.size()), node.children.size());
            return;
        }
        const Function* function = symbols_.function(id);
        if (function == nullptr || function->maths == nullptr) {
            throw error(fmt::format("the function '{}' is not defined", id),
                        symbols_.level() == 1 ? "write predefined rate laws out as formulas"
                                              : "give it a functionDefinition with maths");
        }
        if (function->arguments.size() != node.children.size()) {
            throw error(fmt::format("the function '{}' takes {} arguments, and is given {}", id,
                                    function->arguments.size(), node.children.size()));
        }
        const std::size_t depth = current_.call != nullptr ? current_.call->depth + 1 : 1;
        if (depth > max_call_depth) {
            for (const Call* outer = current_.call; outer != nullptr; outer = outer->caller) {
                if (outer->function == function) {
                    throw error(fmt::format("the function '{}' calls itself", id));
                }
            }
            throw error(fmt::format("calls nest deeper than the limit of {}", max_call_depth));
        }
        const Call& frame = calls_.emplace_back(Call{function, &node, current_.call, depth});
        pending_.push_back({{}, function->maths, &frame, current_.binding});
    }

    void draw(std::string_view id, unsigned count) {
        const Distribution* known = find_distribution(id);
        if (known == nullptr) {
            throw error(fmt::format("the distribution '{}' is not supported", id));
        }
        const bool is_centred = known->has_centred_form && count == 1;
        if (count != known->parameters && !is_centred &&
            !(known->is_truncatable && count == known->parameters + 2)) {
            throw error(fmt::format("the distribution '{}' cannot take {} arguments", id, count));
        }
        // Each copy of the text would be a draw of its own.
        if (!draws_.emplace(current_.node, current_.call).second) {
            throw error(fmt::format("one draw from '{}' is used twice, which is not supported", id),
                        "assign the draw to a parameter, and use that");
        }
        text(known->name);
        arguments(is_centred ? "(0, " : "(");
    }

    void apply(const Operator& op, unsigned count) {
        if (count < op.least || count > op.most) {
            throw error(fmt::format("'{}' cannot take {} arguments", trim(op.text), count));
        }
        if (count == 0 || (count == 1 && op.binding == relation)) {
            out_ += op.empty;
        } else if (count == 1 && op.most > 1) {
            apply_to_one(op);
        } else if (op.type == AST_FUNCTION_ROOT) {
            format(has_first_child(2.0) ? "sqrt($1)" : "pow($1, 1 / ($0))");
        } else if (op.type == AST_FUNCTION_LOG) {
            format(has_first_child(10.0) ? "log10($1)" : "(log($1) / log($0))");
        } else if (op.type == AST_LOGICAL_IMPLIES) {
            format("or(not($0), $1)");
        } else if (op.binding == atom) {
            text(op.text);
            arguments();
        } else if (op.binding == relation) {
            grouped(count == 2 ? relation : conjunction, [&] { chain(op, count); });
        } else {
            grouped(op.binding, [&] {
                for (unsigned i = 0; i < count; ++i) {
                    text(i == 0 ? "" : op.text);
                    child(i, static_cast<Binding>(op.binding + (i == 0 ? 0 : 1)));
                }
            });
        }
    }

    void apply_to_one(const Operator& op) {
        switch (op.type) {
            case AST_MINUS: grouped(sum, [&] { format("-$0", atom); }); break;
            case AST_FUNCTION_ROOT: format("sqrt($0)"); break;
            case AST_FUNCTION_LOG: format("log10($0)"); break;
            case AST_LOGICAL_AND:
            case AST_LOGICAL_OR:
            case AST_LOGICAL_XOR: format("neq($0, 0)"); break;
            default: child(0, current_.binding);
        }
    }

    /// a < b < c means a < b and b < c.
    void chain(const Operator& op, unsigned count) {
        for (unsigned i = 1; i < count; ++i) {
            text(i == 1 ? "" : " && ");
            child(i - 1, sum);
            text(op.text);
            child(i, sum);
        }
    }

    [[nodiscard]] bool has_first_child(double value) const {
        const Term& first = *current_.node->children[0];
        return first.type == AST_REAL && first.value == value;
    }

    const Symbols& symbols_;
    const Element& owner_;
    Scope& scope_;
    std::size_t& allowance_;
    std::string out_;
    Piece current_;
    std::vector<Piece> pending_;
    std::deque<Call> calls_;
    std::set<std::pair<const Term*, const Call*>> draws_;
};

}  // namespace

std::string Scope::access(const Symbols& symbols, const Symbol& symbol, const Element& user) {
    return references.use(symbol.id, symbol.target).append(symbols.attribute(symbol, user));
}

std::string Scope::read(const Symbols& symbols, std::string_view id, const Element& user) {
    const Symbol& symbol = symbols.at(id, user);
    symbols.require_value(symbol, user);
    return access(symbols, symbol, user);
}

Translator::Translator(const Symbols& symbols, std::size_t terms)
    : symbols_(symbols), allowance_(max_growth * terms + max_expansion) {}

std::string Translator::operator()(const Term& math, const Element& owner, Scope& scope) {
    return Printer(symbols_, owner, scope, allowance_).print(math);
}

std::string number_text(double value) {
    if (std::isinf(value)) {
        return value > 0.0 ? "INF" : "-INF";
    }
    return std::isnan(value) ? "NaN" : format_real(value);
}

}  // namespace ecell::formats::sbml
