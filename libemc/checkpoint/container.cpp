#include "libemc/checkpoint/container.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include "libemc/checkpoint/encoding.hpp"
#include "libemc/formats/source.hpp"

namespace ecell::checkpoint {
namespace {

/// As in PNG's, the bytes around the name show a transfer that took the data for text.
constexpr std::string_view signature = "\211E-Cell\r\n\032\n";
constexpr std::uint64_t version = 1;
constexpr int word_size = 4;

std::uint64_t checksum(std::string_view bytes) {
    return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

ModelError too_new(const std::string& sign) {
    return ModelError({.problem = "the saved state is from a newer E-Cell: " + sign,
                       .fix = "read it with the version that wrote it"});
}

}  // namespace

ModelError damaged(std::string_view how) {
    return ModelError({.problem = fmt::format("the saved state is damaged: {}", how),
                       .fix = "copy it again, or go back to the model's file"});
}

std::string seal(const Sections& sections) {
    Writer out;
    out.raw(signature);
    out.fixed(version, word_size);
    out(sections);
    out.fixed(checksum(out.bytes()), word_size);
    return out.take();
}

Container::Container(std::string_view bytes) {
    if (!formats::is_checkpoint(bytes)) {
        throw ModelError({.problem = "this is not the saved state of an E-Cell model"});
    }
    if (!bytes.starts_with(signature)) {
        throw damaged("it was cut off, or copied as text with its line ends changed");
    }
    const std::string_view covered = bytes.substr(0, bytes.size() - word_size);
    Reader in(covered);
    static_cast<void>(in.raw(signature.size()));
    const std::uint64_t found = in.fixed(word_size);
    const bool is_whole =
        Reader(bytes.substr(covered.size())).fixed(word_size) == checksum(covered);
    if (found > version) {
        // A later format may have another checksum.
        throw too_new(fmt::format("its format has version {}, and ours {}{}", found, version,
                                  is_whole ? "" : "; or else it is damaged"));
    }
    if (!is_whole) {
        throw damaged("its checksum does not match, so it was cut off or changed");
    }
    in(sections_);
    in.finish();
}

std::optional<std::string_view> Container::take_if_present(std::string_view name) {
    const auto section = sections_.extract(name);
    return section ? std::optional(section.mapped()) : std::nullopt;
}

std::string_view Container::take(std::string_view name) {
    if (const std::optional<std::string_view> section = take_if_present(name)) {
        return *section;
    }
    throw damaged(fmt::format("it has no section '{}'", name));
}

void Container::finish() const {
    if (!sections_.empty()) {
        throw too_new(fmt::format("it has a section '{}'", sections_.begin()->first));
    }
}

}  // namespace ecell::checkpoint
