#include "libemc/formats/foreign.hpp"

#include <fmt/core.h>
#include <strings.h>

#include <algorithm>
#include <array>
#include <utility>

namespace ecell::formats {
namespace {

struct Kind {
    std::string_view mark;
    std::string_view what;
    const char* fix;
    std::size_t offset = 0;
};

constexpr const char* unpack_it = "unpack it, and give the file inside";
constexpr const char* download_it = "download the file itself, not the page that shows it";

constexpr auto kinds = std::to_array<Kind>({
    {"PK\x03\x04", "a ZIP archive, or an office document",
     "unpack an archive; of a workbook, save the sheet as CSV"},
    {"\xd0\xcf\x11\xe0", "an office document", "save a text as plain text, or the sheet as CSV"},
    {"BZh9", "a bzip2 file", unpack_it},
    {"\xfd\x37zXZ", "an xz file", unpack_it},
    {"\x28\xb5\x2f\xfd", "a Zstandard file", unpack_it},
    {"7z\xbc\xaf", "a 7-Zip archive", unpack_it},
    {"Rar!\x1a", "a RAR archive", unpack_it},
    {{"ustar\0", 6}, "a tar archive", unpack_it, 257},
    {{"ustar  \0", 8}, "a tar archive", unpack_it, 257},
    {"\x1f\x8b", "gzipped twice", unpack_it},
    {"%PDF-", "a PDF document", download_it},
    {"{\\rtf", "rich text (RTF)", "save it as plain text"},
    {"From: <Saved by", "a saved web page (MHTML)", download_it},
    {"bplist00", "a saved web page, or another property list of macOS", download_it},
    {"version https://git-lfs", "a Git LFS pointer to the file", "fetch it with git lfs pull"},
});

bool is_html(std::string_view text) {
    for (text = trim(text); text.starts_with("<!--") || text.starts_with("<?");) {
        const std::string_view closer = text[1] == '?' ? "?>" : "-->";
        const std::size_t end = text.find(closer);
        text = end == std::string_view::npos ? "" : trim(text.substr(end + closer.size()));
    }
    constexpr auto openings = std::to_array<std::string_view>(
        {"<!doctype html", "<html", "<head>", "<body", "<meta ", "<script", "<title>"});
    return std::ranges::any_of(openings, [&](std::string_view opening) {
        return text.size() >= opening.size() &&
               ::strncasecmp(text.data(), opening.data(), opening.size()) == 0;
    });
}

}  // namespace

void refuse_foreign_bytes(const Source& source) {
    const std::string_view bytes = source.text;
    for (const Kind& kind : kinds) {
        if (bytes.substr(std::min(kind.offset, bytes.size())).starts_with(kind.mark)) {
            throw source.error(0, fmt::format("this is {}", kind.what), kind.fix);
        }
    }
}

void refuse_foreign_text(const Source& source) {
    if (const std::size_t zero = source.text.find('\0'); zero != std::string::npos) {
        // A downloader sets the whole length aside, and then fills it.
        if (zero > 0 && source.text.find_first_not_of('\0', zero) == std::string::npos) {
            throw source.error(source.line_of(zero), "the file is truncated: it ends in zero bytes",
                               "copy or download it again");
        }
        throw source.error(0, "this is binary data, not text", "check the path");
    }
    if (is_html(source.text)) {
        throw source.error(0, "this is an HTML web page", download_it);
    }
}

std::string kind_of(const Tag& root) {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 4> others{{
        {"cellml", "CellML"},
        {"<sedML", "SED-ML"},
        {"<COPASI", "a COPASI file"},
        {"<neuroml", "NeuroML"},
    }};
    for (const auto& [mark, what] : others) {
        if (root.text.find(mark) != std::string_view::npos) {
            return std::string(what);
        }
    }
    return fmt::format("XML with the root <{}>", root.name);
}

}  // namespace ecell::formats
