#include "steppers/device/ode/integrator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "steppers/differential/differential_flow.hpp"
#include "steppers/differential/integrators/limits.hpp"

namespace ecell::device {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();
/// Short enough that a system near rest does not leap over what a forcing does later.
constexpr double first_step = 1e-6;
/// A run that needs more in a row near the resolution of time is going nowhere.
constexpr int most_unresolved_attempts = 2000;
constexpr std::size_t gathered_rows = 1 + Vector::stages - Vector::dense;

constexpr std::array known_methods{
    Method{.name = "ode", .may_be_implicit = true},
    Method{.name = "bdf", .may_be_explicit = false, .may_be_implicit = true},
    Method{"dopri5"},
    Method{"rk23", &ode::bogacki_shampine},
    Method{"rkf45", &ode::fehlberg},
    Method{"fehlberg", &ode::fehlberg},
    Method{"rkck", &ode::cash_karp},
    Method{"cash-karp", &ode::cash_karp},
};

std::optional<std::size_t> first_not_finite(std::span<const double> values) {
    const auto found = std::ranges::find_if(values, [](double x) { return !std::isfinite(x); });
    return found == values.end() ? std::nullopt
                                 : std::optional<std::size_t>(found - values.begin());
}

}  // namespace

std::span<const Method> methods() {
    return known_methods;
}

Integrator::Integrator(const System& system, const Method& method, double rtol, double max_step)
    : method_(&method),
      max_step_(std::min(max_step, ode::longest_step)),
      work_(system, rtol),
      explicit_(work_, *method.table),
      is_stiff_(!method.may_be_explicit),
      was_implicit_(is_stiff_) {
    if (const std::size_t count = system.equations().denominators.size(); count > 0) {
        denominators_.emplace(work_.queue, system.denominators());
        kept_denominators_ = work_.queue.zeros(2 * count);
    }
}

void Integrator::transfer(Archive& archive) {
    archive(work_, explicit_, judge_, is_stiff_, was_implicit_, time_, h_, unresolved_attempts_,
            span_.start, span_.width, span_.end, kept_denominators_);
    archive.within(degree_, Vector::stages - Vector::dense - 1);
    archive.within(kept_half_, 1);
    if (Bdf* const bdf = archive.present(bdf_, work_)) {
        archive(*bdf);
    }
    if (denominators_) {
        archive(*denominators_);
    }
    archive(work_.queue);
}

void Integrator::write_state(std::span<const double> y, std::size_t first) {
    work_.write(work_.y, y, first);
}

void Integrator::write_tolerance(std::span<const double> absolute) {
    work_.write(Vector::absolute, absolute);
}

void Integrator::restart(double t) {
    time_ = t;
    explicit_.restart();
    if (bdf_) {
        bdf_->restart();
    }
}

void Integrator::interpolate(double t, int vector) {
    work_.launch(Task::interpolate, degree_, (t - span_.start) / span_.width, vector);
}

void Integrator::rewind(double t) {
    interpolate(t, work_.y);
    restart(t);
}

StepOutcome Integrator::step(double stop) {
    StepOutcome::Status status = try_step(stop);
    if (status != StepOutcome::accepted && !is_stiff_ && method_->may_be_implicit) {
        // Explicit stages overshoot, as to just below 0 under a root, or stability holds their step
        // below the resolution of time. BDF need not.
        change_method();
        status = try_step(stop);
    }
    if (status == StepOutcome::accepted) {
        return {};
    }
    const StepOutcome outcome{status, status == StepOutcome::not_finite ? culprit() : 0};
    restart(time_);
    return outcome;
}

/// Steps that t cannot resolve are taken with time standing still. This carries a fast transient at
/// a late time, at a slip of under 1e-12 t, and soon runs out at a singularity.
StepOutcome::Status Integrator::try_step(double stop) {
    const double t = time_;
    const double resolution = 2.0 * epsilon * std::abs(t);
    h_ = h_ > 0.0 ? h_ : std::max(first_step, 50.0 * resolution);
    StepOutcome::Status failure = StepOutcome::collapsed;
    for (double slip = 0.0;;) {
        const double h = std::min(h_, max_step_);
        const bool is_resolved = h > 8.0 * resolution;
        unresolved_attempts_ += is_resolved ? 0 : 1;
        if (!(h >= std::max(ode::shortest_step, 4.0 * epsilon * slip)) ||
            unresolved_attempts_ > most_unresolved_attempts) {
            h_ = 0.0;
            unresolved_attempts_ = 0;
            return failure;
        }
        const double end = h < resolution ? t : std::min(t + h, stop);
        const ode::Span span{t, end > t ? end - t : h, end};
        const auto [status, next_width] = attempt(span);
        if (status != StepOutcome::accepted) {
            ++work_.counts.rejected_steps;
            failure = status;
            h_ = std::min(next_width, 0.9 * h);
            continue;
        }
        h_ = end == stop ? std::max(h_, next_width) : next_width;
        work_.y = 1 - work_.y;
        if (end > t) {
            unresolved_attempts_ = is_resolved ? 0 : unresolved_attempts_;
            accept(span);
            return status;
        }
        slip += h;
    }
}

