#include "libemc/formats/sbml/export/mathml_writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_set>
#include <utility>

#include "libecs/text.hpp"
#include "libemc/formats/source.hpp"
#include "libemc/formats/xml_scanner.hpp"

namespace ecell::formats::sbml_export {
namespace {

constexpr std::size_t max_formula_size = std::size_t{64} << 20U;
/// What the reader takes, less the six elements around an event's assignment.
constexpr std::size_t max_formula_depth = max_xml_depth - 6;

constexpr auto elements = std::to_array<std::pair<Op, std::string_view>>({
    {Op::neg, "<minus/>"},       {Op::abs, "<abs/>"},         {Op::sqrt, "<root/>"},
    {Op::exp, "<exp/>"},         {Op::log, "<ln/>"},          {Op::log10, "<log/>"},
    {Op::floor, "<floor/>"},     {Op::ceil, "<ceiling/>"},    {Op::factorial, "<factorial/>"},
    {Op::sin, "<sin/>"},         {Op::cos, "<cos/>"},         {Op::tan, "<tan/>"},
    {Op::asin, "<arcsin/>"},     {Op::acos, "<arccos/>"},     {Op::atan, "<arctan/>"},
    {Op::sinh, "<sinh/>"},       {Op::cosh, "<cosh/>"},       {Op::tanh, "<tanh/>"},
    {Op::asinh, "<arcsinh/>"},   {Op::acosh, "<arccosh/>"},   {Op::atanh, "<arctanh/>"},
    {Op::logical_not, "<not/>"}, {Op::sub, "<minus/>"},       {Op::div, "<divide/>"},
    {Op::pow, "<power/>"},       {Op::min, "<min/>"},         {Op::max, "<max/>"},
    {Op::less, "<lt/>"},         {Op::less_equal, "<leq/>"},  {Op::equal, "<eq/>"},
    {Op::not_equal, "<neq/>"},   {Op::logical_and, "<and/>"}, {Op::logical_or, "<or/>"},
});

constexpr std::string_view time_symbol =
    R"(<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>)";
constexpr std::string_view delay_symbol =
    R"(<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/delay">delay</csymbol>)";
constexpr std::string_view rate_symbol =
    R"(<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/rateOf">rateOf</csymbol>)";

bool is_logical(Op op) {
    return op == Op::logical_not || op == Op::logical_and || op == Op::logical_or;
}

bool gives_truth(Op op) {
    return is_logical(op) || op == Op::less || op == Op::less_equal || op == Op::equal ||
           op == Op::not_equal;
}

bool is_sum(const Node& node) {
    return node.op == Op::add || node.op == Op::sub;
}

bool is_square(const Node& node) {
    return node.op == Op::mul && node.operands[0] == node.operands[1];
}

std::string number_element(double value) {
    if (std::isinf(value)) {
        return value > 0.0 ? "<infinity/>" : "<apply><minus/><infinity/></apply>";
    }
    return std::isnan(value) ? "<notanumber/>" : fmt::format("<cn>{}</cn>", format_real(value));
}

/// Of markup that we wrote, so that each angle bracket is a tag's.
std::size_t depth_of(std::string_view xml) {
    std::size_t depth = 0;
    std::size_t deepest = 0;
    for (std::size_t i = 0; i + 1 < xml.size(); ++i) {
        if (xml[i] == '<' && xml[i + 1] != '/') {
            deepest = std::max(deepest, ++depth);
        } else if (xml[i] == '<' || (xml[i] == '/' && xml[i + 1] == '>')) {
            --depth;
        }
    }
    return deepest;
}

}  // namespace

