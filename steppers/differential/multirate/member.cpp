#include "steppers/differential/multirate/member.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace ecell::multirate {
namespace {

/// A step's polynomial is a fair guess for this many times its width.
constexpr double longest_extrapolation = 6.0;
/// The slope of a sound dense output, over its step, errs by less than this many tolerances.
constexpr double slope_slack = 30.0;
/// How many times larger than a shared component a member's own z may grow.
constexpr double most_cancellation = 8.0;

double slope(const Polynomial& polynomial, double time) {
    const double theta = (time - polynomial.start) / polynomial.width;
    double sum = 0.0;
    for (int k = polynomial.degree; k > 0; --k) {
        sum = sum * theta + k * polynomial.coefficients[k * polynomial.stride];
    }
    return sum / polynomial.width;
}

}  // namespace

/// The member's equations in z alone, with the others' Tracks put in.
class Member::View final : public OdeSystem {
public:
    View(Member& member, const Stretch& stretch, OdeSystem& whole)
        : member_(member), stretch_(stretch), term_(whole.member(member.term_.index)) {}

    void rates(double t, const double* y, double* f) override {
        member_.gather(stretch_, t, y);
        term_.rates(t, member_.arguments_.data(), f);
    }
    void jacobian(double t, const double* y, double* values) override {
        member_.gather(stretch_, t, y);
        term_.jacobian(t, member_.arguments_.data(), values);
    }
    [[nodiscard]] std::span<const double> mass() override { return {}; }
    [[nodiscard]] const LinearAnalysis& analysis() override { return term_.analysis(); }
    [[nodiscard]] double rates_cost() override { return term_.rates_cost(); }
    [[nodiscard]] double jacobian_cost() override { return term_.jacobian_cost(); }

private:
    Member& member_;
    const Stretch& stretch_;
    OdeSystem& term_;
};

Member::Member(std::span<const MultirateMember> all, std::uint32_t own,
               std::span<const std::vector<std::uint32_t>> movers)
    : term_(all[own]),
      integrator_(term_.method->create(term_.settings)),
      absolute_(term_.moved.size()),
      origin_(absolute_.size()),
      change_(absolute_.size()),
      arguments_(absolute_.size() + term_.read.size()),
      work_(3 * absolute_.size()) {
    const std::size_t size = term_.moved.size();
    for (std::uint32_t to = 0; to < arguments_.size(); ++to) {
        const std::uint32_t component = to < size ? term_.moved[to] : term_.read[to - size];
        const std::vector<std::uint32_t>& others = movers[component];
        if (to < size) {
            is_first_mover_.push_back(others.front() == own);
            if (others.size() > 1) {
                shared_.push_back(to);
            }
        }
        for (const std::uint32_t other : others) {
            if (other == own) {
                continue;
            }
            auto source = std::ranges::find(sources_, other, &Source::member);
            source = source == sources_.end() ? sources_.insert(source, {other}) : source;
            const std::vector<std::uint32_t>& moved = all[other].moved;
            const auto from = std::ranges::lower_bound(moved, component) - moved.begin();
            source->links.push_back(
                {static_cast<std::uint32_t>(from), to, to < size || other != others.front()});
        }
    }
}

void Member::transfer(Archive& archive, OdeSystem& whole) {
    integrator_->transfer(archive, whole.member(term_.index));
    archive(is_in_step_, can_extrapolate_, probes_, origin_);
    track_.transfer(archive, origin_.size());
    archive.require(!can_extrapolate_ || track_.size() > 0);
}

void Member::gather(const Stretch& stretch, double time, const double* z) {
    std::fill(std::copy_n(z, origin_.size(), arguments_.begin()), arguments_.end(), 0.0);
    for (const Source& source : sources_) {
        const Member& other = stretch.members[source.member];
        const Interpolant& piece = other.track_.at(time);
        for (const auto& [from, to, is_increment] : source.links) {
            arguments_[to] += piece.value(from, time) - (is_increment ? other.origin_[from] : 0.0);
        }
    }
}

double Member::allowance(std::size_t i, double z) const {
    return absolute_[i] + relative_ * std::abs(z);
}

void Member::begin(const Stretch& stretch, const Tolerance& tolerance, double strictness) {
    // Below this, two runs differ by their rounding.
    constexpr double least_relative = 2e-14;
    relative_ = std::max(strictness * term_.relative_factor * tolerance.relative, least_relative);
    for (std::size_t i = 0; i < origin_.size(); ++i) {
        origin_[i] = stretch.y[term_.moved[i]];
        absolute_[i] = strictness * term_.absolute_factor * tolerance.absolute[term_.moved[i]];
    }
    first_step_ = 0.0;
    stops_.clear();
    std::swap(track_, previous_);
    if (std::exchange(can_extrapolate_, false)) {
        // The last step may be a mere remnant.
        const std::size_t last = previous_.index_at(stretch.start);
        const bool is_remnant =
            last > 0 && previous_.piece(last).width < 0.25 * previous_.piece(last - 1).width;
        const Interpolant& piece = previous_.piece(is_remnant ? last - 1 : last);
        if (stretch.end - stretch.start <= longest_extrapolation * piece.width) {
            track_.extrapolate(piece, origin_, stretch.start, stretch.end);
            return;
        }
    }
    track_.hold(origin_, stretch.start, stretch.end);
}

