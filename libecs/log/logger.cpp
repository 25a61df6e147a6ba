#include "libecs/log/logger.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <mutex>
#include <string>
#include <system_error>

#include "libecs/error.hpp"

namespace ecell {
namespace {

constexpr std::size_t chunk_bytes = Logger::chunk_size * sizeof(Sample);

Error spill_error(int code) {
    return Error{
        "a Logger cannot use its temporary file: " + std::generic_category().message(code) +
        "\n  fix: free some space, or point TMPDIR at a larger disk"};
}

void check_transfer(ssize_t transferred, std::size_t wanted) {
    if (transferred != static_cast<ssize_t>(wanted)) {
        throw spill_error(transferred < 0 ? errno : ENOSPC);
    }
}

int open_unnamed_file() {
    std::error_code error;
    std::string path = std::filesystem::temp_directory_path(error) / "ecell-log-XXXXXX";
    const int descriptor = error ? -1 : ::mkostemp(path.data(), O_CLOEXEC);
    if (descriptor < 0) {
        throw spill_error(error ? error.value() : errno);
    }
    ::unlink(path.c_str());
    return descriptor;
}

/// The forks of this process and of its ancestors.
std::atomic<unsigned> forks = 0;
[[maybe_unused]] const int fork_status = ::pthread_atfork([] { ++forks; }, nullptr, nullptr);

/// Holds the chunks for which memory has no room.
class SpillFile {
public:
    SpillFile() = default;
    SpillFile(const SpillFile&) = delete;
    SpillFile& operator=(const SpillFile&) = delete;
    ~SpillFile() { ::close(descriptor_); }

    /// After a fork two processes read the file, so neither may write it again.
    [[nodiscard]] bool is_shared() const { return forks_ != forks; }

    /// Returns where in the file the chunk now lies.
    std::size_t write(const Sample* chunk) {
        const std::lock_guard lock(mutex_);
        if (vacant_.empty()) {
            vacant_.push_back(end_);
            end_ += chunk_bytes;
        }
        const std::size_t offset = vacant_.back();
        check_transfer(::pwrite(descriptor_, chunk, chunk_bytes, static_cast<off_t>(offset)),
                       chunk_bytes);
        vacant_.pop_back();
        return offset;
    }

    void vacate(std::size_t offset) {
        const std::lock_guard lock(mutex_);
        vacant_.push_back(offset);
    }

    void read(std::size_t offset, std::span<Sample> out) const {
        check_transfer(
            ::pread(descriptor_, out.data(), out.size_bytes(), static_cast<off_t>(offset)),
            out.size_bytes());
    }

private:
    std::mutex mutex_;
    unsigned forks_ = forks;
    int descriptor_ = open_unnamed_file();
    std::size_t end_ = 0;
    std::vector<std::size_t> vacant_;
};

}  // namespace

class LogStore {
public:
    explicit LogStore(std::size_t budget) : room_(budget / chunk_bytes) {}

    /// Claims memory for one chunk, or else returns the file to put it in.
    std::shared_ptr<SpillFile> claim() {
        const std::lock_guard lock(mutex_);
        if (room_ > 0) {
            --room_;
            return nullptr;
        }
        if (!file_ || file_->is_shared()) {
            file_ = std::make_shared<SpillFile>();
        }
        return file_;
    }

    void release_memory() {
        const std::lock_guard lock(mutex_);
        ++room_;
    }

private:
    std::mutex mutex_;
    std::size_t room_;  ///< In chunks
    std::shared_ptr<SpillFile> file_;
};

std::shared_ptr<LogStore> make_log_store(std::size_t budget) {
    return std::make_shared<LogStore>(budget);
}

class Logger::Chunk {
public:
    Chunk(std::shared_ptr<LogStore> store, const std::vector<Sample>& samples)
        : store_(std::move(store)), file_(store_->claim()) {
        if (file_) {
            offset_ = file_->write(samples.data());
        } else {
            samples_ = samples;
        }
    }
    Chunk(const Chunk&) = delete;
    Chunk& operator=(const Chunk&) = delete;
    ~Chunk() { file_ ? file_->vacate(offset_) : store_->release_memory(); }

    void read(std::size_t first, std::span<Sample> out) const {
        if (file_) {
            file_->read(offset_ + first * sizeof(Sample), out);
        } else {
            std::copy_n(samples_.data() + first, out.size(), out.data());
        }
    }

private:
    std::shared_ptr<LogStore> store_;
    std::shared_ptr<SpillFile> file_;  ///< Null if the samples are in memory
    std::vector<Sample> samples_;
    std::size_t offset_ = 0;
};

void Logger::append(Sample sample) {
    if (open_.size() == chunk_size) {
        chunks_.push_back(std::make_shared<const Chunk>(store_, open_));
        open_.clear();
    }
    open_.push_back(sample);
}

void Logger::keep_last(std::size_t count) {
    dropped_ += size() - std::min(count, size());
    for (; dropped_ >= chunk_size && !chunks_.empty(); dropped_ -= chunk_size) {
        chunks_.pop_front();
    }
}

void Logger::read(std::size_t first, std::span<Sample> out) const {
    assert(first + out.size() <= size());
    for (std::size_t next = first + dropped_; !out.empty();) {
        const std::size_t chunk = next / chunk_size;
        const std::size_t within = next % chunk_size;
        const std::span part = out.first(std::min(out.size(), chunk_size - within));
        if (chunk < chunks_.size()) {
            chunks_[chunk]->read(within, part);
        } else {
            std::copy_n(open_.data() + within, part.size(), part.data());
        }
        next += part.size();
        out = out.subspan(part.size());
    }
}

}  // namespace ecell
