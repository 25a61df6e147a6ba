#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>
#include <vector>

#include "libecs/text.hpp"
#include "libemc/formats/eml/eml.hpp"
#include "libemc/formats/output.hpp"

namespace ecell::formats {
namespace {

bool survives_as_text(std::string_view text) {
    if (text.starts_with(' ') || text.ends_with(' ') || text.starts_with('\t') ||
        text.ends_with('\t') || text.find("#x0A") != std::string_view::npos) {
        return false;
    }
    while (!text.empty()) {
        const std::size_t length = xml_character_length(text);
        if (length == 0 || text.front() == '\r') {
            return false;
        }
        text.remove_prefix(length);
    }
    return true;
}

std::string string_value(std::string_view text) {
    const bool is_plain = survives_as_text(text);
    std::string content;
    for (const char c : text) {
        if (is_plain && c == '\n') {
            content += "#x0A";
        } else if (!is_plain && (c <= ' ' || c > '~' || c == '%')) {
            content += fmt::format("%{:02X}", static_cast<unsigned char>(c));
        } else {
            content += c;
        }
    }
    return fmt::format("<value{}>{}</value>", is_plain ? "" : R"( type="escaped")",
                       escape_xml(content));
}

/// A number needs no type where the property converts it.
std::string value_element(const Polymorph& value, bool is_typed) {
    if (const auto* list = std::get_if<Polymorph::List>(&value.variant())) {
        std::string items;
        for (const Polymorph& item : *list) {
            items += value_element(item, is_typed);
        }
        return items.empty() ? R"(<value type="list"/>)" : "<value>" + items + "</value>";
    }
    if (!is_typed || std::holds_alternative<std::string>(value.variant())) {
        return string_value(value.as_string());
    }
    return fmt::format(R"(<value type="{}">{}</value>)",
                       std::holds_alternative<double>(value.variant()) ? "real" : "integer",
                       value.as_string());
}

Polymorph reference_list(const Entity& process) {
    Polymorph::List list;
    for (const auto& [name, target, coefficient, is_accessor] : process.references) {
        Polymorph::List fields{name, target, format_real(coefficient)};
        if (!is_accessor) {
            fields.emplace_back("0");
        }
        list.emplace_back(std::move(fields));
    }
    return list;
}

void write_property(std::string& out, std::string_view indent, std::string_view name,
                    const Polymorph& value) {
    out += fmt::format(R"({}<property name="{}">)", indent, escape_xml(name));
    if (value.is_list()) {
        for (const Polymorph& item : value.as_list()) {
            out += fmt::format("\n{}  {}", indent, value_element(item, true));
        }
        out += fmt::format("\n{}", indent);
    } else {
        out += value_element(value, false);
    }
    out += "</property>\n";
}

void write_properties(std::string& out, std::string_view indent, const Entity& entity) {
    for (const auto& [name, value] : entity.properties) {
        write_property(out, indent, name, value);
    }
    if (!entity.references.empty()) {
        write_property(out, indent, "VariableReferenceList", reference_list(entity));
    }
}

/// The Variables or the Processes of a model, by System.
class Members {
public:
    Members(const Model& model, EntityType type)
        : entities_(model.entities(type)),
          element_(type == EntityType::variable ? "variable" : "process") {
        std::uint32_t previous = 0;
        for (std::size_t i = 0; i < entities_.size(); ++i) {
            const std::string& path = entities_[i].full_id.path;
            const std::uint32_t system = model.index_of(FullId::of_system(path)).value_or(0);
            needs_order_ = needs_order_ || system < previous;
            previous = system;
            by_path_[path].push_back(i);
        }
    }

    void write(std::string& out, const std::string& path) {
        for (const std::size_t i : by_path_[path]) {
            const Entity& entity = entities_[i];
            out += fmt::format("    <{} class=\"{}\" id=\"{}\"{}>\n", element_,
                               escape_xml(entity.entity_class->name()), entity.full_id.id,
                               needs_order_ ? fmt::format(R"( order="{}")", i) : "");
            write_properties(out, "      ", entity);
            out += fmt::format("    </{}>\n", element_);
        }
    }

private:
    const std::deque<Entity>& entities_;
    std::string_view element_;
    std::unordered_map<std::string, std::vector<std::size_t>> by_path_;
    bool needs_order_ = false;
};

}  // namespace

std::string write_eml(const Model& model) {
    std::string out = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<eml>\n";
    for (const Entity& stepper : model.steppers()) {
        out += fmt::format("  <stepper class=\"{}\" id=\"{}\">\n",
                           escape_xml(stepper.entity_class->name()), stepper.full_id.id);
        write_properties(out, "    ", stepper);
        out += "  </stepper>\n";
    }
    Members variables(model, EntityType::variable);
    Members processes(model, EntityType::process);
    for (const Entity& system : model.systems()) {
        const std::string path = system.full_id.system_path();
        out += fmt::format("  <system class=\"{}\" id=\"{}\">\n",
                           escape_xml(system.entity_class->name()), path);
        write_properties(out, "    ", system);
        variables.write(out, path);
        processes.write(out, path);
        out += "  </system>\n";
    }
    return out + "</eml>\n";
}

}  // namespace ecell::formats
