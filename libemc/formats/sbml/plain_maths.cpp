#include "libemc/formats/sbml/plain_maths.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "libemc/formats/sbml/operators.hpp"

namespace ecell::formats::sbml {
namespace {

constexpr int most_depth = 100;
constexpr std::size_t most_terms = 50'000;

using Spelling = std::pair<std::string_view, ASTNodeType_t>;

constexpr auto operations = std::to_array<Spelling>({
    {"times", AST_TIMES},          {"plus", AST_PLUS},
    {"divide", AST_DIVIDE},        {"minus", AST_MINUS},
    {"power", AST_FUNCTION_POWER}, {"exp", AST_FUNCTION_EXP},
    {"ln", AST_FUNCTION_LN},       {"log", AST_FUNCTION_LOG},
    {"root", AST_FUNCTION_ROOT},   {"abs", AST_FUNCTION_ABS},
    {"floor", AST_FUNCTION_FLOOR}, {"ceiling", AST_FUNCTION_CEILING},
    {"sin", AST_FUNCTION_SIN},     {"cos", AST_FUNCTION_COS},
    {"tan", AST_FUNCTION_TAN},     {"sinh", AST_FUNCTION_SINH},
    {"cosh", AST_FUNCTION_COSH},   {"tanh", AST_FUNCTION_TANH},
    {"and", AST_LOGICAL_AND},      {"or", AST_LOGICAL_OR},
    {"xor", AST_LOGICAL_XOR},      {"not", AST_LOGICAL_NOT},
    {"eq", AST_RELATIONAL_EQ},     {"neq", AST_RELATIONAL_NEQ},
    {"lt", AST_RELATIONAL_LT},     {"leq", AST_RELATIONAL_LEQ},
    {"gt", AST_RELATIONAL_GT},     {"geq", AST_RELATIONAL_GEQ},
});

constexpr auto constants = std::to_array<Spelling>({
    {"true", AST_CONSTANT_TRUE},
    {"false", AST_CONSTANT_FALSE},
    {"pi", AST_CONSTANT_PI},
    {"exponentiale", AST_CONSTANT_E},
});

class MathsReader {
public:
    MathsReader(PlainCursor& cursor, std::deque<Term>& terms)
        : cursor_(cursor), terms_(terms), first_(terms.size()) {}

    const Term* read(const Tag& math, std::vector<std::string>* arguments) {
        Attributes attributes(math);
        expect(attributes.take("xmlns") == "http://www.w3.org/1998/Math/MathML");
        attributes.ignore_if([](const Attribute& item) { return item.name.starts_with("xmlns:"); });
        attributes.finish();
        const Tag top = required_child(math);
        const Term* result = arguments != nullptr ? lambda(top, *arguments) : term(top, 0);
        expect(!cursor_.child(math));
        return result;
    }

private:
    // Attributes are large, so the functions that hold them stay out of the frames that recurse.
    [[gnu::noinline]] static void expect_bare(const Tag& tag) {
        if (tag.tail().size() > (tag.kind == Tag::empty ? 2 : 1)) {
            Attributes(tag).finish();
        }
    }

    Tag required_child(const Tag& parent) {
        const Tag tag = cursor_.child(parent).value_or(Tag{});
        expect(!tag.name.empty());
        return tag;
    }

    /// The next `count` children of an element, which are its last.
    void add_children(const Tag& tag, int count, int depth, Term& to) {
        expect_bare(tag);
        for (int k = 0; k < count; ++k) {
            to.children.push_back(term(required_child(tag), depth + 1));
        }
        expect(!cursor_.child(tag));
    }

    std::string_view content(const Tag& tag) {
        expect(tag.kind == Tag::open);
        const auto [text, end] = cursor_.text();
        expect(end.kind == Tag::close);
        return text;
    }

    std::string_view identifier(const Tag& tag) {
        expect(tag.name == "ci");
        expect_bare(tag);
        return plain_id(content(tag));
    }

    ASTNodeType_t empty_element(const Tag& tag, std::span<const Spelling> known) {
        const auto found = std::ranges::find(known, tag.name, &Spelling::first);
        expect_bare(tag);
        expect(found != known.end() && !cursor_.child(tag));
        return found->second;
    }

