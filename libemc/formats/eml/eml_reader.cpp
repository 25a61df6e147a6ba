#include <fmt/core.h>
#include <libxml/parser.h>

#include <algorithm>
#include <unordered_set>
#include <utility>
#include <vector>

#include "libecs/memory.hpp"
#include "libemc/formats/eml/eml.hpp"
#include "libemc/formats/xml_scanner.hpp"

namespace ecell::formats {
namespace {

/// Values are copied and freed by recursion, on whichever thread has the model.
constexpr int max_list_depth = 64;

using Document = std::unique_ptr<xmlDoc, void (*)(xmlDoc*)>;

std::string_view view(const xmlChar* text) {
    return text == nullptr ? "" : reinterpret_cast<const char*>(text);
}

int line_of(const xmlNode* node) {
    return static_cast<int>(xmlGetLineNo(node));
}

std::string_view attribute(const xmlNode* node, std::string_view name) {
    for (const xmlAttr* item = node->properties; item != nullptr; item = item->next) {
        if (view(item->name) == name && item->children != nullptr) {
            return view(item->children->content);
        }
    }
    return {};
}

Document parse(const Source& source) {
    const std::string text = xml_body(source);
    constexpr double bytes_per_character = 20.0;  // In the tree of libxml2
    require_memory(bytes_per_character * static_cast<double>(text.size()), "parsing it");
    xmlInitParser();
    const std::unique_ptr<xmlParserCtxt, void (*)(xmlParserCtxt*)> parser(xmlNewParserCtxt(),
                                                                          xmlFreeParserCtxt);
    Document document(
        xmlCtxtReadMemory(parser.get(), text.data(), static_cast<int>(text.size()), nullptr,
                          "UTF-8",
                          XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING |
                              XML_PARSE_NOCDATA | XML_PARSE_BIG_LINES | XML_PARSE_HUGE),
        xmlFreeDoc);
    if (!document) {
        const xmlError* cause = xmlCtxtGetLastError(parser.get());
        const bool is_known = cause != nullptr && cause->message != nullptr;
        throw source.error(is_known ? cause->line : 0,
                           fmt::format("the XML is not well formed: {}",
                                       is_known ? trim(cause->message) : "no cause is known"));
    }
    return document;
}

/// E-Cell 3 trims each line and joins them, and spells a newline `#x0A`.
std::string join_lines(std::string_view text) {
    std::string joined;
    for (text = trim(text); !text.empty();) {
        const std::string_view line = text.substr(0, text.find('\n'));
        joined += trim(line);
        text = trim(text.substr(line.size()));
    }
    std::string result;
    for (std::size_t i = 0; i < joined.size(); ++i) {
        const bool is_newline = joined.compare(i, 4, "#x0A") == 0;
        result += is_newline ? '\n' : joined[i];
        i += is_newline ? 3 : 0;
    }
    return result;
}

/// An entity's element, and where the entity goes.
struct Declaration {
    const xmlNode* node = nullptr;
    FullId full_id;
    double order = 0.0;
};

class EmlReader {
public:
    EmlReader(const Source& source, Model& model) : source_(source), model_(model) {}

    void read(const xmlNode* root) {
        for (const xmlNode* node : children(root, {"stepper", "system"})) {
            located(node, [&] { declare(node); });
        }
        std::ranges::stable_sort(members_, {}, &Declaration::order);
        for (const std::vector<Declaration>* list : {&containers_, &members_}) {
            for (const Declaration& declaration : *list) {
                create(declaration);
            }
        }
    }

private:
    /// Runs `action`, and gives its errors the line of `node`.
    template <typename Action>
    void located(const xmlNode* node, Action action, const std::string& entity = {}) const {
        try {
            action();
        } catch (const ModelError& cause) {
            ModelError::Details details = cause.details();
            if (details.location.line < line_of(node)) {
                details.location = source_.at(line_of(node));
            }
            details.entity = details.entity.empty() ? entity : details.entity;
            throw ModelError(std::move(details));
        }
    }

