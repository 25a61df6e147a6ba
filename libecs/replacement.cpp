#include "libecs/replacement.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <random>
#include <system_error>
#include <tuple>
#include <utility>

#include "libecs/error.hpp"
#include "libecs/stop.hpp"

namespace ecell {
namespace {

namespace fs = std::filesystem;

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

/// Only root can give a file away, and some file systems have no owners or modes.
void imitate(int descriptor, const struct stat& old) {
    std::ignore = ::fchown(descriptor, old.st_uid, old.st_gid) == 0 ||
                  ::fchown(descriptor, -1, old.st_gid) == 0;
    ::fchmod(descriptor, old.st_mode & 0777);
}

}  // namespace

Replacement::Replacement(fs::path path) : path_(std::move(path)) {
    try {
        target_ = follow_links(path_);
    } catch (const std::system_error& error) {
        fail(error.code().value());
    }
    struct stat old {};
    const bool exists = ::lstat(target_.c_str(), &old) == 0;
    if (exists && !S_ISREG(old.st_mode)) {
        descriptor_ = ::open(target_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
        check(descriptor_ >= 0);
        return;
    }
    // Renaming over a file would not heed its being read-only.
    check(!exists || ::faccessat(AT_FDCWD, target_.c_str(), W_OK, AT_EACCESS) == 0);
    draft_ = target_.parent_path() / fmt::format(".ecell-{:08x}.tmp", std::random_device{}());
    descriptor_ = open_unnamed(target_.parent_path());
    if (descriptor_ < 0) {
        descriptor_ = ::open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        check(descriptor_ >= 0);
        has_name_ = true;
    }
    if (exists) {
        imitate(descriptor_, old);
    }
}

Replacement::~Replacement() {
    if (has_name_) {
        ::unlink(draft_.c_str());
    }
    ::close(descriptor_);
}

void Replacement::write(std::string_view bytes) const {
    while (!bytes.empty()) {
        const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
        check(count >= 0 || errno == EINTR);
        bytes.remove_prefix(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
    }
}

void Replacement::commit() {
    if (draft_.empty()) {
        return;
    }
    // Only now may a network's disk turn out to be full. EINVAL is from one that cannot flush.
    check(::fsync(descriptor_) == 0 || errno == EINVAL);
    heed_stop();
    if (!has_name_) {
        const std::string link = fmt::format("/proc/self/fd/{}", descriptor_);
        check(::linkat(AT_FDCWD, link.c_str(), AT_FDCWD, draft_.c_str(), AT_SYMLINK_FOLLOW) == 0);
        has_name_ = true;
    }
    check(::rename(draft_.c_str(), target_.c_str()) == 0);
    has_name_ = false;
    draft_.clear();
}

void Replacement::fail(int code) const {
    throw ModelError(
        {.location = {std::make_shared<const std::string>(path_.string())},
         .problem = "the file cannot be written: " + std::generic_category().message(code),
         .fix = "check that its folder exists, may be written and has room"});
}

void Replacement::check(bool is_done) const {
    if (!is_done) {
        fail(errno);
    }
}

void write_atomically(const fs::path& path, std::string_view bytes) {
    Replacement file(path);
    file.write(bytes);
    file.commit();
}

}  // namespace ecell
