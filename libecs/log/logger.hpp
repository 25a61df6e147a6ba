#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace ecell {

struct Sample {
    double time = 0.0;
    double value = 0.0;
};

/// A growing series of samples. Full chunks are immutable, so copies share them, and those past the
/// memory budget lie in an unnamed temporary file.
class Logger {
public:
    static constexpr std::size_t chunk_size = std::size_t{1} << 14U;

    Logger() = default;
    /// The budget is in bytes.
    explicit Logger(std::size_t budget) : budget_(budget) {}

    /// A full disk is an Error, which keeps what was logged.
    void append(Sample sample);
    [[nodiscard]] std::size_t size() const { return chunks_.size() * chunk_size + open_.size(); }
    [[nodiscard]] std::vector<Sample> samples() const;

private:
    class SpillFile;
    struct Chunk {
        std::shared_ptr<const std::vector<Sample>> samples;  ///< Null if it is in the file
        std::size_t offset = 0;
    };

    void seal();

    std::size_t budget_ = std::size_t{32} << 20U;
    std::vector<Chunk> chunks_;
    std::vector<Sample> open_;
    std::shared_ptr<SpillFile> file_;
};

}  // namespace ecell
