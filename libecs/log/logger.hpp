#pragma once

#include <cstddef>
#include <deque>
#include <memory>
#include <span>
#include <vector>

namespace ecell {

struct Sample {
    double time = 0.0;
    double value = 0.0;
};

/// Where Loggers keep their full chunks: in memory up to one budget for them all, and past that in
/// one unnamed temporary file. Any thread may use it.
class LogStore;

/// The budget is in bytes.
[[nodiscard]] std::shared_ptr<LogStore> make_log_store(std::size_t budget);

/// A series of samples that grows at its end. Full chunks are immutable, so copies share them.
class Logger {
public:
    /// Small, because each of thousands of Loggers has a chunk open.
    static constexpr std::size_t chunk_size = 512;

    explicit Logger(std::shared_ptr<LogStore> store) : store_(std::move(store)) {}

    /// A full disk is an Error, which keeps what was logged.
    void append(Sample sample);
    /// Drops the oldest samples until at most `count` are left.
    void keep_last(std::size_t count);
    [[nodiscard]] std::size_t size() const {
        return chunks_.size() * chunk_size + open_.size() - dropped_;
    }
    /// Fills `out` from sample `first` on. They must all exist.
    void read(std::size_t first, std::span<Sample> out) const;

private:
    class Chunk;

    std::shared_ptr<LogStore> store_;
    std::deque<std::shared_ptr<const Chunk>> chunks_;
    std::vector<Sample> open_;
    std::size_t dropped_ = 0;  ///< From the front of the first chunk, be it the open one
};

}  // namespace ecell
