#include "tests/fuzz/examples.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "libemc/checkpoint/encoding.hpp"
#include "libemc/checkpoint/recording.hpp"
#include "libemc/formats/eml/eml.hpp"
#include "libemc/simulator.hpp"

namespace ecell::fuzz {
namespace {

std::string read_file(const std::filesystem::path& path) {
    std::ostringstream bytes;
    bytes << std::ifstream(ECELL_SOURCE_DIR / path, std::ios::binary).rdbuf();
    return bytes.str();
}

/// The contents of our files with this extension, in the order of their paths.
std::vector<std::string> models(std::string_view extension) {
    const std::filesystem::path root = ECELL_SOURCE_DIR;
    std::set<std::filesystem::path> paths;
    for (const char* folder : {"examples", "tests/cases", "tests/fuzz/models"}) {
        for (const auto& entry : std::filesystem::directory_iterator(root / folder)) {
            if (entry.path().extension() == extension) {
                paths.insert(entry.path());
            }
        }
    }
    std::vector<std::string> contents(paths.size());
    std::transform(paths.begin(), paths.end(), contents.begin(), read_file);
    return contents;
}

}  // namespace

checkpoint::Sections sections_of(std::string_view bytes) {
    constexpr std::size_t signature_and_version = 15;
    try {
        checkpoint::Reader in(bytes);
        static_cast<void>(in.raw(signature_and_version));
        return in.next<checkpoint::Sections>();
    } catch (const ModelError&) {
        return {};
    }
}

std::vector<std::string> expression_examples() {
    std::vector<std::string> lines;
    std::istringstream text(read_file("tests/fuzz/models/expressions.txt"));
    for (std::string line; std::getline(text, line);) {
        lines.push_back(line);
    }
    return lines;
}

std::vector<std::string> eml_examples() {
    std::vector<std::string> all = models(".eml");
    for (const std::string& sbml : sbml_examples()) {
        all.push_back(formats::write_eml(Simulator::parse(sbml).description()));
    }
    return all;
}

std::vector<std::string> net_examples() {
    return models(".net");
}

std::vector<std::string> sbml_examples() {
    return models(".xml");
}

std::vector<std::string> checkpoint_examples() {
    std::vector<std::string> all;
    const auto add = [&](const char* path, std::initializer_list<std::string> methods,
                         const std::map<std::string, std::string>& assign = {}) {
        const Simulator loaded = Simulator::parse(read_file(path));
        all.push_back(loaded.to_bytes());
        for (const std::string& method : methods) {
            Simulator model = loaded;
            const bool is_fixed = method == "rk4" || method == "ab3" || method == "gear2";
            model.configure({.method = method,
                             .assign = assign,
                             .step = is_fixed ? std::optional(0.05) : std::nullopt,
                             .seed = 1});
            model.add_logger(model.outputs().front());
            model.step(12);
            all.push_back(model.to_bytes());
        }
    };
    add("examples/four_steppers.eml", {""});
    add("tests/fuzz/models/binding.net",
        {"dopri5", "bdf", "rkc", "ab3", "gear2", "direct", "nrm", "rssa", "tau", "hybrid"});
    add("tests/fuzz/models/features.xml", {"ode", "bdf"});
    add("tests/cases/constant_delay.xml", {"ode", "rk4"});
    add("tests/cases/robertson.xml", {"radau"});
    add("tests/cases/ssa_rate_of_time.xml", {"ssa"});
    add("tests/cases/hybrid_feedback.xml", {"ssa", "hybrid"});
    add("tests/cases/twin_events.xml", {"ode"});
    add("tests/cases/split_oscillator.xml", {"ode"}, {{"dx", "ode:a"}, {"dy", "radau:b"}});
    add("tests/fuzz/models/ecell3.eml", {""});
    all.push_back(read_file("tests/libemc/checkpoint/version_1.checkpoint"));

    const Simulator binding = Simulator::parse(read_file("tests/fuzz/models/binding.net"));
    checkpoint::Sections sections = sections_of(binding.to_bytes());
    sections["recording"] = checkpoint::write_recording({{{0.0, 1e-3}, {"S1"}, {4000.0}}, 1});
    all.push_back(checkpoint::seal(sections));
    return all;
}

}  // namespace ecell::fuzz
