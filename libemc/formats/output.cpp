#include "libemc/formats/output.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <random>
#include <system_error>
#include <tuple>

#include "libecs/stop.hpp"
#include "libemc/formats/source.hpp"

namespace ecell::formats {
namespace {

namespace fs = std::filesystem;

void check(bool is_done) {
    if (!is_done) {
        throw std::system_error(errno, std::generic_category());
    }
}

class File {
public:
    /// Takes what `open` has returned.
    explicit File(int descriptor) : descriptor_(descriptor) { check(descriptor >= 0); }
    File(const File&) = delete;
    File& operator=(const File&) = delete;
    ~File() { ::close(descriptor_); }

    [[nodiscard]] int descriptor() const { return descriptor_; }

    void write(std::string_view text) const {
        while (!text.empty()) {
            const ssize_t count = ::write(descriptor_, text.data(), text.size());
            check(count >= 0 || errno == EINTR);
            text.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
        }
    }

private:
    int descriptor_;
};

/// Renaming onto a symbolic link would replace the link, not the file that it names. The links of
/// /dev/stdout and its kind lead to an open file, whatever its name, so they are not followed.
fs::path follow_links(fs::path path) {
    constexpr int most_links = 40;
    for (int count = 0; count < most_links; ++count) {
        path = fs::canonical(fs::absolute(path).parent_path()) / path.filename();
        if (!fs::is_symlink(path) || path.string().starts_with("/proc/")) {
            return path;
        }
        path = path.parent_path() / fs::read_symlink(path);
    }
    throw std::system_error(ELOOP, std::generic_category());
}

/// A file without a name vanishes with a process that is killed. Not every file system has them.
int open_unnamed([[maybe_unused]] const fs::path& folder) {
#ifdef O_TMPFILE
    if (::access("/proc/self/fd", X_OK) == 0) {
        return ::open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    }
#endif
    return -1;
}

void replace(const fs::path& target, const struct stat* old, std::string_view text) {
    // Renaming over a file would not heed its being read-only.
    check(old == nullptr || ::faccessat(AT_FDCWD, target.c_str(), W_OK, AT_EACCESS) == 0);
    const fs::path draft =
        target.parent_path() / fmt::format(".ecell-{:08x}.tmp", std::random_device{}());
    const int unnamed = open_unnamed(target.parent_path());
    const File file(unnamed >= 0
                        ? unnamed
                        : ::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    try {
        if (old != nullptr) {
            // Only root can give a file away, and some file systems have no owners or modes.
            std::ignore = ::fchown(file.descriptor(), old->st_uid, old->st_gid) == 0 ||
                          ::fchown(file.descriptor(), -1, old->st_gid) == 0;
            ::fchmod(file.descriptor(), old->st_mode & 0777);
        }
        file.write(text);
        check(::fsync(file.descriptor()) == 0);
        heed_stop();
        check(unnamed < 0 || ::linkat(AT_FDCWD, fmt::format("/proc/self/fd/{}", unnamed).c_str(),
                                      AT_FDCWD, draft.c_str(), AT_SYMLINK_FOLLOW) == 0);
        check(::rename(draft.c_str(), target.c_str()) == 0);
    } catch (...) {
        ::unlink(draft.c_str());
        throw;
    }
}

}  // namespace

void write_atomically(const std::filesystem::path& path, std::string_view text) {
    try {
        const fs::path target = follow_links(path);
        struct stat old {};
        const bool exists = ::lstat(target.c_str(), &old) == 0;
        if (exists && !S_ISREG(old.st_mode)) {
            // A pipe, a device or an open stream must not be replaced.
            File(::open(target.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC)).write(text);
        } else {
            replace(target, exists ? &old : nullptr, text);
        }
    } catch (const std::system_error& error) {
        throw ModelError({.location = {std::make_shared<const std::string>(path.string())},
                          .problem = "the file cannot be written: " + error.code().message(),
                          .fix = "check that its folder exists, may be written and has room"});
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
