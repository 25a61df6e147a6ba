// The installed header's classes, which forward to the facade. Their types are their own, so that
// the kernel's may change.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "libecs/log/diagnostics.hpp"
#include "libecs/memory.hpp"
#include "libemc/grid.hpp"
#include "libemc/simulator.hpp"
// Last, so that the names in the headers above have one meaning.
#include "libemc/include/ecell/simulator.hpp"

namespace ecell::v1 {
namespace {

constexpr std::size_t default_points = 101;

[[noreturn]] void refuse(std::string problem, std::string fix) {
    throw ecell::ModelError({.problem = std::move(problem), .fix = std::move(fix)});
}

Result outward(ecell::Result result) {
    return {std::move(result.time), std::move(result.columns), std::move(result.values),
            result.stats.seed};
}

/// Calls `action`, and turns the kernel's errors into the header's.
template <class Action>
auto translated(const Action& action) {
    try {
        return action();
    } catch (const IncompleteResult& error) {
        throw SimulationError(error.what(), error.details().time, outward(error.result()));
    } catch (const ecell::SimulationError& error) {
        throw SimulationError(error.what(), error.details().time, {});
    } catch (const ecell::ModelError& error) {
        throw ModelError(error.what());
    } catch (const ecell::Error& error) {
        throw Error(error.what());
    }
}

ecell::Options inward(const Options& options) {
    return {.method = options.method,
            .assign = options.assign,
            .rtol = options.rtol,
            .atol = options.atol,
            .step = options.step,
            .max_step = options.max_step,
            .max_steps = options.max_steps,
            .seed = options.seed,
            .device = options.device,
            .threads = options.threads};
}

std::vector<double> output_times(const Request& request, double start) {
    if (!request.times.empty()) {
        if (request.duration || request.points) {
            refuse("times cannot be given with duration or points", "leave one out");
        }
        return request.times;
    }
    if (!request.duration) {
        refuse("there is no output grid", "give a duration, or a list of times");
    }
    const double duration = *request.duration;
    if (!(duration >= 0.0 && std::isfinite(duration))) {
        refuse(fmt::format("the duration cannot be {}", duration), "give 0 or a number above it");
    }
    const std::size_t points = request.points.value_or(default_points);
    if (const std::size_t least = duration > 0.0 ? 2 : 1; points < least) {
        refuse(fmt::format("points cannot be {}", points), fmt::format("give {} or more", least));
    }
    require_memory(sizeof(double) * static_cast<double>(points), "its result");
    return uniform_grid(start, duration, points);
}

ecell::Request inward(const Request& request, double start) {
    return {.times = output_times(request, start),
            .select = request.select.empty() ? std::nullopt : std::optional(request.select),
            .set = {request.set.begin(), request.set.end()},
            .options = inward(request.options),
            .progress = request.progress};
}

ecell::Batch inward(const Batch& batch) {
    if (!batch.runs && batch.scan.empty()) {
        refuse("the number of runs is unknown", "give runs, or values to scan");
    }
    return {.runs = batch.runs ? *batch.runs : batch.scan.begin()->second.size(),
            .scan = {batch.scan.begin(), batch.scan.end()},
            .keep = batch.keep};
}

}  // namespace

std::vector<double> Result::column(std::string_view name) const {
    const auto found = std::ranges::find(columns, name);
    if (found == columns.end()) {
        translated(
            [&] { refuse(fmt::format("the result has no column '{}'", name), "select it"); });
    }
    std::vector<double> numbers;
    for (std::size_t i = found - columns.begin(); i < values.size(); i += columns.size()) {
        numbers.push_back(values[i]);
    }
    return numbers;
}

SimulationError::SimulationError(const std::string& message, double time, Result result)
    : Error(message), time_(time), result_(std::make_shared<const Result>(std::move(result))) {}

struct Simulator::Impl {
    ecell::Simulator model;

    /// The Simulator around what `make` returns.
    template <class Make>
    static Simulator around(const Make& make) {
        return Simulator(std::make_unique<Impl>(Impl{translated(make)}));
    }
};

Simulator Simulator::load(const std::filesystem::path& path, const PluginPath& plugin_path) {
    return Impl::around([&] { return ecell::Simulator::load(path, find_classes(plugin_path)); });
}

Simulator Simulator::parse(std::string_view text, const PluginPath& plugin_path) {
    return Impl::around([&] { return ecell::Simulator::parse(text, find_classes(plugin_path)); });
}

Simulator::Simulator(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Simulator::Simulator(const Simulator& other)
    : Simulator(Impl::around([&] { return other.impl_->model; })) {}
Simulator::Simulator(Simulator&& other) noexcept = default;
Simulator& Simulator::operator=(Simulator&& other) noexcept = default;
Simulator::~Simulator() = default;

Simulator& Simulator::operator=(const Simulator& other) {
    return *this = Simulator(other);
}

void Simulator::save(const std::filesystem::path& path) {
    translated([&] { impl_->model.save(path); });
}

void Simulator::configure(const Options& options) {
    translated([&] { impl_->model.configure(inward(options)); });
}

Result Simulator::simulate(const Request& request) {
    return outward(translated([&] { return impl_->model.simulate(inward(request, time())); }));
}

Ensemble Simulator::ensemble(const Request& request, const Batch& batch) {
    ecell::Ensemble runs =
        translated([&] { return impl_->model.ensemble(inward(request, time()), inward(batch)); });
    return {runs.runs, outward(std::move(runs.mean)), outward(std::move(runs.deviation)),
            std::move(runs.values), std::move(runs.errors)};
}

void Simulator::run(double duration, const Progress& progress) {
    translated([&] { impl_->model.run(duration, progress); });
}

void Simulator::step(std::uint64_t count) {
    translated([&] { impl_->model.step(count); });
}

double Simulator::time() const {
    return impl_->model.time();
}

void Simulator::reset() {
    translated([&] { impl_->model.reset(); });
}

std::vector<std::string> Simulator::names() const {
    return translated([&] { return impl_->model.names(); });
}

double Simulator::get(std::string_view name) {
    return translated([&] { return impl_->model.get(name).as_real(); });
}

void Simulator::set(std::string_view name, double value) {
    translated([&] { impl_->model.set(name, value); });
}

void redirect_messages(std::function<void(Severity, std::string_view)> receiver) {
    if (!receiver) {
        return redirect_reports({});
    }
    redirect_reports([receiver = std::move(receiver)](ecell::Severity level,
                                                      std::string_view text) {
        receiver(level == ecell::Severity::warning ? Severity::warning : Severity::notice, text);
    });
}

}  // namespace ecell::v1
