#include "libemc/formats/sbml/prepare.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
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

class Preparer {
public:
    Preparer(const Source& source, int line_offset, Detail detail)
        : source_(source), scanner_(source), detail_(detail) {
        out_ = R"(<?xml version="1.0" encoding="UTF-8"?>)";
        out_.append(line_offset, '\n');
    }

    std::string run() {
        const Tag root = scanner_.next().value_or(Tag{});
        if (root.name != "sbml") {
            throw error(root, fmt::format("this is XML with the root <{}>, not SBML", root.name));
        }
        replace(0, root.begin, "");
        check_packages(root);
        has_comp_ = root.text.find("/comp/version") != npos;
        while (const std::optional<Tag> tag = scanner_.next()) {
            visit(*tag);
        }
        out_.append(source_.text, copied_);
        return std::move(out_);
    }

private:
    [[nodiscard]] ModelError error(const Tag& tag, std::string problem,
                                   std::string fix = {}) const {
        return source_.error(source_.line_of(tag.begin), std::move(problem), std::move(fix));
    }

    /// Puts `text` in place of a span of the source, keeping its line ends.
    void replace(std::size_t begin, std::size_t end, std::string_view text) {
        const std::string_view whole = source_.text;
        out_.append(whole.substr(copied_, begin - copied_)).append(text);
        out_.append(std::ranges::count(whole.substr(begin, end - begin), '\n'), '\n');
        copied_ = end;
    }

    void check_packages(const Tag& root) const {
        for (std::size_t at = root.text.find("xmlns:"); at != npos;
             at = root.text.find("xmlns:", at + 1)) {
            const std::string_view name = trim(root.text.substr(at, root.text.find('=', at) - at));
            const std::string_view prefix = name.substr(name.find(':') + 1);
            const std::string_view uri = root.attribute(name);
            const std::string_view package =
                uri.starts_with(package_root) ? uri.substr(package_root.size()) : uri;
            const std::string_view required = root.attribute(fmt::format("{}:required", prefix));
            // fbc calls itself optional, but a model that uses it means nothing without it.
            const bool matters =
                required == "true" || required == "1" || package.starts_with("fbc/");
            if (matters && std::ranges::count(supported_packages, package) == 0) {
                throw error(root,
                            fmt::format("the model requires the SBML package '{}' ({}), which is "
                                        "not supported",
                                        package.substr(0, package.rfind('/')), uri),
                            "the supported packages are comp, distrib and fbc versions 1 and 2");
            }
        }
    }

    [[nodiscard]] bool is_inert(const Tag& tag) const {
        // A submodel's units can be replaced or deleted, so they must be there to be found.
        return std::ranges::count(inert_elements, tag.name) > 0 ||
               (tag.name == "listOfUnitDefinitions" && !has_comp_);
    }

    void visit(const Tag& tag) {
        if (tag.kind == Tag::close) {
            tree_depths_.resize(std::min(tree_depths_.size(), scanner_.depth() - math_depth_));
        } else if (!tree_depths_.empty()) {
            visit_maths(tag);
        } else if (tag.name == "math" && tag.kind == Tag::open) {
            math_depth_ = scanner_.depth() - 1;
            tree_depths_.push_back(0);
        } else if (detail_ == Detail::simulation && is_inert(tag)) {
            replace(tag.begin, scanner_.skip(tag), "");
        } else if (tag.text.size() > max_tree_depth &&
                   std::ranges::count_if(tag.attribute("formula"), [](char c) {
                       return std::string_view("+-*/^(").find(c) != npos;
                   }) > static_cast<std::ptrdiff_t>(max_tree_depth)) {
            throw too_many_terms(tag);
        }
    }

    void visit_maths(const Tag& tag) {
        if (++tree_depths_.back() > max_tree_depth) {
            throw too_many_terms(tag);
        }
        if (tag.name == "csymbol" && tag.attribute("definitionURL").starts_with(distrib_root)) {
            const std::string_view name =
                tag.attribute("definitionURL").substr(distrib_root.size());
            replace(tag.begin, scanner_.skip(tag),
                    fmt::format("<ci>{}{}</ci>", distrib_prefix, name));
        } else if (tag.kind == Tag::open) {
            if (tag.name == "cn" && tag.attribute("type") == "integer" &&
                detail_ == Detail::simulation && tag.attribute("base").empty()) {
                // libSBML reads an integer into 32 bits, and a real as it should.
                replace(tag.begin, tag.end(),
                        fmt::format("{}>", tag.text.substr(0, tag.text.find_first_of(" \t\n"))));
            }
            if (const std::string_view base = tag.attribute("base");
                !base.empty() && base != "10") {
                throw error(tag, fmt::format("numbers in base {} are not supported", base));
            }
            tree_depths_.push_back(tree_depths_.back());
        }
    }

    [[nodiscard]] ModelError too_many_terms(const Tag& tag) const {
        return error(tag,
                     fmt::format("a formula has more terms than the limit of {}", max_tree_depth),
                     "split it among several assignment rules");
    }

    const Source& source_;
    XmlScanner scanner_;
    Detail detail_;
    std::string out_;
    std::size_t copied_ = 0;
    bool has_comp_ = false;
    std::size_t math_depth_ = 0;            ///< Of the element that holds the present <math>
    std::vector<std::size_t> tree_depths_;  ///< In libSBML's tree, for each open element of it
};

}  // namespace

std::string prepare(const Source& source, int line_offset, Detail detail) {
    return Preparer(source, line_offset, detail).run();
}

}  // namespace ecell::formats::sbml
