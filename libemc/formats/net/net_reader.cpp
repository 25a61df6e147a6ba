#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <utility>
#include <vector>

#include "libecs/text.hpp"
#include "libemc/formats/building.hpp"
#include "libemc/formats/net/net.hpp"
#include "libemc/formats/net/net_expression.hpp"

namespace ecell::formats {
namespace {

struct Line {
    std::string_view text;  ///< Trimmed, and without its comment
    int number = 0;
};

using Blocks = std::map<std::string_view, std::vector<Line>>;

/// The network repeats some blocks of the rule-based model, whose effect is already in the others.
constexpr std::array<std::string_view, 11> known_blocks{
    "parameters",   "species",        "reactions",      "groups",
    "functions",    "molecule types", "observables",    "reaction rules",
    "compartments", "reactions_text", "energy patterns"};

/// Removes and returns the text up to the first of `separators`.
std::string_view take(std::string_view& text, std::string_view separators = " \t") {
    const std::string_view field = text.substr(0, text.find_first_of(separators));
    text = trim(text.substr(std::min(field.size() + 1, text.size())));
    return field;
}

void check_block(const Source& source, std::string_view name, int line) {
    if (name == "model" || name == "seed species") {
        throw source.error(line, "this is a BNGL model, not the network that it generates",
                           "run BioNetGen's generate_network, and load the .net file");
    }
    if (std::ranges::find(known_blocks, name) == known_blocks.end()) {
        throw source.error(line, fmt::format("the block '{}' is not supported", name));
    }
}

Blocks split_blocks(const Source& source) {
    Blocks blocks;
    std::string_view block;
    int number = 0;
    for (std::string_view rest = source.text; !rest.empty();) {
        const std::string_view whole = rest.substr(0, rest.find('\n'));
        rest.remove_prefix(std::min(whole.size() + 1, rest.size()));
        const Line line{trim(whole.substr(0, whole.find('#'))), ++number};
        std::string_view name = line.text;
        const std::string_view word = take(name);
        if (word == "begin" && block.empty()) {
            check_block(source, name, number);
            blocks.try_emplace(block = name);
        } else if (word == "end" && name == block) {
            block = {};
        } else if (!block.empty() && word != "begin" && word != "end" && !word.empty()) {
            blocks[block].push_back(line);
        } else if (!word.empty() && !word.starts_with("substanceUnits") &&
                   !word.starts_with("setOption") && !word.starts_with("version")) {
            throw source.error(number, fmt::format("'{:.60}' is out of place", line.text),
                               "each block runs from 'begin NAME' to 'end NAME'");
        }
    }
    if (!block.empty()) {
        throw source.error(number, fmt::format("the file is truncated: it lacks 'end {}'", block),
                           "copy or download it again");
    }
    for (const std::string_view name : {"species", "reactions"}) {
        if (!blocks.contains(name)) {
            throw source.error(number, fmt::format("the file has no block '{}'", name),
                               "it is truncated, or is BNGL: load the .net file that BioNetGen's "
                               "generate_network writes");
        }
    }
    return blocks;
}

class NetReader {
public:
    NetReader(const Source& source, Model& model)
        : source_(source), model_(model), blocks_(split_blocks(source)) {}

    void read() {
        add_default_stepper(model_, source_.at(0));
        each("species", &NetReader::declare_species);
        for (const std::string_view block : {"groups", "parameters", "functions"}) {
            each(block, &NetReader::declare_name);
        }
        each("parameters", &NetReader::read_parameter);
        each("species", &NetReader::read_species);
        each("reactions", &NetReader::read_reaction);
        each("groups", &NetReader::read_group);
        each("functions", &NetReader::read_function);
        if (outputs_.empty()) {
            for (const Line& line : blocks_["species"]) {
                std::string_view text = line.text;
                outputs_.emplace_back(species_id(take(text)));
            }
        }
        model_.root().set("Outputs", outputs_);
    }

private:
    /// Calls `action` with the index and the rest of each line of a block.
    void each(std::string_view block,
              void (NetReader::*action)(std::string_view, std::string_view)) {
        for (const Line& line : blocks_[block]) {
            location_ = source_.at(line.number);
            std::string_view rest = line.text;
            const bool has_index = rest[0] >= '0' && rest[0] <= '9';
            const std::string_view index = has_index ? take(rest) : "";
            try {
                (this->*action)(index, rest);
            } catch (const ModelError& cause) {
                ModelError::Details details = cause.details();
                details.location = location_;
                throw ModelError(std::move(details));
            }
        }
    }

    static std::string_view take_name(std::string_view& text) {
        const std::string_view name = take(text, " \t=(");
        if (text.starts_with(')')) {
            take(text, ")");
        }
        if (text.starts_with('=')) {
            take(text, "=");
        }
        return name;
    }

    Entity& add_variable(const std::string& id, const char* quantity) {
        Entity& variable = model_.add("Variable", {EntityType::variable, "/", id}, location_);
        variable.set("Quantity", quantity);
        return variable;
    }

    Entity& add_process(std::string_view class_name, const std::string& wish) {
        return model_.add(class_name, {EntityType::process, "/", names_.claim(wish)}, location_);
    }

