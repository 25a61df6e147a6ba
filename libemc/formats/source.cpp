#include "libemc/formats/source.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstdint>
#include <cstdio>
#include <system_error>
#include <utility>

#include "libecs/memory.hpp"
#include "libecs/stop.hpp"
#include "libemc/formats/foreign.hpp"

namespace ecell::formats {
namespace {

using namespace std::string_view_literals;
using Chunk = std::array<char, std::size_t{1} << 15>;

constexpr std::string_view gzip_magic = "\x1f\x8b";

ModelError too_large(const Source& source) {
    return source.error(
        0, fmt::format("the file is larger than the limit of {} MiB", max_source_size >> 20U));
}

/// A checkpoint is as large as the run that wrote it, and has to open.
void check_size(const Source& source, std::uintmax_t size) {
    if (size > max_source_size && !is_checkpoint(source.text)) {
        throw too_large(source);
    }
}

/// Passes each unpacked piece of a gzip file, which may have several members, to `take`.
template <typename Take>
void inflate_all(Source& source, Take take) {
    z_stream stream{};
    if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) {
        throw std::bad_alloc();
    }
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
    stream.next_in = reinterpret_cast<Bytef*>(source.text.data());
    stream.avail_in = static_cast<uInt>(source.text.size());
    Chunk chunk;
    for (;;) {
        stream.next_out = reinterpret_cast<Bytef*>(chunk.data());
        stream.avail_out = chunk.size();
        const int status = inflate(&stream, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END) {
            throw source.error(
                0,
                status == Z_BUF_ERROR ? "the gzip file is truncated" : "the gzip file is damaged",
                "copy or download it again");
        }
        heed_stop();
        take(std::string_view(chunk.data(), chunk.size() - stream.avail_out));
        if (status == Z_STREAM_END) {
            if (stream.avail_in == 0 || *stream.next_in == 0) {
                return;
            }
            inflateReset(&stream);
        }
    }
}

bool is_utf8(std::string_view text) {
    while (!text.empty()) {
        const std::size_t length = static_cast<signed char>(text[0]) >= 0 ? 1 : utf8_length(text);
        if (length == 0) {
            return false;
        }
        text.remove_prefix(length);
    }
    return true;
}

std::string declared_encoding(std::string_view text) {
    text = trim(text);
    const std::string_view declaration = text.substr(0, text.find('>'));
    const std::size_t open = declaration.find_first_of("\"'", declaration.find("encoding"));
    if (!text.starts_with("<?xml") || open == std::string_view::npos) {
        return {};
    }
    const std::string_view rest = declaration.substr(open + 1);
    return std::string(rest.substr(0, rest.find(declaration[open])));
}

/// The encoding to convert from, or none for UTF-8. Editors change a file's encoding and leave
/// its declaration as it was, so the bytes count for more.
std::string detect_encoding(std::string_view text) {
    if (text.starts_with("\xff\xfe\0\0"sv)) {
        return "UTF-32LE";
    }
    if (text.starts_with("\0\0\xfe\xff"sv)) {
        return "UTF-32BE";
    }
    if (text.size() >= 4) {
        if (text.starts_with("\xff\xfe") || (text[0] != 0 && text[1] == 0 && text[3] == 0)) {
            return "UTF-16LE";
        }
        if (text.starts_with("\xfe\xff") || (text[0] == 0 && text[1] != 0 && text[2] == 0)) {
            return "UTF-16BE";
        }
    }
    if (is_utf8(text)) {
        return {};
    }
    const std::string declared = declared_encoding(text);
    const bool is_credible = !declared.empty() && declared[0] != 'U' && declared[0] != 'u';
    if (is_credible) {
        return declared;
    }
    // Windows has dashes and quotes where Latin-1 has control characters, but for these five.
    const bool is_windows = text.find_first_of("\x81\x8d\x8f\x90\x9d") == std::string_view::npos;
    return is_windows ? "CP1252" : "ISO-8859-1";
}

void convert(Source& source, const std::string& encoding) {
    iconv_t handle = iconv_open("UTF-8", encoding.c_str());
    if (reinterpret_cast<std::intptr_t>(handle) == -1) {
        throw source.error(1, fmt::format("the encoding '{}' is not known", encoding),
                           "save the file as UTF-8");
    }
    const std::unique_ptr<void, int (*)(iconv_t)> closer(handle, iconv_close);
    std::string text;
    char* in = source.text.data();
    Chunk chunk;
    for (std::size_t left = source.text.size(); left > 0;) {
        char* out = chunk.data();
        std::size_t room = chunk.size();
        if (iconv(handle, &in, &left, &out, &room) == static_cast<std::size_t>(-1) &&
            errno != E2BIG) {
            throw source.error(0, fmt::format("the file is truncated, or is not {} text", encoding),
                               "save the file as UTF-8");
        }
        text.append(chunk.data(), out);
    }
    source.text = std::move(text);
}

void normalise_line_ends(std::string& text) {
    std::size_t out = text.find('\r');
    if (out == std::string::npos) {
        return;
    }
    for (std::size_t in = out; in < text.size(); ++in) {
        if (text[in] != '\r' || text[in + 1] != '\n') {
            text[out++] = text[in] == '\r' ? '\n' : text[in];
        }
    }
    text.resize(out);
}

Source as_model(Source source) {
    unpack(source);
    if (!is_checkpoint(source.text)) {
        decode(source);
        if (trim(source.text).empty()) {
            throw source.error(0, source.path ? "the file is empty" : "the text is empty");
        }
    }
    return source;
}

}  // namespace