bool Member::run(const Stretch& stretch, OdeSystem& whole, std::size_t most) {
    if (!std::exchange(is_in_step_, false)) {
        integrator_->restart(stretch.start, origin_.data());
    }
    if (first_step_ > 0.0) {
        // With the same steps, two runs differ by what they have read and by little else.
        integrator_->propose(first_step_);
    }
    std::swap(track_, previous_);
    track_.clear();
    View view(*this, stretch, whole);
    while (integrator_->time() < stretch.end && track_.size() < most) {
        const auto next = std::ranges::upper_bound(stops_, integrator_->time());
        const double stop = next == stops_.end() ? stretch.end : std::min(*next, stretch.end);
        if (integrator_->step(view, {relative_, absolute_}, stop).status != StepOutcome::accepted) {
            return false;
        }
        track_.append(integrator_->interpolant(), integrator_->time());
    }
    first_step_ = track_.size() > 1 ? track_.piece(0).width : 0.0;
    return true;
}

void Member::measure_change(const Stretch& stretch) {
    std::ranges::fill(change_, 0.0);
    const Track& finer = track_.size() >= previous_.size() ? track_ : previous_;
    const int samples = finer.size() > 2 ? 2 : 4;
    double from = stretch.start;
    for (std::size_t k = 0; k < finer.size() && from < stretch.end; ++k) {
        const double to = std::min(finer.end(k), stretch.end);
        for (int sample = 1; sample <= samples; ++sample) {
            const double time = from + (to - from) * sample / samples;
            const Interpolant& now = track_.at(time);
            const Interpolant& before = previous_.at(time);
            for (std::size_t i = 0; i < change_.size(); ++i) {
                const double z = now.value(i, time);
                const double size = std::max(std::abs(z), std::abs(now.coefficients[i]));
                const double change = std::abs(z - before.value(i, time)) / allowance(i, size);
                change_[i] = std::isnan(change) ? std::numeric_limits<double>::infinity()
                                                : std::max(change_[i], change);
            }
        }
        from = to;
    }
}

double Member::change_in(const Source& source) const {
    double largest = 0.0;
    for (const Source::Link& link : source.links) {
        largest = std::max(largest, change_[link.from]);
    }
    return largest;
}

bool Member::has_missed(const Stretch& stretch, OdeSystem& whole, double time, double duration) {
    const Interpolant& piece = track_.at(time);
    if (term_.method->is_fixed_step || time == piece.start) {
        return false;
    }
    const std::size_t size = origin_.size();
    double* const z = work_.data();
    double* const defect = z + size;
    double* const rates = defect + size;
    View view(*this, stretch, whole);
    piece.values(time, z);
    view.rates(time, z, rates);
    ++probes_;
    std::size_t worst = 0;
    double excess = 0.0;
    for (std::size_t i = 0; i < size; ++i) {
        defect[i] = rates[i] - slope(piece.component(i), time);
        const double magnitude = std::max(
            {std::abs(z[i]), std::abs(piece.coefficients[i]), std::abs(rates[i]) * duration});
        const double own = std::abs(defect[i]) * duration / (slope_slack * allowance(i, magnitude));
        if (own > excess) {
            excess = own;
            worst = i;
        }
    }
    if (excess <= 1.0) {
        return false;
    }
    // Stiff rates make a large defect of a small error. A small move then reverses it.
    for (std::size_t i = 0; i < size; ++i) {
        z[i] += defect[i] * duration / excess;
    }
    view.rates(time, z, rates);
    ++probes_;
    return !((rates[worst] - slope(piece.component(worst), time)) * defect[worst] <= 0.0);
}

void Member::stop_at(double time) {
    stops_.insert(std::ranges::upper_bound(stops_, time), time);
}

bool Member::has_cancelled(const Stretch& stretch, std::span<const double> y) const {
    const Interpolant& piece = track_.at(stretch.end);
    return !term_.method->is_fixed_step && std::ranges::any_of(shared_, [&](std::uint32_t i) {
        const double size = std::max(std::abs(origin_[i]), std::abs(y[term_.moved[i]]));
        return allowance(i, piece.value(i, stretch.end)) > most_cancellation * allowance(i, size);
    });
}

void Member::finish(const Stretch& stretch) {
    is_in_step_ = shared_.empty() && integrator_->time() == stretch.end;
    can_extrapolate_ = true;
    // On a poor guess, a slow member may take as many steps as the fastest.
    for (const Member& other : stretch.members) {
        track_.make_room_as(other.track_);
        previous_.make_room_as(other.track_);
    }
}

void Member::contribute(double time, std::span<double> y) const {
    const Interpolant& piece = track_.at(time);
    const bool is_at_end = time == integrator_->time();
    const std::span<const double> end = integrator_->state();
    for (std::size_t i = 0; i < origin_.size(); ++i) {
        const double z = is_at_end ? end[i] : piece.value(i, time);
        double& sum = y[term_.moved[i]];
        sum = is_first_mover_[i] ? z : sum + (z - origin_[i]);
    }
}

void Member::contribute(Interpolant& sum) const {
    const Interpolant& piece = track_.at(sum.start);
    sum.degree = std::max(sum.degree, piece.degree);
    for (std::size_t i = 0; i < origin_.size(); ++i) {
        if (!is_first_mover_[i]) {
            sum.coefficients[term_.moved[i]] -= origin_[i];
        }
        add_expanded(piece.component(i), sum, term_.moved[i]);
    }
}

}  // namespace ecell::multirate
