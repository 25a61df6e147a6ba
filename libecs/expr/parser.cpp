// An operator-precedence parser with explicit stacks (Dijkstra's shunting yard).

#include "libecs/expr/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "libecs/error.hpp"
#include "libecs/expr/functions.hpp"
#include "libecs/text.hpp"

namespace ecell {
namespace {

constexpr int caret_level = 6;
constexpr int prefix_level = 7;
constexpr int power_level = 8;

struct Operator {
    std::string_view text;
    Op op = Op::constant;
    int level = 0;  ///< 0 for an open bracket, whose text is its function's name
    bool swaps = false;
    std::size_t first_argument = 0;
};

// Longer spellings come first.
constexpr auto infix_operators = std::to_array<Operator>({
    {"**", Op::pow, power_level},
    {"*", Op::mul, 5},
    {"/", Op::div, 5},
    {"+", Op::add, 4},
    {"-", Op::sub, 4},
    {"^", Op::pow, caret_level},
    {"<=", Op::less_equal, 3},
    {">=", Op::less_equal, 3, true},
    {"<", Op::less, 3},
    {">", Op::less, 3, true},
    {"==", Op::equal, 3},
    {"!=", Op::not_equal, 3},
    {"&&", Op::logical_and, 2},
    {"||", Op::logical_or, 1},
});

bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

bool is_letter(char c) {
    return c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

class Parser {
public:
    Parser(std::string_view text, Graph& graph, Scope& scope)
        : text_(text), graph_(graph), scope_(scope) {}

    Expr parse() {
        do {
            while (!operand()) {
            }
            while (accept(")")) {
                close_bracket();
            }
        } while (infix());
        reduce(1);
        if (!operators_.empty()) {
            throw error("a bracket is not closed");
        }
        return operands_.back();
    }

private:
    char peek() {
        at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
        return at_ < text_.size() ? text_[at_] : '\0';
    }

    bool accept(std::string_view token) {
        const bool found = peek() == token[0] && text_.substr(at_).starts_with(token);
        at_ += found ? token.size() : 0;
        return found;
    }

    template <class Predicate>
    void skip_while(Predicate holds) {
        while (at_ < text_.size() && holds(text_[at_])) {
            ++at_;
        }
    }

    std::string_view identifier() {
        if (!is_letter(peek())) {
            throw error("a number, a name or a bracket is expected");
        }
        const std::size_t start = at_;
        skip_while([](char c) { return is_letter(c) || is_digit(c); });
        return text_.substr(start, at_ - start);
    }

    double number() {
        const std::size_t start = at_;
        skip_while([](char c) { return is_digit(c) || c == '.'; });
        if (at_ + 1 < text_.size() && (text_[at_] == 'e' || text_[at_] == 'E')) {
            at_ += text_[at_ + 1] == '+' || text_[at_ + 1] == '-' ? 2 : 1;
            skip_while(is_digit);
        }
        if (const std::optional<double> value = parse_real(text_.substr(start, at_ - start))) {
            return *value;
        }
        at_ = start;
        throw error("this is not a number");
    }

    /// Reads an operand and returns true, or else something that opens one.
    bool operand() {
        if (const char c = peek(); is_digit(c) || c == '.') {
            operands_.push_back({&graph_, graph_.constant(number())});
        } else if (accept("<t>")) {
            operands_.push_back({&graph_, graph_.slot(time_slot)});
        } else if (accept("-") || accept("!")) {
            operators_.push_back({"", c == '-' ? Op::neg : Op::logical_not, prefix_level});
            return false;
        } else if (accept("+")) {
            return false;
        } else if (accept("(")) {
            operators_.push_back({.first_argument = operands_.size()});
            return false;
        } else {
            return name();
        }
        return true;
    }

    bool name() {
        path_.assign(1, identifier());
        if (accept("(")) {
            operators_.push_back({.text = path_[0], .first_argument = operands_.size()});
            return false;
        }
        while (accept(".")) {
            path_.push_back(identifier());
            if (accept("(") && !accept(")")) {
                throw error("')' is expected");
            }
        }
        const std::optional<double> value =
            path_.size() == 1 ? named_constant(path_[0]) : std::nullopt;
        operands_.push_back(value ? Expr{&graph_, graph_.constant(*value)} : scope_.lookup(path_));
        return true;
    }

    /// Reads what joins two operands. Returns false at the end of the text.
    bool infix() {
        if (peek(); at_ == text_.size()) {
            return false;
        }
        if (accept(",")) {
            reduce(1);
            if (operators_.empty() || operators_.back().text.empty()) {
                throw error("a comma stands outside a function's brackets");
            }
            return true;
        }
        for (const Operator& next : infix_operators) {
            if (accept(next.text)) {
                warn_if_surprising(next);
                reduce(next.level == power_level ? power_level + 1 : next.level);
                operators_.push_back(next);
                return true;
            }
        }
        throw error("an operator is expected");
    }

    void warn_if_surprising(const Operator& next) {
        if (next.level != caret_level || operators_.empty()) {
            return;
        }
        if (operators_.back().level == caret_level) {
            scope_.warn("a^b^c means (a^b)^c, as in E-Cell 3; add brackets, or use **");
        } else if (operators_.back().op == Op::neg) {
            scope_.warn("-a^b means (-a)^b, as in E-Cell 3; add brackets, or use **");
        }
    }

    /// Applies the pending operators of at least this level.
    void reduce(int level) {
        for (; !operators_.empty() && operators_.back().level >= level; operators_.pop_back()) {
            const Operator& top = operators_.back();
            const Expr last = operands_.back();
            if (top.level == prefix_level) {
                operands_.back() = make(top.op, last);
                continue;
            }
            operands_.pop_back();
            Expr& first = operands_.back();
            first = top.swaps ? make(top.op, last, first) : make(top.op, first, last);
        }
    }

    void close_bracket() {
        reduce(1);
        if (operators_.empty()) {
            throw error("this bracket was never opened");
        }
        const Operator bracket = operators_.back();
        operators_.pop_back();
        if (!bracket.text.empty()) {
            const Expr result =
                scope_.call(bracket.text, std::span(operands_).subspan(bracket.first_argument));
            operands_.resize(bracket.first_argument);
            operands_.push_back(result);
        }
    }

    [[nodiscard]] ModelError error(std::string_view problem) const {
        constexpr std::size_t margin = 30;
        const std::size_t from = at_ - std::min(at_, margin);
        return ModelError(
            {.problem = fmt::format("at column {}, {}: {}<here>{}", at_ + 1, problem,
                                    text_.substr(from, at_ - from), text_.substr(at_, margin))});
    }

    std::string_view text_;
    Graph& graph_;
    Scope& scope_;
    std::size_t at_ = 0;
    std::vector<Operator> operators_;
    std::vector<Expr> operands_;
    std::vector<std::string_view> path_;
};

}  // namespace

Expr parse_expression(std::string_view text, Graph& graph, Scope& scope) {
    return Parser(text, graph, scope).parse();
}

}  // namespace ecell
