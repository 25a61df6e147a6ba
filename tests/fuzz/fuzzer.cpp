// libFuzzer's hooks. It takes --target=NAME, and --examples=FOLDER to be filled with the inputs to
// start from, beside libFuzzer's own arguments.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cctype>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <random>

#include "libemc/checkpoint/encoding.hpp"
#include "tests/fuzz/examples.hpp"
#include "tests/fuzz/targets.hpp"

// NOLINTBEGIN(readability-identifier-naming)
extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t limit);

namespace ecell::fuzz {
namespace {

using Random = std::minstd_rand;

const Target* chosen = nullptr;
std::vector<std::string> examples;

std::string mutate_bytes(std::string bytes, std::size_t limit) {
    const std::size_t size = bytes.size();
    bytes.resize(std::max(size, limit));
    bytes.resize(LLVMFuzzerMutate(reinterpret_cast<std::uint8_t*>(bytes.data()), size, limit));
    return bytes;
}

/// A word or number of `text`, or an empty view.
std::string_view some_word(std::string_view text, Random& random) {
    const auto is_letter = [](unsigned char c) { return std::isalnum(c) || c == '_' || c == '.'; };
    const auto inside =
        std::find_if(text.begin() + random() % (text.size() + 1), text.end(), is_letter);
    return {std::find_if_not(std::reverse_iterator(inside), text.rend(), is_letter).base(),
            std::find_if_not(inside, text.end(), is_letter)};
}

/// A whole element if `text` is XML, and else a line.
std::string_view some_part(std::string_view text, Random& random) {
    const bool is_xml = text.starts_with('<');
    text.remove_prefix(
        std::min(text.rfind(is_xml ? '<' : '\n', random() % (text.size() + 1)), text.size()));
    if (!is_xml) {
        return text.substr(0, text.find('\n', 1));
    }
    int depth = 0;
    for (std::size_t i = 0; i + 1 < text.size(); ++i) {
        if (text[i] == '<') {
            depth += text[i + 1] == '/' ? -1 : 1;
        } else if (text[i] == '>' && (depth -= text[i - 1] == '/' ? 1 : 0) <= 0) {
            return text.substr(0, i + 1);
        }
    }
    return text;
}

/// Few changes of single bytes leave a model that can be read, so most are of words and parts.
std::string mutate_text(std::string text, Random& random, std::size_t limit) {
    constexpr std::array<std::string_view, 16> odd_words{
        "",    "0",          "-1",   "0.5",     "1e308", "1e-320", "INF",  "-INF",
        "NaN", "2147483648", "1e19", "1000000", "true",  "false",  "SIZE", "time"};
    const std::string donor = random() % 3 == 0 ? examples[random() % examples.size()] : text;
    const auto replace = [&](std::string_view old, std::string_view next) {
        return text.replace(old.data() - text.data(), old.size(), next);
    };
    switch (random() % 8) {
        case 0:
        case 1: return replace(some_word(text, random), some_word(donor, random));
        case 2: return replace(some_word(text, random), odd_words[random() % odd_words.size()]);
        case 3: return replace(some_part(text, random), "");
        case 4: return replace(some_part(text, random), some_part(donor, random));
        case 5: return replace(some_part(text, random).substr(0, 0), some_part(donor, random));
        default: return mutate_bytes(text, limit);
    }
}

void mutate_section(std::string& bytes, Random& random) {
    using Limits = std::numeric_limits<double>;
    constexpr std::array odd_numbers{
        0.0, -1.0, 1e300, 1e-320, Limits::infinity(), -Limits::infinity(), Limits::quiet_NaN()};
    const std::size_t at = random() % (bytes.size() + 1);
    const unsigned kind = random() % 4;
    if (kind == 0 && at + 8 <= bytes.size()) {
        bytes.replace(at, 8,
                      checkpoint::Writer()(odd_numbers[random() % odd_numbers.size()]).take());
    } else if (kind == 1) {
        bytes.replace(
            at, 1,
            checkpoint::Writer()(std::uint64_t{random() % 8} << (random() % 2 * random() % 64))
                .take());
    } else if (kind == 2 && at < bytes.size()) {
        bytes[at] = static_cast<char>(bytes[at] + (random() % 2 == 0 ? 1 : -1));
    } else {
        bytes = mutate_bytes(bytes, bytes.size() + 16);
    }
}

/// Changes one section, and keeps the lengths around it right.
std::string mutate_checkpoint(const std::string& bytes, Random& random, std::size_t limit) {
    checkpoint::Sections sections = sections_of(bytes);
    std::vector<std::string*> contents;
    std::vector<double> weights;
    for (auto& [name, content] : sections) {
        contents.push_back(&content);
        // Only messages depend on locations, and no other reader sees what the Steppers keep.
        const double stress = name.ends_with("locations") ? 0.2 : name == "steppers" ? 4.0 : 1.0;
        weights.push_back(stress * (std::bit_width(content.size() / 8) + 0.2));
    }
    if (sections.empty() || random() % 32 == 0) {
        return mutate_bytes(bytes, limit);
    }
    mutate_section(*contents[std::discrete_distribution<>(weights.begin(), weights.end())(random)],
                   random);
    return checkpoint::seal(sections);
}

std::string_view argument(std::span<char*> arguments, std::string_view prefix) {
    const auto found = std::ranges::find_if(
        arguments, [&](std::string_view each) { return each.starts_with(prefix); });
    return found == arguments.end() ? "" : *found + prefix.size();
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(const int* count, char*** values) {
    const std::span arguments(*values, *count);
    for (const Target& target : targets()) {
        chosen = target.name == argument(arguments, "--target=") ? &target : chosen;
    }
    if (chosen == nullptr) {
        fmt::print(stderr, "there is no such target: docs/testing.md lists them\n");
        std::_Exit(2);
    }
    if (const std::string_view folder = argument(arguments, "--examples="); !folder.empty()) {
        examples = chosen->examples();
        for (std::size_t i = 0; i < examples.size(); ++i) {
            std::ofstream(fmt::format("{}/example-{}", folder, i), std::ios::binary) << examples[i];
        }
    }
    examples.emplace_back();
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    accepts(*chosen, {data, size});
    return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(char* data, std::size_t size, std::size_t limit,
                                               unsigned seed) {
    Random random(seed);
    const std::string input(data, size);
    return (chosen->name == "checkpoint" ? mutate_checkpoint(input, random, limit)
                                         : mutate_text(input, random, limit))
        .copy(data, limit);
}
// NOLINTEND(readability-identifier-naming)

}  // namespace ecell::fuzz
