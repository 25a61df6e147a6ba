#include "libemc/simulator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "libecs/memory.hpp"
#include "libecs/parallel.hpp"
#include "libecs/plugin/instances.hpp"
#include "libecs/text.hpp"
#include "libemc/editing.hpp"
#include "libemc/formats/formats.hpp"
#include "libemc/simulator_impl.hpp"

namespace ecell {
namespace {

/// The seed that the Steppers' RngSeed properties give together, if any states one.
std::optional<std::uint64_t> stated_seed(const Model& model) {
    std::optional<std::uint64_t> seed;
    for (const Entity& stepper : model.steppers()) {
        const std::string text = stepper.text("RngSeed");
        if (text.empty() || text == "TIME") {
            continue;
        }
        const std::optional<double> number = text == "DEFAULT" ? 0.0 : parse_real(text);
        if (!number || *number != std::floor(*number) || std::abs(*number) > 0x1p62) {
            throw stepper.error(fmt::format("property RngSeed: '{}' is not a seed", text),
                                "give an integer, TIME or DEFAULT");
        }
        seed =
            31 * seed.value_or(0) + static_cast<std::uint64_t>(static_cast<std::int64_t>(*number));
    }
    return seed;
}

/// Takes up the model's seed if it has a new one.
void follow_seed(Run& run, std::optional<std::uint64_t> before) {
    if (const std::optional<std::uint64_t> seed = stated_seed(run.structure().model());
        seed != before) {
        run.configure({.seed = seed, .unset = {"seed"}});
    }
}

}  // namespace

Simulator::Impl::Impl(std::shared_ptr<const Structure> structure)
    : loaded(std::move(structure)), run(loaded) {
    // A fault in how the model names its Steppers shows now, though another method may be asked
    // for.
    for (const Entity& process : loaded->model().processes()) {
        static_cast<void>(loaded->model().stepper_of(process));
    }
    follow_seed(run, std::nullopt);
}

Run Simulator::Impl::branch(Run copy, const Request& request) {
    copy.require_copyable();
    check_times(request.times, copy.time());
    copy.configure(request.options);
    if (!copy.options().seed) {
        copy.reseed(Run::fresh_seed());
    }
    // A concentration is taken in the size that this same request sets.
    for (const bool is_concentration : {false, true}) {
        for (const auto& [name, value] : request.set) {
            const PropertyAddress address = copy.structure().names().property(name);
            if (address.property.ends_with("Conc") == is_concentration) {
                copy.set(address, value);
            }
        }
    }
    return copy;
}

Simulator::Simulator(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Simulator::Simulator(const Simulator& other) : impl_(std::make_unique<Impl>(*other.impl_)) {
    impl_->run.require_copyable();
}
Simulator::Simulator(Simulator&& other) noexcept = default;
Simulator& Simulator::operator=(Simulator&& other) noexcept = default;
Simulator::~Simulator() = default;

Simulator& Simulator::operator=(const Simulator& other) {
    return *this = Simulator(other);
}

Simulator Simulator::open(formats::Source source, const Classes& classes) {
    if (!formats::is_checkpoint(source.text)) {
        return Simulator(std::make_unique<Impl>(read_model(std::move(source), classes)));
    }
    try {
        return from_bytes(source.text, classes);
    } catch (const ModelError& error) {
        ModelError::Details details = error.details();
        details.location = source.at(0);
        throw ModelError(std::move(details));
    }
}

Simulator Simulator::load(const std::filesystem::path& path, const Classes& classes) {
    return open(formats::read_source(path), classes);
}

Simulator Simulator::parse(std::string_view text, const Classes& classes) {
    return open(formats::make_source(std::string(text)), classes);
}

Simulator Simulator::build(std::span<const Edit> edits, const Classes& classes) {
    Model model(classes);
    apply_edits(model, edits);
    return Simulator(std::make_unique<Impl>(std::move(model)));
}

void Simulator::save(const std::filesystem::path& path) {
    impl_->learning(false, [&] { write_model(snapshot(impl_->run), path); });
}

void Simulator::configure(const Options& options) {
    impl_->run.configure(options);
}

Result Simulator::simulate(const Request& request) {
    return impl_->learning(false, [&] {
        const std::shared_ptr<const Selection> selection =
            impl_->run.structure().selection(request.select);
        Run run = impl_->branch(request);
        const Counts before = run.stats().counts;
        Result result{.time = request.times, .columns = selection->names};
        const std::size_t numbers = result.time.size() * result.columns.size();
        require_memory(sizeof(double) * static_cast<double>(numbers), "its result");
        result.values.resize(numbers);
        std::size_t rows = 0;
        const auto finish = [&] {
            result.time.resize(rows);
            result.values.resize(rows * result.columns.size());
            result.stats = run.stats();
            for (const auto& [name, count] : before) {
                result.stats.counts[name] -= std::min(count, result.stats.counts[name]);
            }
            return std::move(result);
        };
        try {
            const Team team(run.options().threads);
            Watchdog watchdog =
                run.watchdog(request.progress, request.times.empty() ? 0.0 : request.times.back());
            run.record(selection->proxy, request.times, result.values.data(), rows, watchdog);
        } catch (const SimulationError& error) {
            throw IncompleteResult(error, finish());
        }
        return finish();
    });
}

void Simulator::run(double duration, const Progress& progress) {
    impl_->learning(true, [&] {
        if (!(duration >= 0.0 && std::isfinite(duration))) {
            throw ModelError({.problem = fmt::format("the duration cannot be {}", duration),
                              .fix = "give 0 or a number above it"});
        }
        const double end = time() + duration;
        const Team team(impl_->run.options().threads);
        Watchdog watchdog = impl_->run.watchdog(progress, end);
        impl_->run.advance_to(end, watchdog, impl_->loggers.observer());
        impl_->loggers.sample_all(impl_->run);
    });
}

void Simulator::step(std::uint64_t count, const Progress& progress) {
    impl_->learning(true, [&] {
        const Team team(impl_->run.options().threads);
        std::uint64_t taken = 0;
        const Progress by_count = [&](double) {
            progress(static_cast<double>(taken) / static_cast<double>(count));
        };
        Watchdog watchdog = impl_->run.watchdog(progress ? by_count : progress, never);
        while (taken < count && impl_->run.step(watchdog, impl_->loggers.observer())) {
            ++taken;
        }
    });
}

bool Simulator::run_and_interrupt(double end, std::uint64_t steps, const Progress& progress) {
    return impl_->learning(true, [&] {
        Run& run = impl_->run;
        const Team team(run.options().threads);
        Observer* observer = impl_->loggers.observer();
        Watchdog watchdog = run.watchdog(progress, end);
        for (std::uint64_t taken = 0; steps > 0 && run.step(watchdog, observer, end);) {
            if (++taken == steps) {
                return false;
            }
        }
        if (end != never) {
            run.advance_to(end, watchdog, observer);
            run.interrupt(watchdog, observer);
            impl_->loggers.sample_all(run);
        }
        return true;
    });
}

double Simulator::time() const {
    return impl_->run.time();
}

void Simulator::reset(bool parameters) {
    Run& run = impl_->run;
    Pins kept = parameters ? Pins{} : run.pins();
    std::erase_if(kept, [&](const auto& item) {
        return run.structure().network().slots[item.first].is_written;
    });
    run.restart(parameters ? impl_->loaded : run.shared_structure(), std::move(kept));
    impl_->loggers.restart(run);
}

Polymorph Simulator::get(std::string_view name) {
    return impl_->learning(false, [&]() -> Polymorph {
        const Structure& structure = impl_->run.structure();
        const PropertyAddress address = structure.names().property(name);
        if (!impl_->run.holds(address)) {
            if (structure.network().opaque && address.type == EntityType::process) {
                State& state = impl_->run.present();
                if (auto told = state.instances->get(state, address.index, address.property)) {
                    return *std::move(told);
                }
            }
            return structure.model().entities(address.type)[address.index].get(address.property);
        }
        double value = 0.0;
        impl_->run.read(structure.selection(std::vector{std::string(name)})->proxy, &value);
        return value;
    });
}

void Simulator::set(std::string_view name, const Polymorph& value) {
    impl_->learning(true, [&] {
        const Structure& structure = impl_->run.structure();
        const PropertyAddress address = structure.names().property(name);
        if (impl_->run.holds(address)) {
            impl_->run.set(address, value.as_real());
            impl_->loggers.sample_all(impl_->run);
            return;
        }
        const Edit change{
            .full_id = structure.model().entities(address.type)[address.index].full_id.str(),
            .properties = {{address.property, value}}};
        edit({&change, 1});
    });
}

void Simulator::edit(std::span<const Edit> edits, const Classes& classes) {
    Run next = edited(impl_->run, edits, classes);
    follow_seed(next, stated_seed(impl_->run.structure().model()));
    impl_->run = std::move(next);
    impl_->loggers.rebind(impl_->run.structure());
}

Stats Simulator::stats() {
    return impl_->run.stats();
}

void Simulator::add_logger(std::string_view name) {
    impl_->learning(true, [&] { impl_->loggers.add(std::string(name), impl_->run); });
}

void Simulator::remove_logger(std::string_view name) {
    impl_->loggers.remove(std::string(name));
}

std::vector<std::string> Simulator::loggers() const {
    return impl_->loggers.names();
}

void Simulator::set_logger_policy(std::string_view name, const LoggerPolicy& policy) {
    impl_->loggers.set_policy(std::string(name), policy);
}

void Simulator::set_logger_budget(std::size_t budget) {
    impl_->loggers.set_budget(budget);
}

std::size_t Simulator::logged_size(std::string_view name) const {
    return impl_->loggers.size(std::string(name));
}

Result Simulator::logged(std::string_view name, std::size_t first, std::size_t count) const {
    return impl_->loggers.result(std::string(name), first, count);
}

}  // namespace ecell
