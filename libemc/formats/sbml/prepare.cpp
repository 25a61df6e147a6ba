#include "libemc/formats/sbml/prepare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "libemc/formats/xml_scanner.hpp"

namespace ecell::formats::sbml {
namespace {

constexpr std::size_t npos = std::string_view::npos;

/// libSBML nests a sum of n terms n deep, and then recurses over it.
constexpr std::size_t max_tree_depth = 20'000;

constexpr std::string_view package_root = "http://www.sbml.org/sbml/level3/version1/";
constexpr std::string_view distrib_root = "http://www.sbml.org/sbml/symbols/distrib/";

constexpr std::array<std::string_view, 5> supported_packages{"comp/version1", "fbc/version1",
                                                             "fbc/version2", "distrib/version1",
                                                             "l3v2extendedmath/version1"};

constexpr std::array<std::string_view, 7> inert_elements{
    "annotation",   "notes",       "listOfLayouts",      "listOfGlobalRenderInformation",
    "listOfGroups", "annotations", "listOfUncertainties"};

bool is_true(std::string_view value) {
    return value == "true" || value == "1";
}

std::size_t count_operators(std::string_view formula) {
    return std::ranges::count_if(formula,
                                 [](char c) { return std::string_view("+-*/^(").find(c) != npos; });
}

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
            throw error(root, fmt::format("this is XML with the root <{}>, not SBML", root.name));
        }
        check_packages(root);
        has_comp_ = root.text.find("/comp/version") != npos;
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

    void check_packages(const Tag& root) const {
        std::string_view rest = root.tail();
        while (const std::optional<Attribute> item = take_attribute(rest)) {
            if (!item->name.starts_with("xmlns:")) {
                continue;
            }
            const std::string_view uri = item->value;
            const std::string_view package =
                uri.substr(uri.starts_with(package_root) ? package_root.size() : 0);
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
            const std::string_view name = item->name;
            const std::string prefix = name.starts_with("xmlns:")
                                           ? fmt::format("{}:", name.substr(6))
                                           : std::string(name.substr(0, name.find(':') + 1));
            const bool is_used = !is_lean_ || prefix.empty() || root.head().find(prefix) != npos ||
                                 out_.find(prefix) != npos;
            result += is_used ? std::string(item->text)
                              : std::string(std::ranges::count(item->text, '\n'), '\n');
        }
        return result.append(rest);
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
        out_.append(tag.head()).append(std::exchange(line_ends_, 0), '\n');
        std::string_view rest = tag.tail();
        while (const std::optional<Attribute> item =
                   is_lean_ ? take_attribute(rest) : std::nullopt) {
            // libSBML reads an integer into 32 bits, and a real as it should.
            const bool is_needless =
                item->name == "sboTerm" || (item->name == "metaid" && !has_comp_) ||
                (item->name == "type" && item->value == "integer" && tag.name == "cn");
            if (!is_needless || item->text.find('\n') != npos) {
                out_ += item->text;
            }
        }
        out_ += rest;
        copied_ = tag.end();
    }

    [[nodiscard]] bool is_inert(const Tag& tag) const {
        // A submodel's units can be replaced or deleted, so they must be there to be found.
        return std::ranges::count(inert_elements, tag.name) > 0 ||
               (tag.name == "listOfUnitDefinitions" && !has_comp_);
    }

    void visit(const Tag& tag) {
        copy_text_before(tag);
        if (tag.kind != Tag::close && is_lean_ && is_inert(tag)) {
            drop(scanner_.skip(tag));
            return;
        }
        if (tag.name == "csymbol" && tag.attribute("definitionURL").starts_with(distrib_root)) {
            const std::string_view prefix(tag.text.begin() + 1, tag.name.begin());
            out_ += fmt::format("<{0}ci>{1}{2}</{0}ci>", prefix, distrib_prefix,
                                tag.attribute("definitionURL").substr(distrib_root.size()));
            drop(scanner_.skip(tag));
            return;
        }
        check_maths(tag);
        if (tag.name == "message") {
            message_depth_ += tag.kind == Tag::open ? 1 : tag.kind == Tag::close ? -1 : 0;
        }
        copy_tag(tag);
    }

    void check_maths(const Tag& tag) {
        if (tree_depths_.empty()) {
            if (tag.name == "math" && tag.kind == Tag::open) {
                tree_depths_.push_back(0);
            } else if (tag.text.size() > max_tree_depth &&
                       count_operators(tag.attribute("formula")) > max_tree_depth) {
                throw too_many_terms(tag);
            }
        } else if (tag.kind == Tag::close) {
            tree_depths_.pop_back();
        } else if (++tree_depths_.back() > max_tree_depth) {
            throw too_many_terms(tag);
        } else if (tag.kind == Tag::open) {
            tree_depths_.push_back(tree_depths_.back());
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
    bool has_comp_ = false;
    std::string out_;
    std::size_t copied_ = 0;                ///< How far `out_` accounts for the source
    std::size_t line_ends_ = 0;             ///< Dropped, and still to be put in a tag
    int message_depth_ = 0;                 ///< Above 0 within prose, whose blanks matter
    std::vector<std::size_t> tree_depths_;  ///< In libSBML's tree, of each open element of maths
};

}  // namespace

std::string prepare(const Source& source, int line_offset, Detail detail) {
    return Preparer(source, detail).run(line_offset);
}

}  // namespace ecell::formats::sbml