    std::vector<const xmlNode*> children(const xmlNode* parent,
                                         std::initializer_list<std::string_view> allowed) const {
        std::vector<const xmlNode*> elements;
        for (const xmlNode* node = parent->children; node != nullptr; node = node->next) {
            if (node->type == XML_TEXT_NODE && !trim(view(node->content)).empty()) {
                throw source_.error(line_of(parent),
                                    fmt::format("<{}> holds the stray text '{:.40}'",
                                                view(parent->name), trim(view(node->content))),
                                    "put each value in a <value> element of its own");
            }
            if (node->type != XML_ELEMENT_NODE || view(node->name) == "info") {
                continue;
            }
            if (std::ranges::find(allowed, view(node->name)) == allowed.end()) {
                throw source_.error(line_of(node),
                                    fmt::format("<{}> does not belong in <{}>", view(node->name),
                                                view(parent->name)));
            }
            elements.push_back(node);
        }
        return elements;
    }

    std::string required(const xmlNode* node, std::string_view name) const {
        const std::string_view value = trim(attribute(node, name));
        if (value.empty()) {
            throw source_.error(line_of(node), fmt::format("<{}> lacks the attribute '{}'",
                                                           view(node->name), name));
        }
        return std::string(value);
    }

    void declare(const xmlNode* node) {
        if (view(node->name) == "stepper") {
            containers_.push_back({node, FullId::of_stepper(required(node, "id"))});
            return;
        }
        const FullId system = FullId::of_system(required(node, "id"));
        containers_.push_back({node, system});
        for (const xmlNode* member : children(node, {"property", "variable", "process"})) {
            if (view(member->name) != "property") {
                const std::string order(attribute(member, "order"));
                const bool is_variable = view(member->name) == "variable";
                members_.push_back(
                    {member,
                     {is_variable ? EntityType::variable : EntityType::process,
                      system.system_path(), required(member, "id")},
                     order.empty() ? 1e300 : static_cast<double>(Polymorph(order).as_integer())});
            }
        }
    }

    void create(const Declaration& declaration) {
        const auto& [node, full_id, order] = declaration;
        const bool is_root = full_id == FullId::of_system("/");
        const Location location = source_.at(line_of(node));
        Entity& entity =
            is_root ? model_.root() : model_.add(required(node, "class"), full_id, location);
        entity.location = location;
        // As in E-Cell 3, the first of a repeated property wins.
        std::unordered_set<std::string> seen;
        for (const xmlNode* child : full_id.type == EntityType::system
                                        ? children(node, {"property", "variable", "process"})
                                        : children(node, {"property"})) {
            if (view(child->name) == "property" && seen.insert(required(child, "name")).second) {
                located(
                    child, [&] { entity.set(required(child, "name"), list(child, 0)); },
                    full_id.str());
            }
        }
    }

    Polymorph list(const xmlNode* parent, int depth) const {
        if (depth > max_list_depth) {
            throw source_.error(
                line_of(parent),
                fmt::format("lists nest deeper than the limit of {}", max_list_depth));
        }
        Polymorph::List items;
        for (const xmlNode* node : children(parent, {"value"})) {
            items.push_back(value(node, depth + 1));
        }
        return items;
    }

    Polymorph value(const xmlNode* node, int depth) const {
        const std::string_view type = attribute(node, "type");
        std::string text;
        for (const xmlNode* child = node->children; child != nullptr; child = child->next) {
            if (child->type == XML_ELEMENT_NODE) {
                return list(node, depth);
            }
            text += child->type == XML_TEXT_NODE ? view(child->content) : "";
        }
        if (type == "list") {
            return list(node, depth);
        }
        if (type == "escaped") {
            return percent_decode(trim(text));
        }
        Polymorph scalar = join_lines(text);
        if (type == "real") {
            return scalar.as_real();
        }
        if (type == "integer") {
            return scalar.as_integer();
        }
        return scalar;
    }

    const Source& source_;
    Model& model_;
    std::vector<Declaration> containers_;  ///< Steppers and Systems
    std::vector<Declaration> members_;
};

}  // namespace

void read_eml(const Source& source, Model& model) {
    const Document document = parse(source);
    EmlReader(source, model).read(xmlDocGetRootElement(document.get()));
}

}  // namespace ecell::formats
