#include "libemc/hybrid/rounding.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "libecs/sorted.hpp"

namespace ecell {
namespace {

/// Sizes of changes are small whole numbers, so anything below this has cancelled.
constexpr double negligible = 1e-9;

/// One of the two whole numbers around x, with the mean x.
double round_at_random(double x, RandomStream& random) {
    const double below = std::floor(x);
    return x != below && random.uniform() < x - below ? below + 1.0 : below;
}

/// Gaussian elimination: each direction that is used leaves the earlier pivots as they are.
class Elimination {
public:
    explicit Elimination(std::size_t slots) : sum_(slots) {}

    [[nodiscard]] std::size_t rank() const { return basis_.size(); }

    [[nodiscard]] Direction reduce(const Direction& direction) {
        add(direction, 1.0);
        for (const Direction& earlier : basis_) {
            const auto [pivot, size] = earlier.front();
            if (std::abs(sum_[pivot]) > negligible) {
                add(earlier, -sum_[pivot] / size);
            }
        }
        Direction rest;
        for (const Slot slot : touched_) {
            if (const double size = std::exchange(sum_[slot], 0.0); std::abs(size) > negligible) {
                rest.emplace_back(slot, size);
            }
        }
        touched_.clear();
        return rest;
    }

    /// Its first slot is its pivot.
    void keep(Direction direction) { basis_.push_back(std::move(direction)); }

private:
    void add(const Direction& direction, double factor) {
        for (const auto& [slot, size] : direction) {
            sum_[slot] += factor * size;
            touched_.push_back(slot);
        }
    }

    std::vector<Direction> basis_;
    std::vector<double> sum_;
    std::vector<Slot> touched_;
};

/// Moves along `direction` until its first slot is whole.
void round_first(const Direction& direction, std::span<double> values, RandomStream& random) {
    const auto [pivot, pivot_size] = direction.front();
    const double x = values[pivot];
    // Both outcomes have to be possible, or the choice between them would be biased.
    for (const double whole : {std::floor(x), std::ceil(x)}) {
        for (const auto& [slot, size] : direction) {
            if (values[slot] + size / pivot_size * (whole - x) < 0.0) {
                values[pivot] = round_at_random(x, random);
                return;
            }
        }
    }
    const double whole = round_at_random(x, random);
    for (const auto& [slot, size] : direction) {
        values[slot] += size / pivot_size * (whole - x);
    }
    values[pivot] = whole;
}

}  // namespace

void round_along(std::span<const Direction> directions, const std::vector<bool>& is_exempt,
                 std::span<double> values, RandomStream& random) {
    std::vector<Slot> counts;
    for (const Direction& direction : directions) {
        for (const auto& [slot, size] : direction) {
            if (!is_exempt[slot]) {
                counts.push_back(slot);
            }
        }
    }
    sort_unique(counts);
    Elimination elimination(values.size());
    for (std::size_t j = 0; j < directions.size() && elimination.rank() < counts.size(); ++j) {
        Direction direction = elimination.reduce(directions[j]);
        // In 2 A -> B, a whole B makes A whole, but not the other way round.
        std::ranges::sort(direction, {}, [&](const std::pair<Slot, double>& change) {
            const auto [slot, size] = change;
            return std::tuple(static_cast<bool>(is_exempt[slot]), std::abs(size), values[slot],
                              slot);
        });
        if (!direction.empty() && !is_exempt[direction.front().first]) {
            round_first(direction, values, random);
            elimination.keep(std::move(direction));
        }
    }
    for (const Slot slot : counts) {
        values[slot] = round_at_random(values[slot], random);
    }
}

}  // namespace ecell
