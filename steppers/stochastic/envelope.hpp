#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "libecs/schedule/context.hpp"
#include "steppers/stochastic/mixture.hpp"

namespace ecell {

/// Upper bounds, over one window of time after another, on the factors that vary between jumps.
///
/// Candidates drawn against a bound, and kept with probability factor / bound, are exactly the
/// firings of the varying propensity (Lewis & Shedler 1979). Windows are as wide as they can be
/// while few candidates are lost in each. All calls may look ahead of the committed time.
class Envelope {
public:
    explicit Envelope(const Channels& channels);
    void transfer(Archive& archive);

    /// The bounds hold before this time, which is `never` if no factor varies.
    [[nodiscard]] double end() const { return end_; }
    /// A factor that is no propensity at `end`.
    [[nodiscard]] const std::optional<BadPropensity>& fault() const { return fault_; }
    /// Whether a factor may be invalid in this window, and only a lack of reactants excuses it.
    [[nodiscard]] bool hides_fault() const { return hides_fault_; }

    /// Ends the window early, since what the factors read has changed.
    void close(double time);
    /// Gives `mixture` its bounds for a window that starts at `from` and ends by `horizon`.
    void open(Context& context, Mixture& mixture, double from, double horizon);
    /// Decides on a candidate, given a uniform variate. If it is invalid, the window ends there.
    [[nodiscard]] bool admits(Context& context, Mixture& mixture, std::uint32_t channel,
                              double time, double uniform);

private:
    /// Bounds the factors, and returns about how many candidates the window would lose.
    double measure(Context& context, const Mixture& mixture, double from, double to);
    [[nodiscard]] double tolerance(std::size_t k) const;
    [[nodiscard]] bool is_suspect(std::size_t k) const;
    [[nodiscard]] double factor_at(Context& context, Mixture& mixture, std::size_t k, double time);
    void find_fault(Context& context, Mixture& mixture, std::size_t k, double from);

    const Channels* channels_;
    std::vector<Interval> inputs_;
    std::vector<Interval> ranges_;  ///< Two for each varying channel, as Channels::bounds gives
    IntervalEvaluator::Memory memory_;
    std::vector<double> peaks_;  ///< The most that each factor is known to have been
    double end_;
    double width_ = 1.0;
    int rejections_ = 0;
    std::optional<BadPropensity> fault_;
    bool hides_fault_ = false;
};

}  // namespace ecell
