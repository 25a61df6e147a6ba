#include "libemc/formats/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <random>
#include <system_error>

#include "libemc/formats/source.hpp"

namespace ecell::formats {
namespace {

bool write_all(int descriptor, std::string_view text) {
    while (!text.empty()) {
        const ssize_t count = ::write(descriptor, text.data(), text.size());
        if (count < 0 && errno != EINTR) {
            return false;
        }
        text.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
    }
    return ::fsync(descriptor) == 0;
}

ModelError cannot_write(const std::filesystem::path& path, int cause) {
    return ModelError(
        {.location = {std::make_shared<const std::string>(path.string())},
         .problem = "cannot write the file: " + std::generic_category().message(cause),
         .fix = "check that its folder exists, may be written and has room"});
}

}  // namespace

void write_atomically(const std::filesystem::path& path, std::string_view text) {
    // Renaming onto a symbolic link would replace the link, not the file that it names.
    std::error_code is_new;
    std::filesystem::path target = std::filesystem::canonical(path, is_new);
    if (is_new) {
        target = path;
    }
    const std::filesystem::path draft =
        target.parent_path() / fmt::format(".ecell-{:08x}.tmp", std::random_device{}());
    const int descriptor = ::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor < 0) {
        throw cannot_write(path, errno);
    }
    if (struct stat old{}; ::stat(target.c_str(), &old) == 0) {
        ::fchmod(descriptor, old.st_mode & 0777);
    }
    int cause = write_all(descriptor, text) ? 0 : errno;
    if (::close(descriptor) != 0 && cause == 0) {
        cause = errno;
    }
    if (cause == 0 && ::rename(draft.c_str(), target.c_str()) != 0) {
        cause = errno;
    }
    if (cause != 0) {
        ::unlink(draft.c_str());
        throw cannot_write(path, cause);
    }
}

std::size_t xml_character_length(std::string_view text) {
    const char c = text.front();
    const bool is_control =
        static_cast<unsigned char>(c) < 0x20 && c != '\t' && c != '\n' && c != '\r';
    const bool is_non_character =
        text.starts_with("\xef\xbf\xbe") || text.starts_with("\xef\xbf\xbf");
    return is_control || is_non_character ? 0 : utf8_length(text);
}

std::string escape_xml(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const std::size_t length = xml_character_length(text);
        switch (text.front()) {
            case '<': result += "&lt;"; break;
            case '>': result += "&gt;"; break;
            case '&': result += "&amp;"; break;
            case '"': result += "&quot;"; break;
            case '\t': result += "&#9;"; break;
            case '\n': result += "&#10;"; break;
            case '\r': result += "&#13;"; break;
            default: result += length == 0 ? "\xef\xbf\xbd" : text.substr(0, length);
        }
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return result;
}

}  // namespace ecell::formats