    void declare_species(std::string_view index, std::string_view /*rest*/) {
        if (index.empty() || !species_.emplace(index, fmt::format("S{}", index)).second) {
            throw ModelError({.problem = "each species needs a number of its own"});
        }
        names_.reserve(species_[index]);
    }

    void declare_name(std::string_view /*index*/, std::string_view rest) {
        const std::string name(take_name(rest));
        if (!ids_.emplace(name, names_.claim(name == "SIZE" ? "SIZE_" : name)).second) {
            throw ModelError({.problem = fmt::format("'{}' is defined twice", name)});
        }
    }

    const std::string& species_id(std::string_view index) const {
        const auto found = species_.find(index);
        if (found == species_.end()) {
            throw ModelError({.problem = fmt::format("there is no species number '{}'", index)});
        }
        return found->second;
    }

    std::string translate(std::string_view text, References& references) const {
        if (text.empty()) {
            throw ModelError({.problem = "the line ends before its value or rate"});
        }
        return translate_net_expression(
            text, [&](std::string_view name) -> std::optional<std::string> {
                const auto found = ids_.find(std::string(name));
                if (found == ids_.end()) {
                    return std::nullopt;
                }
                return references.use(found->second, ":/:" + found->second) + ".Value";
            });
    }

    void add_assignment(std::string_view class_name, const std::string& id, const char* suffix,
                        std::string_view expression) {
        Entity& process = add_process(class_name, id + suffix);
        References references(process);
        process.set("Target", references.use(id, ":/:" + id) + ".Value");
        process.set("Expression", translate(expression, references));
    }

    void set_initial(Entity& variable, std::string_view expression) {
        if (const std::optional<double> number = parse_real(expression)) {
            variable.set("Value", *number);
        } else {
            add_assignment("InitialAssignmentProcess", variable.full_id.id, "_initial", expression);
        }
    }

    void read_parameter(std::string_view /*index*/, std::string_view rest) {
        Entity& parameter = add_variable(ids_.at(std::string(take_name(rest))), "number");
        set_initial(parameter, rest);
    }

    void read_species(std::string_view index, std::string_view rest) {
        const std::string pattern(take(rest));
        Entity& species = add_variable(species_id(index), "amount");
        species.set("Name", pattern);
        if (pattern.find('$') != std::string::npos) {
            species.set("Boundary", 1);
        }
        set_initial(species, rest);
    }

    void read_reaction(std::string_view index, std::string_view rest) {
        Entity& reaction = add_process("ReactionProcess", fmt::format("R{}", index));
        References references(reaction);
        for (const double coefficient : {-1.0, 1.0}) {
            for (std::string_view list = take(rest); !list.empty();) {
                if (const std::string_view item = take(list, ","); item != "0") {
                    const std::string& id = species_id(item);
                    references.add(id, ":/:" + id, coefficient);
                }
            }
        }
        std::string_view arguments = rest;
        const std::string_view law = take(arguments);
        if (is_identifier(law) && !arguments.empty() && is_identifier(arguments.substr(0, 1))) {
            throw reaction.error(fmt::format("the rate law '{}' is not supported", law),
                                 "write the rate as a function");
        }
        reaction.set("MassAction", 1);
        reaction.set("Expression", translate(rest, references));
        reaction.references.shrink_to_fit();
    }

    void read_group(std::string_view /*index*/, std::string_view rest) {
        const std::string& id = ids_.at(std::string(take_name(rest)));
        add_variable(id, "number");
        outputs_.emplace_back(id);
        Entity& rule = add_process("AssignmentRuleProcess", id + "_rule");
        References references(rule);
        rule.set("Target", references.use(id, ":/:" + id) + ".Value");
        std::string sum;
        while (!rest.empty()) {
            std::string_view term = trim(take(rest, ","));
            sum += sum.empty() ? "" : " + ";
            if (term.find('*') != std::string_view::npos) {
                sum += format_real(Polymorph(std::string(take(term, "*"))).as_real()) + " * ";
            }
            const std::string& species = species_id(term);
            sum += references.use(species, ":/:" + species) + ".Value";
        }
        rule.set("Expression", sum.empty() ? "0" : sum);
    }

    void read_function(std::string_view /*index*/, std::string_view rest) {
        const std::string_view head = rest.substr(0, rest.find_first_of(" \t="));
        if (head.find('(') != std::string_view::npos && !head.ends_with("()")) {
            throw ModelError(
                {.problem =
                     fmt::format("the function '{}' has arguments, which is not supported", head)});
        }
        const std::string& id = ids_.at(std::string(take_name(rest)));
        add_variable(id, "number");
        add_assignment("AssignmentRuleProcess", id, "_rule", rest);
    }

    const Source& source_;
    Model& model_;
    Blocks blocks_;
    Location location_;  ///< Of the line being read
    UniqueNames names_;
    std::unordered_map<std::string_view, std::string> species_;  ///< Number to id
    std::unordered_map<std::string, std::string> ids_;           ///< Name in the file to id
    Polymorph::List outputs_;
};

}  // namespace

void read_net(const Source& source, Model& model) {
    NetReader(source, model).read();
}

}  // namespace ecell::formats
