#include "libemc/formats/sbml/prepare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "libemc/formats/foreign.hpp"
#include "libemc/formats/xml_scanner.hpp"

namespace ecell::formats::sbml {
namespace {

constexpr std::size_t npos = std::string_view::npos;

/// libSBML nests a sum of n terms n deep, and then recurses over it.
constexpr std::size_t max_tree_depth = 100'000;
/// It keeps the arguments of anything else in a linked list, which it reads by index.
constexpr std::size_t max_arguments = 20'000;

constexpr std::string_view package_root = "http://www.sbml.org/sbml/level3/version1/";
constexpr std::string_view distrib_root = "http://www.sbml.org/sbml/symbols/distrib/";

constexpr std::array<std::string_view, 5> supported_packages{"comp/version1", "fbc/version1",
                                                             "fbc/version2", "distrib/version1",
                                                             "l3v2extendedmath/version1"};

constexpr auto containers =
    std::to_array<std::string_view>({"apply", "ci", "cn", "piece", "otherwise", "degree", "logbase",
                                     "lambda", "bvar", "semantics"});

bool is_true(std::string_view value) {
    return value == "true" || value == "1";
}

std::size_t count_operators(std::string_view formula) {
    return std::ranges::count_if(formula,
                                 [](char c) { return std::string_view("+-*/^(").find(c) != npos; });
}

struct MathsElement {
    std::size_t depth = 0;     ///< In libSBML's tree
    std::size_t children = 0;  ///< So far, without the csymbol of a delay
    bool is_delay = false;
    bool is_nested = false;  ///< A sum or a product
};

/// Copies the tags that matter. libSBML makes a costly token of every run of blanks, so the line
/// ends between tags move inside them, where they keep the line numbers and cost nothing.
class Preparer {
public:
    Preparer(const Source& source, Detail detail)
        : source_(source),
          text_(source.text),
          scanner_(source),
          is_lean_(detail == Detail::simulation) {}

    std::string run(int line_offset) {
        const Tag root = scanner_.next().value_or(Tag{});
        if (root.name != "sbml") {
            throw error(root, fmt::format("this is {}, not SBML", kind_of(root)));
        }
        check_packages(root);
        copied_ = root.end();
        while (const std::optional<Tag> tag = scanner_.next()) {
            visit(*tag);
        }
        out_.append(text_.substr(copied_));
        out_.insert(0, R"(<?xml version="1.0" encoding="UTF-8"?>)" +
                           std::string(line_offset + source_.line_of(root.begin) - 1, '\n') +
                           root_tag(root));
        return std::move(out_);
    }

private:
    [[nodiscard]] ModelError error(const Tag& tag, std::string problem,
                                   std::string fix = {}) const {
        return source_.error(source_.line_of(tag.begin), std::move(problem), std::move(fix));
    }

    void check_packages(const Tag& root) {
        std::string_view rest = root.tail();
        while (const std::optional<Attribute> item = take_attribute(rest)) {
            if (!item->name.starts_with("xmlns:")) {
                continue;
            }
            const std::string_view uri = item->value;
            const std::string_view package =
                uri.substr(uri.starts_with(package_root) ? package_root.size() : 0);
            if (package.starts_with("comp/")) {
                comp_prefix_ = fmt::format("{}:", item->name.substr(6));
            }
            // fbc calls itself optional, but a model that uses it means nothing without it.
            const bool matters =
                package.starts_with("fbc/") ||
                is_true(root.attribute(fmt::format("{}:required", item->name.substr(6))));
            if (matters && std::ranges::count(supported_packages, package) == 0) {
                throw error(root,
                            fmt::format("the model requires the SBML package '{}' ({}), which is "
                                        "not supported",
                                        package.substr(0, package.rfind('/')), uri),
                            "the supported packages are comp, distrib and fbc versions 1 and 2");
            }
        }
    }

