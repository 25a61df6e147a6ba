#include "steppers/stochastic/envelope.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace ecell {
namespace {

constexpr double most_waste = 2.0;
constexpr int most_rejections = 8;
/// A stretch of negative propensity can go unnoticed only if its integral is below 2 / this.
constexpr double weight_of_negatives = 1000.0;

/// No window needs to be narrower than the resolution of time.
double least_width(double time) {
    return std::max(4.0 * std::numeric_limits<double>::epsilon() * std::abs(time), 1e-100);
}

}  // namespace

Envelope::Envelope(const Channels& channels)
    : channels_(&channels),
      inputs_(channels.varying_inputs.size()),
      ranges_(2 * channels.varying.size()),
      peaks_(channels.varying.size()),
      end_(channels.bounds ? -never : never) {}

void Envelope::transfer(Archive& archive) {
    if (!channels_->bounds) {
        return;
    }
    for (Interval& range : ranges_) {
        archive(range.lo, range.hi);
    }
    archive(peaks_, end_, width_, rejections_, hides_fault_);
    if (BadPropensity* const fault = archive.present(fault_)) {
        fault->transfer(archive, *channels_);
    }
}

void Envelope::close(double time) {
    if (channels_->bounds) {
        end_ = time;
        fault_.reset();
    }
}

/// An integrator leaves a quantity that should be zero a little to either side of it. A factor
/// that is negative by no more than that counts as zero.
double Envelope::tolerance(std::size_t k) const {
    const std::vector<Slot>& inputs = channels_->varying_inputs;
    const bool is_integrated = !inputs.empty() && inputs.back() != time_slot;
    return is_integrated ? 1e-9 + 1e-4 * peaks_[k] : 1e-14 + 1e-12 * peaks_[k];
}

bool Envelope::is_suspect(std::size_t k) const {
    const Interval factor = ranges_[2 * k];
    return !(factor.lo >= -tolerance(k) && factor.hi < never) || ranges_[2 * k + 1].hi != 0.0;
}

double Envelope::measure(Context& context, const Mixture& mixture, double from, double to) {
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
        inputs_[i] = context.bound(channels_->varying_inputs[i], from, to);
    }
    channels_->bounds->run(  // NOLINT(bugprone-unchecked-optional-access): windows imply bounds
        {inputs_.data(), mixture.counts(), ranges_.data(), &context.host()}, memory_);
    double waste = 0.0;
    for (std::size_t k = 0; k < peaks_.size(); ++k) {
        const auto [lo, hi] = ranges_[2 * k];
        const double weight = mixture.weight(channels_->varying[k]);
        if (weight > 0.0 && lo < hi) {
            waste += weight * (hi - lo + weight_of_negatives * std::max(-lo - tolerance(k), 0.0));
        }
    }
    return waste * (to - from);
}

void Envelope::open(Context& context, Mixture& mixture, double from, double horizon) {
    const double least = least_width(from);
    while (true) {
        width_ = std::max(width_, least);
        end_ = std::min(from + width_, horizon);
        const double waste = measure(context, mixture, from, end_);
        const double width = std::min(width_, end_ - from);
        if (waste <= most_waste || width <= least) {
            width_ = std::max(
                width_,
                width * (waste < most_waste / 16 ? 4.0 : (waste < most_waste / 4 ? 2.0 : 1.0)));
            break;
        }
        // Where a factor is smooth, waste grows with the square of the width.
        width_ = width / (waste < never ? std::sqrt(waste) : 256.0);
    }
    fault_.reset();
    hides_fault_ = false;
    rejections_ = 0;
    for (std::size_t k = 0; k < peaks_.size(); ++k) {
        const std::uint32_t channel = channels_->varying[k];
        double& bound = ranges_[2 * k].hi;
        if (is_suspect(k) && mixture.weight(channel) > 0.0) {
            find_fault(context, mixture, k, from);
            // Only a window as narrow as can be is left with no finite bound.
            bound = bound == never ? std::max(factor_at(context, mixture, k, from),
                                              factor_at(context, mixture, k, end_))
                                   : bound;
        } else if (is_suspect(k)) {
            hides_fault_ = true;
        }
        peaks_[k] = ranges_[2 * k].lo < never ? std::max(peaks_[k], ranges_[2 * k].lo) : peaks_[k];
        mixture.set_bound(channel, bound);
    }
}

double Envelope::factor_at(Context& context, Mixture& mixture, std::size_t k, double time) {
    const std::uint32_t channel = channels_->varying[k];
    context.peek(time);
    double factor = mixture.evaluate(channel);
    if (std::isnan(factor)) {
        // A fractional power of what should be zero: see `tolerance`.
        for (const Slot slot : channels_->varying_inputs) {
            double& value = mixture.counts()[slot];
            value = value < 0.0 && value > -1e-6 ? 0.0 : value;
        }
        factor = mixture.evaluate(channel);
    }
    context.peek(context.time());
    peaks_[k] = factor < never ? std::max(peaks_[k], factor) : peaks_[k];
    return factor < 0.0 && factor >= -tolerance(k) ? 0.0 : factor;
}

/// Ends the window where a factor turns invalid, if it is so at either end.
void Envelope::find_fault(Context& context, Mixture& mixture, std::size_t k, double from) {
    double bad = from;
    double value = factor_at(context, mixture, k, from);
    if (is_propensity(value)) {
        bad = end_;
        value = factor_at(context, mixture, k, bad);
    }
    if (is_propensity(value)) {
        return;
    }
    for (double good = from; bad - good > least_width(bad);) {
        const double middle = good + (bad - good) / 2.0;
        if (const double found = factor_at(context, mixture, k, middle); is_propensity(found)) {
            good = middle;
        } else {
            bad = middle;
            value = found;
        }
    }
    end_ = bad;
    fault_ = {channels_->varying[k], value * mixture.weight(channels_->varying[k])};
}

bool Envelope::admits(Context& context, Mixture& mixture, std::uint32_t channel, double time,
                      double uniform) {
    const std::vector<std::uint32_t>& varying = channels_->varying;
    const auto k =
        static_cast<std::size_t>(std::ranges::lower_bound(varying, channel) - varying.begin());
    const double height = uniform * std::min(ranges_[2 * k].hi, Mixture::largest_factor);
    if (height < ranges_[2 * k].lo && ranges_[2 * k + 1].hi == 0.0) {
        return true;
    }
    const double factor = factor_at(context, mixture, k, time);
    if (!is_propensity(factor)) {
        end_ = time;
        fault_ = {channel, factor * mixture.weight(channel)};
        return false;
    }
    if (height < factor) {
        return true;
    }
    // The counts have grown since the window was chosen.
    if (++rejections_ > most_rejections) {
        close(time);
    }
    return false;
}

}  // namespace ecell
