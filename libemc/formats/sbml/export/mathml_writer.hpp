#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "libemc/formats/sbml/export/layout.hpp"

namespace ecell::formats::sbml_export {

/// Prints the restated expressions of a Layout as MathML.
class MathmlWriter {
public:
    /// Whether a place in the maths takes a number or a truth value. Ours are one type.
    enum Context { number, truth };

    /// The Variables, Processes and properties that an expression names.
    struct Leaves {
        std::set<std::uint32_t> variables;
        std::set<std::uint32_t> reactions;
        std::set<Slot> properties;
        bool reads_time = false;
    };

    explicit MathmlWriter(Layout& layout) : layout_(layout) {}

    /// A <math> element for an expression of `process`. A property that is not among `locals`
    /// becomes a global parameter.
    [[nodiscard]] std::string math(Expr expression, std::uint32_t process, Context context = number,
                                   const std::map<Slot, std::string>& locals = {});
    [[nodiscard]] Leaves leaves(Expr expression);

    /// The id of the global parameter that stands for a property.
    const std::string& global(Slot property);
    [[nodiscard]] const std::map<Slot, std::string>& globals() const { return globals_; }
    /// A Process whose maths Level 3 Version 1 lacks.
    [[nodiscard]] std::optional<std::uint32_t> needs_version_2() const { return needs_version_2_; }

private:
    struct Piece {
        std::string_view text;
        NodeId node = no_node;
        Context context = number;
    };

    void text(std::string_view piece) { pending_.push_back({piece}); }
    void child(NodeId node, Context context = number) { pending_.push_back({{}, node, context}); }
    void expand(NodeId id, Context context);
    void operation(NodeId id);
    void chain(NodeId id);
    void piecewise(NodeId id, Context context);
    void symbol(const Symbol& symbol);
    void rate_of(NodeId subject);
    void name(std::string_view id);
    [[nodiscard]] ModelError refusal(std::string_view what) const;

    Layout& layout_;
    std::map<Slot, std::string> globals_;
    std::optional<std::uint32_t> needs_version_2_;
    std::size_t written_ = 0;

    // The expression being printed
    std::uint32_t process_ = 0;
    const std::map<Slot, std::string>* locals_ = nullptr;
    std::vector<Piece> pending_;
    std::string out_;
};

}  // namespace ecell::formats::sbml_export
