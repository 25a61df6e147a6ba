#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <mutex>
#include <span>
#include <utility>
#include <vector>

namespace ecell {

/// The running mean and sum of squared deviations of each element of some equally long samples.
class Moments {
public:
    explicit Moments(std::size_t size = 0) : mean_(size), squares_(size) {}

    void add(std::span<const double> sample);
    /// Takes in the samples of `other`, as if they had come after these.
    void merge(const Moments& other);

    /// NaN without a sample.
    [[nodiscard]] std::vector<double> mean() const;
    /// The sample standard deviation; NaN with fewer than two samples.
    [[nodiscard]] std::vector<double> deviation() const;

private:
    std::uint64_t count_ = 0;
    std::vector<double> mean_;
    std::vector<double> squares_;
};

/// Merges numbered leaves along one fixed binary tree, so that the rounding of the total does not
/// depend on the order in which they arrive. Only nodes that await their sibling are held: about
/// log2(leaves) for each thread.
class MomentsTree {
public:
    explicit MomentsTree(std::uint64_t leaves) : leaves_(leaves) {}

    /// Safe on any thread.
    void insert(std::uint64_t leaf, Moments moments);
    /// @pre Every leaf has been inserted.
    [[nodiscard]] const Moments& total() const { return total_; }

private:
    std::uint64_t leaves_;
    std::mutex mutex_;
    std::map<std::pair<int, std::uint64_t>, Moments> waiting_;  ///< By level and position
    Moments total_;
};

}  // namespace ecell
