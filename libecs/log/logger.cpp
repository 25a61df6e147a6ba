#include "libecs/log/logger.hpp"

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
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

}  // namespace

class Logger::SpillFile {
public:
    SpillFile() {
        std::error_code error;
        std::string path = std::filesystem::temp_directory_path(error) / "ecell-log-XXXXXX";
        descriptor_ = error ? -1 : ::mkstemp(path.data());
        if (descriptor_ < 0) {
            throw spill_error(error ? error.value() : errno);
        }
        ::unlink(path.c_str());
    }
    SpillFile(const SpillFile&) = delete;
    SpillFile& operator=(const SpillFile&) = delete;
    ~SpillFile() { ::close(descriptor_); }

    std::size_t write(const Sample* chunk) {
        const std::size_t offset = end_.fetch_add(chunk_bytes);
        check(::pwrite(descriptor_, chunk, chunk_bytes, static_cast<off_t>(offset)));
        return offset;
    }

    void read(std::size_t offset, Sample* chunk) const {
        check(::pread(descriptor_, chunk, chunk_bytes, static_cast<off_t>(offset)));
    }

private:
    static void check(ssize_t transferred) {
        if (transferred != static_cast<ssize_t>(chunk_bytes)) {
            throw spill_error(transferred < 0 ? errno : ENOSPC);
        }
    }

    int descriptor_ = -1;
    std::atomic<std::size_t> end_ = 0;
};

void Logger::append(Sample sample) {
    if (open_.size() == chunk_size) {
        seal();
    }
    open_.push_back(sample);
}

void Logger::seal() {
    if ((chunks_.size() + 1) * chunk_bytes <= budget_) {
        chunks_.push_back({std::make_shared<const std::vector<Sample>>(open_)});
    } else {
        if (!file_) {
            file_ = std::make_shared<SpillFile>();
        }
        chunks_.push_back({nullptr, file_->write(open_.data())});
    }
    open_.clear();
}

std::vector<Sample> Logger::samples() const {
    std::vector<Sample> all(size());
    Sample* next = all.data();
    for (const Chunk& chunk : chunks_) {
        if (chunk.samples) {
            std::copy(chunk.samples->begin(), chunk.samples->end(), next);
        } else {
            file_->read(chunk.offset, next);
        }
        next += chunk_size;
    }
    std::copy(open_.begin(), open_.end(), next);
    return all;
}

}  // namespace ecell
