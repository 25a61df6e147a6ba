#include <fmt/core.h>
#include <sys/mman.h>

#include <algorithm>
#include <limits>
#include <thread>
#include <utility>

#ifdef __linux__
#include <sched.h>
#endif

#include "libemc/devices.hpp"
#include "libemc/ensemble/job.hpp"
#include "libemc/simulator_impl.hpp"

namespace ecell {
namespace {

std::uint64_t usable_cores() {
#ifdef __linux__
    // A batch system or a container may give us only some of the machine's.
    if (cpu_set_t cores; sched_getaffinity(0, sizeof cores, &cores) == 0) {
        return CPU_COUNT(&cores);
    }
#endif
    return std::max(1U, std::thread::hardware_concurrency());
}

void check_lengths(const Batch& batch) {
    for (const auto& [name, values] : batch.scan) {
        if (values.size() != batch.runs) {
            throw ModelError({.problem = fmt::format("{} has {} values, but there are {} runs",
                                                     name, values.size(), batch.runs),
                              .fix = "give every array one value for each run"});
        }
    }
    if (batch.runs == 0) {
        throw ModelError({.problem = "an ensemble needs at least one run"});
    }
}

/// A concentration is taken in the size that the same run sets, so concentrations come last, and
/// the shared ones are set again.
std::vector<Setting> settings_of(const Request& request, const Batch& batch, const Names& names) {
    std::vector<Setting> settings;
    for (const auto& [name, values] : batch.scan) {
        settings.push_back({names.property(name), values});
    }
    const auto is_amount = [](const Setting& each) {
        return !each.address.property.ends_with("Conc");
    };
    for (const auto& [name, value] : request.set) {
        Setting shared{names.property(name), {&value, 1}};
        if (!batch.scan.empty() && !is_amount(shared)) {
            settings.push_back(std::move(shared));
        }
    }
    std::stable_partition(settings.begin(), settings.end(), is_amount);
    return settings;
}

/// Takes the devices out of `options`, whose device is a list with commas or else `configured`.
std::vector<std::string> take_devices(Options& options, const Options& configured) {
    const bool is_unset = std::ranges::count(options.unset, "device") > 0;
    const std::optional<std::string> list =
        options.device || is_unset ? options.device : configured.device;
    options.device = list ? std::optional("cpu") : std::nullopt;
    return device_names(list.value_or("cpu"));
}

/// Left untouched, each page is first written by the thread that needs it.
std::unique_ptr<double[]> allocate_values(std::uint64_t runs, std::size_t size) {
    if (size > 0 && runs > std::numeric_limits<std::size_t>::max() / size) {
        throw std::bad_alloc();
    }
    auto values = std::make_unique_for_overwrite<double[]>(runs * size);
#ifdef MADV_HUGEPAGE
    // A short run takes less time than the faults of small pages would.
    constexpr std::size_t huge_page = std::size_t{1} << 21U;
    void* start = values.get();
    std::size_t bytes = runs * size * sizeof(double);
    if (std::align(huge_page, huge_page, start, bytes) != nullptr) {
        ::madvise(start, bytes / huge_page * huge_page, MADV_HUGEPAGE);
    }
#endif
    return values;
}

/// Whoever joins the parts of an ensemble judges their failures.
void pass_on(const Account& account, const Batch& batch) {
    if (!batch.first && account.model_errors == batch.runs && account.error_of_first_run) {
        throw ModelError(*account.error_of_first_run);
    }
    account.reports.pass_on();
    if (!batch.first && !account.errors.empty()) {
        report(Severity::warning,
               fmt::format("{} of {} runs failed, and are left out of the mean and the deviation",
                           account.errors.size(), batch.runs));
    }
}

}  // namespace

Ensemble Simulator::ensemble(const Request& request, const Batch& batch) {
    return impl_->learning(false, [&] {
        check_lengths(batch);
        const Structure& structure = impl_->run.structure();
        const std::shared_ptr<const Selection> selection = structure.selection(request.select);
        const std::vector<Setting> settings = settings_of(request, batch, structure.names());
        Request plain = request;
        const Wishes wishes{.devices = take_devices(plain.options, impl_->run.options()),
                            .uses_lanes = batch.lanes,
                            .uses_rosenbrock = request.options.method == "rosenbrock",
                            .selection = *selection,
                            .settings = settings,
                            .times = request.times};
        plain.options.method = wishes.uses_rosenbrock ? "ode" : plain.options.method;
        // The Steppers start anew, as they must on a worker that has only the model's bytes.
        Run origin = Impl::branch(impl_->run.anew(), plain);
        origin.reseed(
            origin.seed());  // This drops, once for all runs, what the old stream decided.
        const Route route = choose_route(origin, wishes);

        Ensemble ensemble{.runs = batch.runs};
        if (batch.keep) {
            ensemble.values =
                allocate_values(batch.runs, request.times.size() * selection->names.size());
        }
        Job job{.route = route,
                .proxy = selection->proxy,
                .times = request.times,
                .settings = settings,
                .first = batch.first.value_or(0),
                .runs = batch.runs,
                .kept = ensemble.values.get()};
        Account account =
            work_on(job, origin.options().threads.value_or(usable_cores()), request.progress);
        pass_on(account, batch);

        account.stats.seed = origin.seed();
        ensemble.mean = {request.times, selection->names, job.moments.mean(), account.stats};
        ensemble.deviation = {request.times, selection->names, job.moments.deviation(),
                              account.stats};
        ensemble.errors = std::move(account.errors);
        ensemble.model_errors = account.model_errors;
        if (batch.first) {
            ensemble.moments = job.moments.pack();
        }
        return ensemble;
    });
}

}  // namespace ecell
