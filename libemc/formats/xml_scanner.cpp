#include "libemc/formats/xml_scanner.hpp"

#include <fmt/core.h>

namespace ecell::formats {
namespace {

constexpr std::size_t npos = std::string_view::npos;

bool ends_name(char c) {
    return c == ' ' || c == '>' || c == '/' || c == '\n' || c == '\t';
}

}  // namespace

std::optional<Attribute> take_attribute(std::string_view& text) {
    const std::size_t equals = text.find('=');
    std::size_t quote = equals;
    while (quote < text.size() && text[quote] != '"' && text[quote] != '\'') {
        ++quote;
    }
    const std::size_t last = quote < text.size() ? text.find(text[quote], quote + 1) : npos;
    if (last == npos) {
        return std::nullopt;
    }
    const Attribute attribute{trim(text.substr(0, equals)),
                              text.substr(quote + 1, last - quote - 1), text.substr(0, last + 1)};
    text.remove_prefix(last + 1);
    return attribute;
}

std::string_view Tag::attribute(std::string_view attribute_name) const {
    std::string_view rest = tail();
    while (const std::optional<Attribute> item = take_attribute(rest)) {
        if (item->name == attribute_name) {
            return item->value;
        }
    }
    return {};
}

std::optional<Tag> XmlScanner::next() {
    while (!has_root_ || !open_.empty()) {
        const std::size_t begin = text_.find('<', position_);
        if (begin == npos || begin + 1 == text_.size()) {
            throw truncated();
        }
        const std::string_view rest = text_.substr(begin);
        if (rest[1] != '!' && rest[1] != '?') {
            return take_tag(begin);
        }
        if (rest[1] == '?') {
            position_ = after("?>", begin);
        } else if (rest.starts_with("<!--")) {
            position_ = after("-->", begin + 4);
        } else if (rest.starts_with("<![CDATA[")) {
            position_ = after("]]>", begin);
        } else {
            position_ = end_of_doctype(begin);
        }
    }
    return std::nullopt;
}

std::size_t XmlScanner::skip(const Tag& tag) {
    const std::size_t outside = depth() - (tag.kind == Tag::open ? 1 : 0);
    while (depth() > outside && next()) {
    }
    return position_;
}

std::size_t XmlScanner::after(std::string_view marker, std::size_t from) const {
    const std::size_t found = text_.find(marker, from);
    if (found == npos) {
        throw truncated();
    }
    return found + marker.size();
}

std::size_t XmlScanner::end_of_tag(std::size_t begin) const {
    for (std::size_t i = begin; i < text_.size(); ++i) {
        if (text_[i] == '>') {
            return i + 1;
        }
        if (text_[i] == '"' || text_[i] == '\'') {
            i = text_.find(text_[i], i + 1);
            if (i == npos) {
                break;
            }
        }
    }
    throw truncated();
}

std::size_t XmlScanner::end_of_doctype(std::size_t begin) const {
    std::size_t end = end_of_tag(begin);
    if (text_.substr(begin, end - begin).find('[') != npos) {
        end = after(">", after("]", begin));
    }
    if (text_.substr(begin, end - begin).find("<!ENTITY") != npos) {
        throw source_.error(source_.line_of(begin),
                            "the file declares XML entities, which are never expanded or loaded",
                            "write their values in place, and remove the DOCTYPE");
    }
    if (text_.substr(begin, end - begin).find("<!ATTLIST") != npos) {
        throw source_.error(source_.line_of(begin),
                            "the file declares attributes in a DTD, which is never read",
                            "write their defaults in place, and remove the DOCTYPE");
    }
    return end;
}

Tag XmlScanner::take_tag(std::size_t begin) {
    position_ = end_of_tag(begin);
    Tag tag{.text = text_.substr(begin, position_ - begin), .begin = begin};
    tag.kind = tag.text[1] == '/' ? Tag::close : tag.text.ends_with("/>") ? Tag::empty : Tag::open;
    std::size_t first = tag.kind == Tag::close ? 2 : 1;
    std::size_t last = first;
    for (; !ends_name(tag.text[last]); ++last) {
        first = tag.text[last] == ':' ? last + 1 : first;
    }
    tag.name = tag.text.substr(first, last - first);
    has_root_ = true;
    if (tag.kind == Tag::open) {
        open_.push_back(tag.name);
        if (open_.size() > max_depth_) {
            throw source_.error(
                source_.line_of(begin),
                fmt::format("elements nest deeper than the limit of {}", max_depth_));
        }
    } else if (tag.kind == Tag::close) {
        if (open_.empty() || open_.back() != tag.name) {
            throw source_.error(
                source_.line_of(begin),
                fmt::format("the XML is not well formed: </{}> closes {}", tag.name,
                            open_.empty() ? "nothing" : fmt::format("<{}>", open_.back())));
        }
        open_.pop_back();
    }
    return tag;
}

ModelError XmlScanner::truncated() const {
    return source_.error(
        source_.line_of(text_.size()),
        open_.empty() ? "the file is truncated: it ends before its first element"
                      : fmt::format("the file is truncated: it ends inside <{}>", open_.back()),
        "copy or download it again");
}

std::string xml_body(const Source& source, std::size_t max_depth) {
    if (const std::string_view text = trim(source.text); !text.starts_with('<')) {
        throw source.error(0, text.empty() ? "the file is empty" : "this is not XML");
    }
    XmlScanner scanner(source, max_depth);
    const Tag root = scanner.next().value_or(Tag{});
    scanner.skip(root);
    return std::string(source.line_of(root.begin) - 1, '\n').append(source.text, root.begin);
}

}  // namespace ecell::formats