void Integrator::change_method() {
    is_stiff_ = !is_stiff_;
    ++work_.counts.method_switches;
}

/// A branch may have no value beyond its switch, as sqrt(x) where x > 0. A step has to get there
/// all the same for the switch to be found, so it then sees the other branch.
ode::Attempt Integrator::attempt(const ode::Span& span) {
    if (std::exchange(work_.is_live, false)) {
        explicit_.restart();
    }
    const ode::Attempt held = attempt_by_method(span);
    if (held.status != StepOutcome::not_finite || work_.parameters.switches.empty()) {
        return held;
    }
    work_.is_live = true;
    explicit_.restart();
    return attempt_by_method(span);
}

ode::Attempt Integrator::attempt_by_method(const ode::Span& span) {
    const bool is_implicit = is_stiff_ && span.width >= ode::shortest_step;
    if (std::exchange(was_implicit_, is_implicit) != is_implicit) {
        restart(time_);  // The two share their vectors
    }
    if (is_implicit && !bdf_) {
        bdf_.emplace(work_);
    }
    return is_implicit ? bdf_->attempt(work_, span) : explicit_.attempt(work_, span);
}

void Integrator::accept(const ode::Span& span) {
    ++work_.counts.steps;
    time_ = span.end;
    span_ = span;
    degree_ = was_implicit_ ? bdf_->degree() : RungeKutta::degree;
    if (!method_->may_be_explicit || !method_->may_be_implicit || was_implicit_ != is_stiff_) {
        return;
    }
    // The diagonal is near the eigenvalues of most networks.
    const auto radius = [&] { return bdf_->gmres().largest_diagonal(work_); };
    const StiffnessJudge::Mark now{span.start, work_.queue.effort()};
    if (is_stiff_
            ? judge_.turns_mild(now, radius)
            : judge_.turns_stiff(now, span.width * explicit_.spectral_radius(), work_.relative)) {
        change_method();
    }
}

/// A NaN spreads from stage to stage, so its source shows only in the first that has one.
std::size_t Integrator::culprit() {
    std::vector<double> latest(work_.size);
    std::vector<double> values(work_.size);
    work_.queue.read(work_.rates().cells(), work_.rates().output(), latest);
    read_rates(values);
    for (int s = 1; !first_not_finite(values) && !was_implicit_ && s < explicit_.table().stages;
         ++s) {
        work_.read(Vector::stages + s, values);
    }
    if (!first_not_finite(values)) {
        values = latest;
    }
    if (!first_not_finite(values)) {
        work_.read(Vector::error, values);
    }
    const auto largest = std::ranges::max_element(values, {}, [](double x) { return std::abs(x); });
    return first_not_finite(values).value_or(largest - values.begin());
}

void Integrator::read_state_at(double t, std::span<double> y) {
    interpolate(t, Vector::scratch);
    work_.read(Vector::scratch, y);
}

void Integrator::read_rates(std::span<double> f) {
    explicit_.restart();
    work_.evaluate(work_.rates(), time_, work_.y);
    work_.queue.read(work_.rates().cells(), work_.rates().output(), f);
}

void Integrator::watch(const std::vector<int>& components) {
    watched_count_ = static_cast<int>(components.size());
    watched_ = work_.queue.upload(components);
    received_.resize(gathered_rows * components.size());
    gathered_ = work_.queue.allocate(received_.size());
}

std::span<const double> Integrator::read_watched() {
    const std::span part = std::span(received_).first((degree_ + 2) * std::size_t(watched_count_));
    if (!part.empty()) {
        work_.queue.launch(
            Task::gather, work_.queue.grid(watched_count_),
            {work_.vectors, work_.stride, work_.y, degree_, watched_, watched_count_, gathered_});
        work_.queue.read(gathered_, 0, part);
    }
    return part;
}

bool Integrator::denominators_change() {
    if (!denominators_) {
        return false;
    }
    work_.evaluate(*denominators_, time_, work_.y);
    const int count = index_of(work_.system->equations().denominators.size());
    const Grid grid = work_.queue.grid(count);
    work_.queue.launch(Task::compare_signs, grid,
                       {denominators_->cells(), denominators_->output(), count, kept_denominators_,
                        kept_half_ * count, (1 - kept_half_) * count, work_.queue.parts()});
    return work_.queue.results(grid, 0, 1)[0] > 0.0;
}

std::string Integrator::method() const {
    return std::string(was_implicit_ ? "bdf" : explicit_.table().name) + " on " +
           work_.queue.machine().executor->info().id;
}

void Integrator::add_counts(Counts& counts) const {
    add_integrator_counts(work_.counts, counts);
    const Queue::Traffic& traffic = work_.queue.traffic();
    counts["linear_iterations"] += bdf_ ? bdf_->gmres().iterations() : 0;
    counts["launches"] += traffic.launches;
    counts["device_reads"] += traffic.reads;
    counts["bytes_to_device"] += traffic.bytes_to_device;
    counts["bytes_from_device"] += traffic.bytes_from_device;
}

}  // namespace ecell::device
