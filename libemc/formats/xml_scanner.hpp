#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "libemc/formats/source.hpp"

namespace ecell::formats {

/// The deepest nesting of elements that we read. The XML libraries recurse over it.
inline constexpr std::size_t max_xml_depth = 1000;

struct Attribute {
    std::string_view name;   ///< With its namespace prefix
    std::string_view value;  ///< As written
    std::string_view text;   ///< From the blanks before it to its closing quote
};

/// Removes the attribute that starts `text`, if one does, and returns it.
[[nodiscard]] std::optional<Attribute> take_attribute(std::string_view& text);

struct Tag {
    enum Kind { open, close, empty };
    Kind kind = open;
    std::string_view name;  ///< Without its namespace prefix
    std::string_view text;  ///< From `<` to `>`
    std::size_t begin = 0;

    [[nodiscard]] std::size_t end() const { return begin + text.size(); }
    /// The text up to the end of the name.
    [[nodiscard]] std::string_view head() const { return {text.begin(), name.end()}; }
    /// The text after the name.
    [[nodiscard]] std::string_view tail() const { return {name.end(), text.end()}; }
    /// An attribute's value as written, or an empty string.
    [[nodiscard]] std::string_view attribute(std::string_view attribute_name) const;
};

/// Finds the tags of an XML text, far faster than a parser can, to tell what the text is and which
/// parts the parser need see. It refuses entity declarations, truncation and bad nesting.
class XmlScanner {
public:
    explicit XmlScanner(const Source& source, std::size_t max_depth = max_xml_depth)
        : source_(source), text_(source.text), max_depth_(max_depth) {}

    /// The root element's tag first, and none once the root has closed.
    [[nodiscard]] std::optional<Tag> next();
    /// Passes over the content of the element that `tag` has just opened, and returns its end.
    std::size_t skip(const Tag& tag);
    [[nodiscard]] std::size_t depth() const { return open_.size(); }

private:
    [[nodiscard]] std::size_t after(std::string_view marker, std::size_t from) const;
    [[nodiscard]] std::size_t end_of_tag(std::size_t begin) const;
    [[nodiscard]] std::size_t end_of_doctype(std::size_t begin) const;
    [[nodiscard]] Tag take_tag(std::size_t begin);
    [[nodiscard]] ModelError truncated() const;

    const Source& source_;
    std::string_view text_;
    std::size_t max_depth_;
    std::size_t position_ = 0;
    std::vector<std::string_view> open_;
    bool has_root_ = false;
};

/// The text from the root element on, which keeps its line, once the scanner has passed all of it.
/// A parser that is given this sees no prologue, and so can load no DTD.
[[nodiscard]] std::string xml_body(const Source& source, std::size_t max_depth = max_xml_depth);

}  // namespace ecell::formats