void read_bytes(Source& source) {
    const auto failure = [&] {
        return source.error(0, "cannot read the file: " + std::generic_category().message(errno),
                            "check the path");
    };
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
        std::fopen(source.name->c_str(), "rbe"), std::fclose);
    if (!file) {
        throw failure();
    }
    Chunk chunk;
    const auto next = [&] {
        const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), file.get());
        if (std::ferror(file.get()) != 0) {
            throw failure();
        }
        return count;
    };
    source.text.assign(chunk.data(), next());  // Its start tells which limit holds.
    std::error_code unknown;
    if (const auto size = std::filesystem::file_size(*source.name, unknown); !unknown) {
        check_size(source, size);
        require_memory(static_cast<double>(size), "reading it");
        source.text.reserve(size);
    }
    while (const std::size_t count = next()) {
        check_size(source, source.text.size() + count);
        heed_stop();
        source.text.append(chunk.data(), count);
    }
}

void unpack(Source& source) {
    check_size(source, source.text.size());
    if (!source.text.starts_with(gzip_magic)) {
        return;
    }
    // Measuring first costs little, and a file past the limit then takes no memory.
    std::size_t size = 0;
    inflate_all(source, [&](std::string_view piece) {
        size += piece.size();
        if (size > max_source_size) {
            throw too_large(source);
        }
    });
    require_memory(static_cast<double>(size), "unpacking it");
    std::string text;
    text.reserve(size);
    inflate_all(source, [&](std::string_view piece) { text += piece; });
    source.text = std::move(text);
}

void decode(Source& source) {
    refuse_foreign_bytes(source);
    constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
    const auto drop_marks = [&] {
        std::string_view rest = source.text;
        while (rest.starts_with(byte_order_mark)) {
            rest.remove_prefix(byte_order_mark.size());
        }
        source.text.erase(0, source.text.size() - rest.size());
    };
    drop_marks();
    if (const std::string encoding = detect_encoding(source.text); !encoding.empty()) {
        convert(source, encoding);
        drop_marks();
    }
    // DOS ends a text with Ctrl-Z.
    if (source.text.ends_with('\x1a')) {
        source.text.pop_back();
    }
    normalise_line_ends(source.text);
    refuse_foreign_text(source);
}

int Source::line_of(std::size_t offset) const {
    const std::string_view before = std::string_view(text).substr(0, offset);
    return 1 + static_cast<int>(std::ranges::count(before, '\n'));
}

ModelError Source::error(int line, std::string problem, std::string fix) const {
    return ModelError({.location = at(line), .problem = std::move(problem), .fix = std::move(fix)});
}

Source read_source(const std::filesystem::path& path) {
    Source source{.name = std::make_shared<const std::string>(path.string()), .path = path};
    read_bytes(source);
    return as_model(std::move(source));
}

Source make_source(std::string bytes) {
    return as_model(
        {.text = std::move(bytes), .name = std::make_shared<const std::string>("<text>")});
}

std::size_t utf8_length(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text.front());
    if (lead < 0x80) {
        return 1;
    }
    const std::size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc2 || lead > 0xf4 || text.size() < length) {
        return 0;
    }
    std::uint32_t code = lead & (0x7fU >> length);
    for (const char byte : text.substr(1, length - 1)) {
        if ((byte & 0xc0) != 0x80) {
            return 0;
        }
        code = code << 6 | (byte & 0x3f);
    }
    constexpr std::array<std::uint32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
    const bool is_surrogate = code >= 0xd800 && code < 0xe000;
    return code < least[length] || code > 0x10ffff || is_surrogate ? 0 : length;
}

std::string_view trim(std::string_view text) {
    const auto is_blank = [](char c) { return c == ' ' || c == '\n' || c == '\t' || c == '\r'; };
    while (!text.empty() && is_blank(text.front())) {
        text.remove_prefix(1);
    }
    while (!text.empty() && is_blank(text.back())) {
        text.remove_suffix(1);
    }
    return text;
}

std::string percent_decode(std::string_view text) {
    std::string result;
    for (std::size_t i = 0; i < text.size(); ++i) {
        unsigned char byte = 0;
        const char* digits = text.data() + i + 1;
        const bool is_escape = text[i] == '%' && i + 2 < text.size() &&
                               std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
        result += is_escape ? static_cast<char>(byte) : text[i];
        i += is_escape ? 2 : 0;
    }
    return result;
}

}  // namespace ecell::formats
