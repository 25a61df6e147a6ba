#include "steppers/differential/scales.hpp"

#include <algorithm>

#include "libecs/parallel.hpp"

namespace ecell {

Scales::Scales(const std::vector<bool>& regrows, double rtol, std::optional<double> atol)
    : rtol_(rtol),
      atol_(atol),
      units_(regrows.size()),
      peaks_(units_),
      floors_(units_),
      absolute_(units_) {
    references_.reserve(regrows.size());
    newcomers_.reserve(regrows.size());
    for (std::uint32_t i = 0; i < regrows.size(); ++i) {
        if (regrows[i]) {
            regrowing_.push_back(i);
        }
    }
}

void Scales::start(std::span<const double> units, std::span<const double> y,
                   std::span<const double> f) {
    references_.clear();
    least_.reset();
    newcomers_.clear();
    for (std::uint32_t i = 0; i < y.size(); ++i) {
        units_[i] = std::isnormal(units[i]) ? std::abs(units[i]) : 1.0;
        const double size = y[i] != 0.0 ? std::abs(y[i]) : instant * std::abs(f[i]);
        peaks_[i] = std::isfinite(size) ? size : 0.0;
        if (peaks_[i] > 0.0) {
            references_.push_back(i);
        }
        if (y[i] == 0.0) {
            newcomers_.push_back(i);
        }
        absolute_[i] = std::max(atol_.value_or(0.0) * units_[i], 1e-290);
    }
    observe(y);
}

void Scales::tighten() {
    rtol_ = std::max(0.1 * rtol_, std::min(rtol_, 1e-12));
}

void Scales::transfer(Archive& archive) {
    archive(rtol_, units_, peaks_, floors_, absolute_);
    archive.indices(references_, units_.size());
    archive.indices(newcomers_, units_.size());
    least_.reset();
}

void Scales::adopt_largest() {
    std::uint32_t largest = 0;
    for (std::uint32_t i = 0; i < peaks_.size(); ++i) {
        largest = peaks_[i] * units_[largest] > peaks_[largest] * units_[i] ? i : largest;
    }
    if (peaks_[largest] > 0.0) {
        references_.push_back(largest);
    }
}

double Scales::smallest_reference() {
    if (references_.empty()) {
        return 0.0;
    }
    const auto size = [this](std::uint32_t i) { return peaks_[i] / units_[i]; };
    // Peaks only rise, so the smallest stays so until its own does.
    if (!least_ || peaks_[least_->first] != least_->second) {
        std::uint32_t least = references_.front();
        double smallest = size(least);
        for (const std::uint32_t i : references_) {
            least = size(i) < smallest ? i : least;
            smallest = std::min(smallest, size(i));
        }
        least_ = {least, peaks_[least]};
    }
    return size(least_->first);
}

void Scales::observe(std::span<const double> y) {
    if (atol_) {
        return;
    }
    for_ranges(y.size(), [this, y](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i < last; ++i) {
            peaks_[i] = std::max(peaks_[i], std::abs(y[i]));
        }
    });
    if (references_.empty()) {
        adopt_largest();
    }
    const double part = std::max(depth * rtol_, residue);
    const double expected = std::max(newcomer * smallest_reference(), vanishing);
    for_ranges(y.size(), [this, part, expected](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i < last; ++i) {
            absolute_[i] = std::max(part * std::max(peaks_[i], expected * units_[i]), floors_[i]);
        }
    });
    for (const std::uint32_t i : regrowing_) {
        // What has never risen above its tolerance is noise, which has no digits to keep.
        const bool has_appeared = peaks_[i] > part * expected * units_[i];
        if (const double size = headroom * y[i]; has_appeared && size > 0.0 && size < peaks_[i]) {
            absolute_[i] = std::max(part * std::max(size, trace * peaks_[i]), floors_[i]);
        }
    }
}

bool Scales::allow_for_rounding(std::span<const double> gross_rates, double elapsed,
                                std::uint64_t steps, bool is_struggling) {
    if (atol_) {
        return false;
    }
    double largest = 0.0;
    for (std::size_t i = 0; i < peaks_.size(); ++i) {
        largest = std::max(largest, peaks_[i] / units_[i]);
    }
    bool has_changed = false;
    double worst = 0.0;
    for (std::size_t i = 0; i < peaks_.size(); ++i) {
        // What cannot even start is the rounding error of its algebraic equations.
        const double turnover = elapsed > 0.0 ? gross_rates[i] * elapsed : HUGE_VAL;
        const double noise = residue * std::min(turnover, largest * units_[i]);
        // The rounding error of a mean step is near all that the step may err.
        const bool limits_steps =
            steps > 0 && allowance(i, peaks_[i]) * static_cast<double>(steps) < 10.0 * noise;
        if ((is_struggling || limits_steps || peaks_[i] < 100.0 * noise) &&
            2.0 * absolute_[i] < noise) {
            absolute_[i] = floors_[i] = noise;
            has_changed = true;
            if (std::ranges::binary_search(newcomers_, i)) {
                worst = std::max(worst, noise / units_[i]);
            }
        }
    }
    // The noise of one newcomer flows on into others, whose own rates do not show it.
    for (const std::uint32_t i : newcomers_) {
        floors_[i] = std::max(floors_[i], worst * units_[i]);
        absolute_[i] = std::max(absolute_[i], floors_[i]);
    }
    return has_changed;
}

double Scales::distance(std::span<const double> a, std::span<const double> b) const {
    double largest = 0.0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        largest = std::max(largest, std::abs(a[i] - b[i]) / allowance(i, b[i]));
    }
    return largest;
}

}  // namespace ecell