    /// libSBML copies every declared namespace into every element, so unused ones are left out.
    [[nodiscard]] std::string root_tag(const Tag& root) const {
        std::string result(root.head());
        std::string_view rest = root.tail();
        while (const std::optional<Attribute> item = take_attribute(rest)) {
            const bool declares = item->name.starts_with("xmlns:");
            const std::string prefix =
                declares ? fmt::format("{}:", item->name.substr(6))
                         : std::string(item->name.substr(0, item->name.find(':') + 1));
            const bool is_comp = !prefix.empty() && prefix == comp_prefix_;
            if (is_comp && declares) {
                result += fmt::format(R"( xmlns:comp="{}")", item->value);
            } else if (!is_lean_ || prefix.empty() || is_comp || root.head().find(prefix) != npos ||
                       out_.find(prefix) != npos) {
                append_renamed(result, item->text, item->name);
                continue;
            }
            result.append(std::ranges::count(item->text, '\n'), '\n');
        }
        return result.append(rest);
    }

    /// Appends `text`, which holds `name`. libSBML crashes on comp under any prefix but `comp`.
    void append_renamed(std::string& out, std::string_view text, std::string_view name) const {
        if (!comp_prefix_.empty() && name.starts_with(comp_prefix_)) {
            out.append(text.begin(), name.begin()).append("comp:");
            text = {name.begin() + comp_prefix_.size(), text.end()};
        }
        out += text;
    }

    /// Leaves out the source up to `end`, but for its line ends.
    void drop(std::size_t end) {
        line_ends_ += std::ranges::count(text_.substr(copied_, end - copied_), '\n');
        copied_ = end;
    }

    void copy_text_before(const Tag& tag) {
        const std::string_view between = text_.substr(copied_, tag.begin - copied_);
        if (message_depth_ > 0 || !trim(between).empty()) {
            out_ += between;
            copied_ = tag.begin;
        }
        drop(tag.begin);
    }

    void copy_tag(const Tag& tag) {
        append_renamed(out_, tag.head(), tag.head().substr(tag.kind == Tag::close ? 2 : 1));
        out_.append(std::exchange(line_ends_, 0), '\n');
        std::string_view rest = tag.tail();
        while (const std::optional<Attribute> item = take_attribute(rest)) {
            // libSBML reads an integer into 32 bits, and a real as it should.
            const bool is_needless =
                item->name == "sboTerm" || (item->name == "metaid" && comp_prefix_.empty()) ||
                (item->name == "type" && item->value == "integer" && tag.name == "cn");
            if (!is_lean_ || !is_needless || item->text.find('\n') != npos) {
                append_renamed(out_, item->text, item->name);
            }
        }
        out_ += rest;
        copied_ = tag.end();
    }

    /// A csymbol's text means nothing, but libSBML loses its place if there is none.
    void copy_symbol(const Tag& tag) {
        const std::string_view prefix(tag.text.begin() + 1, tag.name.begin());
        const std::string_view url = trim(tag.attribute("definitionURL"));
        if (url.find_first_of("\"\n") != npos) {
            throw error(tag, "a csymbol has no valid definitionURL");
        }
        if (!maths_.empty() && url.ends_with("/delay")) {
            maths_.back().is_delay = true;
        } else if (!maths_.empty() && ++maths_.back().children > max_tree_depth) {
            throw too_many_terms(tag);
        }
        out_ += url.starts_with(distrib_root)
                    ? fmt::format("<{0}ci>{1}{2}</{0}ci>", prefix, distrib_prefix,
                                  url.substr(distrib_root.size()))
                    : fmt::format(R"(<{0}csymbol definitionURL="{1}">_</{0}csymbol>)", prefix, url);
        drop(scanner_.skip(tag));
    }

    [[nodiscard]] bool is_inert(const Tag& tag) const {
        // A submodel's units can be replaced or deleted, so they must be there to be found.
        return std::ranges::count(inert_elements, tag.name) > 0 ||
               (tag.name == "listOfUnitDefinitions" && comp_prefix_.empty());
    }

