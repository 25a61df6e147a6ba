#include "tests/fuzz/targets.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include <array>
#include <stdexcept>

#include "libecs/log/diagnostics.hpp"
#include "libemc/checkpoint/container.hpp"
#include "libemc/formats/eml/eml.hpp"
#include "libemc/formats/formats.hpp"
#include "libemc/formats/sbml/plain.hpp"
#include "libemc/formats/xml_scanner.hpp"
#include "libemc/simulator.hpp"
#include "tests/fuzz/examples.hpp"

namespace ecell::fuzz {
namespace {

using List = Polymorph::List;

struct Interrupt {};

/// Ends an input's turn after some 50 ms. A call may be endless, so long as Ctrl-C could stop it.
Progress impatient() {
    return [polls = 0](double /*done*/) mutable {
        if (++polls > 10) {
            throw Interrupt{};
        }
    };
}

void take_steps(Simulator& model) {
    model.step(8, impatient());
    for (const std::string& name : model.outputs()) {
        static_cast<void>(model.get(name));
    }
}

/// The input's length picks the method, so that mutations try them all.
void run_briefly(Simulator model, std::string_view input) {
    constexpr std::array methods{"", "", "radau", "ssa", "tau", "hybrid"};
    model.configure({.method = methods[input.size() % methods.size()], .seed = 1});
    take_steps(model);
}

void require_same(const std::string& found, const std::string& expected, std::string_view claim) {
    if (found != expected) {
        throw std::logic_error(fmt::format("{}:\n{}\nbut this is not\n{}", claim, found, expected));
    }
}

/// A model as EML, or else why it is refused.
std::string spell_out(std::string_view text) {
    try {
        return formats::write_eml(
            read_model(formats::make_source(std::string(text)), find_classes()));
    } catch (const ModelError& error) {
        return error.what();
    }
}

void take_expression(std::string_view input) {
    const List references{List{"S", ":.:S", -1}, List{"P", ":.:P", 1}, List{"E", ":.:E", 0}};
    const std::array<Edit, 6> edits{{
        {Edit::create, "Stepper::ode", "ODEStepper"},
        {Edit::update, "System::/", "", {{"StepperID", "ode"}}},
        {Edit::create, "Variable:/:S", "Variable", {{"Value", 20.0}}},
        {Edit::create, "Variable:/:P", "Variable", {{"Value", 0.0}}},
        {Edit::create, "Variable:/:E", "Variable", {{"Value", 2.0}}},
        {Edit::create,
         "Process:/:R",
         "ExpressionFluxProcess",
         {{"VariableReferenceList", references}, {"k", 0.5}, {"Expression", std::string(input)}}},
    }};
    run_briefly(Simulator::build(edits), input);
}

/// Whatever is read also survives being saved.
void take_model(std::string_view input) {
    Simulator model = Simulator::parse(input);
    const std::string saved = formats::write_eml(model.description());
    require_same(spell_out(saved), saved, "EML reads back exactly");
    run_briefly(std::move(model), input);
}

/// The scanner and the direct reader alone, which is many times as fast as loading.
void take_xml(std::string_view input) {
    const formats::Source source = formats::make_source(std::string(input));
    formats::XmlScanner scanner(source);
    while (const std::optional<formats::Tag> tag = scanner.next()) {
        static_cast<void>(tag->attribute("id"));
    }
    static_cast<void>(formats::sbml::read_plain(source));
}

void take_sbml(std::string_view input) {
    Simulator model = Simulator::parse(input);
    if (const formats::Source source = formats::make_source(std::string(input));
        source.text == input && formats::sbml::read_plain(source)) {
        // The direct reader leaves a file with a processing instruction to libSBML.
        const std::string other = spell_out(source.text + "<?detour?>");
        // It overlooks bad characters in what has no meaning for a run, such as units.
        if (other.find("the XML is not well formed") == std::string::npos) {
            require_same(other, formats::write_eml(model.description()),
                         "libSBML reads what the direct reader does");
        }
    }
    run_briefly(std::move(model), input);
}

/// The checksum is made right, so that damage reaches the code behind it.
void take_checkpoint(std::string_view input) {
    std::string bytes(input.substr(0, input.size() - 4));
    uLong sum = crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
    for (int i = 0; i < 4; ++i, sum >>= 8U) {
        bytes.push_back(static_cast<char>(sum & 0xFFU));
    }
    Simulator model = Simulator::from_bytes(bytes);
    if (checkpoint::Container(bytes).take_if_present("recording")) {
        static_cast<void>(model.resume({.progress = impatient()}));
    }
    take_steps(model);
    // A burst goes by other paths than single steps do.
    model.run(0.01, impatient());
    static_cast<void>(model.to_bytes());
}

constexpr std::array all{
    Target{"expression", take_expression, expression_examples},
    Target{"eml", take_model, eml_examples},
    Target{"net", take_model, net_examples},
    Target{"xml", take_xml, sbml_examples},
    Target{"sbml", take_sbml, sbml_examples},
    Target{"checkpoint", take_checkpoint, checkpoint_examples},
};

}  // namespace

std::span<const Target> targets() {
    return all;
}

bool accepts(const Target& target, std::string_view input) {
    const ReportCapture quiet([](Severity /*severity*/, std::string_view /*message*/) {});
    try {
        target.take(input);
        return true;
    } catch (const Interrupt&) {
        return true;
    } catch (const Error&) {
        return false;
    }
}

}  // namespace ecell::fuzz