std::string MathmlWriter::math(Expr expression, std::uint32_t process, Context context,
                               const std::map<Slot, std::string>& locals) {
    process_ = process;
    locals_ = &locals;
    out_ = R"(<math xmlns="http://www.w3.org/1998/Math/MathML">)";
    child(expression.id, context);
    while (!pending_.empty()) {
        const Piece piece = pending_.back();
        pending_.pop_back();
        out_ += piece.text;
        if (piece.node != no_node) {
            const auto first = static_cast<std::ptrdiff_t>(pending_.size());
            expand(piece.node, piece.context);
            std::reverse(pending_.begin() + first, pending_.end());
        }
        // MathML cannot share a subexpression, so it may be exponentially larger than the graph.
        if (out_.size() > max_formula_size) {
            throw refusal(
                fmt::format("a formula past the limit of {} MiB", max_formula_size >> 20U));
        }
        if (written_ + out_.size() > max_source_size) {
            throw refusal(fmt::format("this model within the limit of {} bytes", max_source_size));
        }
    }
    if (depth_of(out_) > max_formula_depth) {
        throw refusal(fmt::format("a formula past the limit of {} levels", max_formula_depth));
    }
    written_ += out_.size();
    return out_ + "</math>";
}

void MathmlWriter::expand(NodeId id, Context context) {
    const Node node = layout_.graph()[id];
    if (node.op == Op::constant) {
        out_ += context == number   ? number_element(node.value)
                : node.value != 0.0 ? "<true/>"
                                    : "<false/>";
    } else if (node.op == Op::select) {
        piecewise(id, context);
    } else if (context == truth && !gives_truth(node.op)) {
        text("<apply><neq/>");
        child(id);
        text("<cn>0</cn></apply>");
    } else if (context == number && gives_truth(node.op)) {
        text("<piecewise><piece><cn>1</cn>");
        child(id, truth);
        text("</piece><otherwise><cn>0</cn></otherwise></piecewise>");
    } else if (node.op == Op::symbol) {
        symbol(layout_.draft().symbols[node.index]);
    } else if (node.op != Op::slot) {
        operation(id);
    } else if (node.index == time_slot) {
        text(time_symbol);
    } else {
        name(locals_->contains(node.index) ? locals_->at(node.index) : global(node.index));
    }
}

void MathmlWriter::operation(NodeId id) {
    const Node node = layout_.graph()[id];
    text("<apply>");
    if (is_square(node)) {
        text("<power/>");
        child(node.operands[0]);
        text("<cn>2</cn>");
    } else if (node.op == Op::add || node.op == Op::mul ||
               (node.op == Op::sub && is_sum(layout_.graph()[node.operands[0]]))) {
        chain(id);
    } else {
        const auto* element =
            std::ranges::find(elements, node.op, &std::pair<Op, std::string_view>::first);
        if (element == elements.end()) {
            throw refusal("a random draw without the distrib package");
        }
        if (node.op == Op::min || node.op == Op::max) {
            needs_version_2_ = process_;
        }
        text(element->second);
        for (const NodeId operand : node.children()) {
            child(operand, is_logical(node.op) ? truth : number);
        }
    }
    text("</apply>");
}

/// Writes a nested sum or product flat, in an order that rounds alike.
void MathmlWriter::chain(NodeId id) {
    const Graph& graph = layout_.graph();
    const bool is_product = graph[id].op == Op::mul;
    const auto continues = [&](NodeId next) {
        return is_product ? graph[next].op == Op::mul && !is_square(graph[next])
                          : is_sum(graph[next]);
    };
    std::vector<std::pair<NodeId, bool>> terms;  // From the last, with whether it is subtracted
    while (continues(id)) {
        auto [left, right, unused] = graph[id].operands;
        if (graph[id].op != Op::sub && !continues(left) && continues(right)) {
            std::swap(left, right);
        }
        terms.emplace_back(right, graph[id].op == Op::sub);
        id = left;
    }
    text(is_product ? "<times/>" : "<plus/>");
    child(id);
    for (auto term = terms.rbegin(); term != terms.rend(); ++term) {
        text(term->second ? "<apply><minus/>" : "");
        child(term->first);
        text(term->second ? "</apply>" : "");
    }
}