    [[gnu::noinline]] void symbol(const Tag& tag, std::string_view url) {
        Attributes attributes(tag);
        expect(attributes.take("definitionURL") == url);
        attributes.ignore({"encoding"});
        attributes.finish();
        cursor_.skip(tag);
    }

    [[gnu::noinline]] double number(const Tag& tag) {
        Attributes attributes(tag);
        const std::string_view type = attributes.take("type").value_or("real");
        attributes.ignore({"sbml:units", "xmlns:sbml"});
        attributes.finish();
        if (type != "e-notation") {
            expect(type == "real" || type == "integer");
            return plain_number(content(tag));
        }
        expect(tag.kind == Tag::open);
        const auto [mantissa, separator] = cursor_.text();
        expect(separator.text == "<sep/>");
        return plain_number(std::string(mantissa).append("e").append(content(tag)));
    }

    const Term* term(const Tag& tag, int depth) {
        expect(depth < most_depth && terms_.size() - first_ < most_terms);
        Term& result = terms_.emplace_back();
        if (tag.name == "ci") {
            result.type = AST_NAME;
            result.name = identifier(tag);
        } else if (tag.name == "apply") {
            apply(tag, depth, result);
        } else if (tag.name == "cn") {
            result.type = AST_REAL;
            result.value = number(tag);
        } else if (tag.name == "csymbol") {
            result.type = AST_NAME_TIME;
            symbol(tag, "http://www.sbml.org/sbml/symbols/time");
        } else if (tag.name == "piecewise") {
            piecewise(tag, depth, result);
        } else {
            result.type = empty_element(tag, constants);
        }
        return &result;
    }

    void apply(const Tag& tag, int depth, Term& result) {
        expect_bare(tag);
        if (const Tag head = required_child(tag); head.name == "ci") {
            result.type = AST_FUNCTION;
            result.name = identifier(head);
        } else if (head.name == "csymbol") {
            result.type = AST_FUNCTION_DELAY;
            symbol(head, "http://www.sbml.org/sbml/symbols/delay");
        } else {
            result.type = empty_element(head, operations);
        }
        const std::string_view qualifier = result.type == AST_FUNCTION_ROOT  ? "degree"
                                           : result.type == AST_FUNCTION_LOG ? "logbase"
                                                                             : "";
        std::size_t qualifiers = 0;
        result.children.reserve(2);
        while (const std::optional<Tag> child = cursor_.child(tag)) {
            if (child->name == qualifier && result.children.empty()) {
                add_children(*child, 1, depth, result);
                ++qualifiers;
            } else {
                result.children.push_back(term(*child, depth + 1));
            }
        }
        const std::size_t count = result.children.size();
        const Operator* op = find_operator(result.type);
        expect(qualifier.empty() || count == qualifiers + 1);
        expect(op == nullptr || (count >= std::max(op->least, op->binding == relation ? 2U : 1U) &&
                                 count <= op->most));
    }

    void piecewise(const Tag& tag, int depth, Term& result) {
        expect_bare(tag);
        result.type = AST_FUNCTION_PIECEWISE;
        while (const std::optional<Tag> child = cursor_.child(tag)) {
            expect(result.children.size() % 2 == 0 &&
                   (child->name == "piece" || child->name == "otherwise"));
            add_children(*child, child->name == "piece" ? 2 : 1, depth, result);
        }
        expect(!result.children.empty());
    }

    const Term* lambda(const Tag& tag, std::vector<std::string>& arguments) {
        expect(tag.name == "lambda");
        expect_bare(tag);
        Tag child = required_child(tag);
        for (; child.name == "bvar"; child = required_child(tag)) {
            expect_bare(child);
            arguments.emplace_back(identifier(required_child(child)));
            expect(!cursor_.child(child));
        }
        const Term* body = term(child, 0);
        expect(!cursor_.child(tag));
        return body;
    }

    PlainCursor& cursor_;
    std::deque<Term>& terms_;
    std::size_t first_;
};

}  // namespace

const Term* read_plain_maths(PlainCursor& cursor, const Tag& math, std::deque<Term>& terms,
                             std::vector<std::string>* arguments) {
    return MathsReader(cursor, terms).read(math, arguments);
}

}  // namespace ecell::formats::sbml
