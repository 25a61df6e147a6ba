#include "libemc/formats/formats.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "libecs/memory.hpp"
#include "libecs/replacement.hpp"
#include "libemc/formats/eml/eml.hpp"
#include "libemc/formats/foreign.hpp"
#include "libemc/formats/net/net.hpp"
#include "libemc/formats/sbml/sbml.hpp"
#include "libemc/formats/source.hpp"
#include "libemc/formats/xml_scanner.hpp"

namespace ecell {
namespace {

using formats::Source;
using formats::trim;

enum class Format { sbml, eml, net };

constexpr const char* known_formats = "give an SBML, EML, EM or BioNetGen .net file";

std::string lower_case(std::string_view text) {
    std::string result(text);
    for (char& c : result) {
        c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    }
    return result;
}

Format detect_xml(const Source& source) {
    const formats::Tag root = formats::XmlScanner(source).next().value_or(formats::Tag{});
    if (root.name == "sbml" || root.name == "eml") {
        return root.name == "sbml" ? Format::sbml : Format::eml;
    }
    throw source.error(source.line_of(root.begin),
                       fmt::format("this is {}, which is not supported", formats::kind_of(root)),
                       known_formats);
}

Format detect(const Source& source) {
    std::string_view rest = trim(source.text);
    if (rest.starts_with('<')) {
        return detect_xml(source);
    }
    if (rest.starts_with('{')) {
        throw source.error(0, "this is JSON, not a model in any format that we read",
                           known_formats);
    }
    while (!rest.empty()) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        rest = trim(rest.substr(line.size()));
        if (line.starts_with("begin ") || line.starts_with("begin\t")) {
            return Format::net;
        }
        if ((line.starts_with("Stepper") || line.starts_with("System")) &&
            line.find('(') != std::string_view::npos) {
            throw source.error(0, "this is an EM file, which needs Python",
                               "give its path to ecell.load, or convert it with ecell3-em2eml");
        }
    }
    throw source.error(0, "this is not a model in any format that we read", known_formats);
}

}  // namespace

Model read_model(Source source, std::shared_ptr<const Registry> registry) {
    Model model(std::move(registry));
    model.root().location = source.at(0);
    const Format format = detect(source);
    // Measured from the file to the first result. A .net file says the most in a byte.
    const double growth = format == Format::net ? 40.0 : 5.0;
    require_memory(growth * static_cast<double>(source.text.size()), "loading it");
    switch (format) {
        case Format::sbml: formats::read_sbml(std::move(source), model); break;
        case Format::eml: formats::read_eml(source, model); break;
        case Format::net: formats::read_net(source, model); break;
    }
    return model;
}

void write_model(const Model& model, const std::filesystem::path& path) {
    const std::string extension = lower_case(path.extension().string());
    if (extension == ".eml") {
        write_atomically(path, formats::write_eml(model));
    } else if (extension == ".xml" || extension == ".sbml") {
        write_atomically(path, formats::write_sbml(model));
    } else {
        throw ModelError({.location = {std::make_shared<const std::string>(path.string())},
                          .problem = fmt::format("a model cannot be saved as '{}'", extension),
                          .fix = "end the name in .eml for EML, or in .xml or .sbml for SBML"});
    }
}

std::vector<std::string> validate_file(const std::filesystem::path& path) {
    const Source source = formats::read_source(path);
    const bool is_sbml = !formats::is_checkpoint(source.text) && detect(source) == Format::sbml;
    return is_sbml ? formats::validate_sbml(source) : std::vector<std::string>{};
}

}  // namespace ecell