void MathmlWriter::piecewise(NodeId id, Context context) {
    const Graph& graph = layout_.graph();
    text("<piecewise>");
    for (; graph[id].op == Op::select; id = graph[id].operands[2]) {
        text("<piece>");
        child(graph[id].operands[1], context);
        child(graph[id].operands[0], truth);
        text("</piece>");
    }
    text("<otherwise>");
    child(id, context);
    text("</otherwise></piecewise>");
}

void MathmlWriter::symbol(const Symbol& symbol) {
    if (symbol.kind == Symbol::measure) {
        name(layout_.role(symbol.subject).id);
    } else if (symbol.kind == Symbol::rate) {
        rate_of(layout_.restate(symbol.subject).id);
    } else if (symbol.kind == Symbol::delay) {
        text("<apply>");
        text(delay_symbol);
        child(layout_.restate(symbol.subject).id);
        child(layout_.restate(symbol.detail).id);
        text("</apply>");
    } else if (layout_.is_reaction(symbol.subject)) {
        name(layout_.process_id(symbol.subject));
    } else {
        child(layout_.restate(layout_.network().activities[symbol.subject]).id);
    }
}

void MathmlWriter::rate_of(NodeId subject) {
    const Node& node = layout_.graph()[subject];
    if (node.op == Op::constant || node.op == Op::slot) {
        text(node.op == Op::slot && node.index == time_slot ? "<cn>1</cn>" : "<cn>0</cn>");
        return;
    }
    const Draft& draft = layout_.draft();
    if (node.op != Op::symbol || draft.symbols[node.index].kind != Symbol::measure ||
        draft.rules[draft.symbols[node.index].subject]) {
        throw refusal("the rate of change of an expression, or of what a rule assigns");
    }
    needs_version_2_ = process_;
    text("<apply>");
    text(rate_symbol);
    child(subject);
    text("</apply>");
}

void MathmlWriter::name(std::string_view id) {
    out_.append("<ci>").append(id).append("</ci>");
}

ModelError MathmlWriter::refusal(std::string_view what) const {
    return inexpressible(layout_.network().process(process_), what);
}

const std::string& MathmlWriter::global(Slot property) {
    std::string& id = globals_[property];
    if (id.empty()) {
        const SlotInfo& slot = layout_.network().slots[property];
        if (slot.is_written) {
            throw inexpressible(layout_.network().process(slot.owner),
                                fmt::format("a use of the property {}", slot.name));
        }
        id = layout_.fresh_id(layout_.process_id(slot.owner) + "_" + slot.name);
    }
    return id;
}

MathmlWriter::Leaves MathmlWriter::leaves(Expr expression) {
    Leaves found;
    std::unordered_set<NodeId> seen;
    for (std::vector<NodeId> pending{expression.id}; !pending.empty();) {
        const Node node = layout_.graph()[pending.back()];
        const bool is_new = seen.insert(pending.back()).second;
        pending.pop_back();
        if (!is_new) {
            continue;
        }
        pending.insert(pending.end(), node.children().begin(), node.children().end());
        if (node.op == Op::slot && node.index != time_slot) {
            found.properties.insert(node.index);
        }
        found.reads_time = found.reads_time || (node.op == Op::slot && node.index == time_slot);
        if (node.op != Op::symbol) {
            continue;
        }
        const auto [kind, subject, detail] = layout_.draft().symbols[node.index];
        if (kind == Symbol::measure) {
            found.variables.insert(subject);
        } else if (kind == Symbol::rate || kind == Symbol::delay) {
            pending.insert(pending.end(),
                           {layout_.restate(subject).id, layout_.restate(detail).id});
        } else if (layout_.is_reaction(subject)) {
            found.reactions.insert(subject);
        } else {
            pending.push_back(layout_.restate(layout_.network().activities[subject]).id);
        }
    }
    return found;
}

}  // namespace ecell::formats::sbml_export
