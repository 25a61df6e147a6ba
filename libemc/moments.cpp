#include "libemc/moments.hpp"

#include <cassert>
#include <cmath>
#include <limits>

namespace ecell {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

}  // namespace

// Welford (1962), Technometrics 4:419. Unlike a sum of squares, it keeps a small spread about a
// large mean.
void Moments::add(std::span<const double> sample) {
    assert(sample.size() == mean_.size());
    const double weight = 1.0 / static_cast<double>(++count_);
    for (std::size_t i = 0; i < sample.size(); ++i) {
        const double delta = sample[i] - mean_[i];
        mean_[i] += weight * delta;
        squares_[i] += delta * (sample[i] - mean_[i]);
    }
}

// S = S_a + S_b + (mean_b - mean_a)^2 n_a n_b / n. Chan, Golub & LeVeque (1983), Am. Stat. 37:242.
void Moments::merge(const Moments& other) {
    if (other.count_ == 0) {
        return;
    }
    if (count_ == 0) {
        *this = other;
        return;
    }
    const double share =
        static_cast<double>(other.count_) / static_cast<double>(count_ + other.count_);
    const double weight = static_cast<double>(count_) * share;
    for (std::size_t i = 0; i < mean_.size(); ++i) {
        const double delta = other.mean_[i] - mean_[i];
        mean_[i] += share * delta;
        squares_[i] += other.squares_[i] + weight * delta * delta;
    }
    count_ += other.count_;
}

std::vector<double> Moments::mean() const {
    return count_ > 0 ? mean_ : std::vector<double>(mean_.size(), not_a_number);
}

std::vector<double> Moments::deviation() const {
    std::vector<double> deviation(squares_.size(), not_a_number);
    for (std::size_t i = 0; count_ > 1 && i < deviation.size(); ++i) {
        deviation[i] = std::sqrt(squares_[i] / static_cast<double>(count_ - 1));
    }
    return deviation;
}

void MomentsTree::insert(std::uint64_t leaf, Moments moments) {
    std::uint64_t position = leaf;
    for (int level = 0; (leaves_ - 1) >> level > 0; ++level, position /= 2) {
        const std::uint64_t sibling = position ^ 1U;
        if (sibling > (leaves_ - 1) >> level) {
            continue;
        }
        std::unique_lock lock(mutex_);
        auto other = waiting_.extract({level, sibling});
        if (other.empty()) {
            waiting_.emplace(std::pair(level, position), std::move(moments));
            return;
        }
        lock.unlock();
        if (sibling < position) {
            std::swap(moments, other.mapped());
        }
        moments.merge(other.mapped());
    }
    total_ = std::move(moments);
}

}  // namespace ecell
