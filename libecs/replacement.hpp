// The one way in which a file is saved, from C++ and from Python.

#pragma once

#include <filesystem>
#include <string_view>

namespace ecell {

/// A file that takes the place of `path` only once it is complete, so that a kill or a full disk
/// leaves the old one whole. A pipe or a device is written as it is. Faults are ModelErrors.
class Replacement {
public:
    explicit Replacement(std::filesystem::path path);
    Replacement(const Replacement&) = delete;
    Replacement& operator=(const Replacement&) = delete;
    ~Replacement();

    /// Open for writing, for as long as this lives.
    [[nodiscard]] int descriptor() const { return descriptor_; }
    void write(std::string_view bytes) const;
    /// Without this call, what was written is dropped.
    void commit();
    /// Throws for a write that has failed with this errno.
    [[noreturn]] void fail(int code) const;

private:
    void check(bool is_done) const;

    std::filesystem::path path_;    ///< As it was given
    std::filesystem::path target_;  ///< Where its links lead
    std::filesystem::path draft_;   ///< Empty if there is nothing to rename
    int descriptor_ = -1;
    bool has_name_ = false;
};

/// Replaces the file at `path` with `bytes`, whole or not at all.
void write_atomically(const std::filesystem::path& path, std::string_view bytes);

}  // namespace ecell