    /// Whether `tag` starts MathML that lacks its content, which libSBML would crash on.
    [[nodiscard]] bool is_hollow(const Tag& tag) const {
        if (tag.name != "math" &&
            (maths_.empty() || std::ranges::count(containers, tag.name) == 0)) {
            return false;
        }
        std::string_view rest = trim(text_.substr(tag.end()));
        while (rest.starts_with("<!--") && rest.find("-->") != npos) {
            rest = trim(rest.substr(rest.find("-->") + 3));
        }
        return tag.kind == Tag::empty || rest.starts_with("</");
    }

    void visit(const Tag& tag) {
        copy_text_before(tag);
        if (tag.kind != Tag::close && is_lean_ && is_inert(tag)) {
            drop(scanner_.skip(tag));
            return;
        }
        if (tag.kind != Tag::close && is_hollow(tag)) {
            if (tag.name != "math") {
                throw error(tag, fmt::format("the MathML element <{}> is empty", tag.name));
            }
            drop(scanner_.skip(tag));
            return;
        }
        if (tag.name == "csymbol") {
            copy_symbol(tag);
            return;
        }
        check_maths(tag);
        if (tag.name == "message") {
            message_depth_ += tag.kind == Tag::open ? 1 : tag.kind == Tag::close ? -1 : 0;
        }
        copy_tag(tag);
    }

    void check_maths(const Tag& tag) {
        if (maths_.empty()) {
            if (tag.name == "math" && tag.kind == Tag::open) {
                maths_.emplace_back();
            } else if (tag.text.size() > max_tree_depth &&
                       count_operators(tag.attribute("formula")) > max_tree_depth) {
                throw too_many_terms(tag);
            }
        } else if (tag.kind == Tag::close) {
            // libSBML's flattening reads the second argument of a delay unchecked.
            if (maths_.back().is_delay && maths_.back().children != 2) {
                throw error(
                    tag, fmt::format("'delay' cannot take {} arguments", maths_.back().children));
            }
            maths_.pop_back();
        } else if (maths_.back().depth + ++maths_.back().children > max_tree_depth) {
            throw too_many_terms(tag);
        } else if (tag.name == "plus" || tag.name == "times") {
            maths_.back().is_nested = true;
            if (tag.kind == Tag::open) {
                maths_.push_back({.depth = maths_.back().depth + 1});
            }
        } else if (!maths_.back().is_nested && maths_.back().children > max_arguments + 1) {
            throw error(tag, fmt::format("a function has more arguments than the limit of {}",
                                         max_arguments));
        } else if (tag.kind == Tag::open) {
            maths_.push_back({.depth = maths_.back().depth + maths_.back().children});
            if (const std::string_view base = tag.attribute("base");
                !base.empty() && base != "10") {
                throw error(tag, fmt::format("numbers in base {} are not supported", base));
            }
        }
    }

    [[nodiscard]] ModelError too_many_terms(const Tag& tag) const {
        return error(tag,
                     fmt::format("a formula has more terms than the limit of {}", max_tree_depth),
                     "split it among several assignment rules");
    }

    const Source& source_;
    std::string_view text_;
    XmlScanner scanner_;
    bool is_lean_;
    std::string comp_prefix_;  ///< With its colon; empty if the package is not declared
    std::string out_;
    std::size_t copied_ = 0;           ///< How far `out_` accounts for the source
    std::size_t line_ends_ = 0;        ///< Dropped, and still to be put in a tag
    int message_depth_ = 0;            ///< Above 0 within prose, whose blanks matter
    std::vector<MathsElement> maths_;  ///< The open ones
};

}  // namespace

std::string prepare(const Source& source, int line_offset, Detail detail) {
    return Preparer(source, detail).run(line_offset);
}

}  // namespace ecell::formats::sbml
