#include "libemc/checkpoint/recording.hpp"

#include <chrono>

#include "libecs/memory.hpp"
#include "libecs/parallel.hpp"
#include "libecs/replacement.hpp"
#include "libemc/checkpoint/container.hpp"
#include "libemc/checkpoint/encoding.hpp"
#include "libemc/formats/source.hpp"
#include "libemc/simulator_impl.hpp"

namespace ecell {
namespace checkpoint {

std::string write_recording(const Recording& recording) {
    const Result& result = recording.result;
    Writer out;
    out(result.time, result.columns, recording.rows);
    for (std::size_t i = 0; i < recording.rows * result.columns.size(); ++i) {
        out(result.values[i]);
    }
    return out.take();
}

Recording read_recording(std::string_view bytes) {
    Recording recording;
    Result& result = recording.result;
    Reader in(bytes);
    in(result.time, result.columns, recording.rows);
    if (recording.rows > result.time.size()) {
        throw damaged("it has more rows than times");
    }
    for (std::size_t i = 0; i < recording.rows * result.columns.size(); ++i) {
        in(result.values.emplace_back());
    }
    in.finish();
    check_times(result.time, 0.0);
    return recording;
}

bool is_unfinished(const std::filesystem::path& path) {
    try {
        const formats::Source source = formats::read_source(path);
        const Recording recording = read_recording(Container(source.text).take("recording"));
        return recording.rows < recording.result.time.size();
    } catch (const ModelError&) {
        return false;
    }
}

}  // namespace checkpoint

namespace {

/// Passes progress on, and saves when it is time to or the call is being stopped. A run polls
/// only between steps, where it can be stored as it stands.
Progress saving(const Progress& progress, double seconds, const std::function<void()>& save) {
    using Clock = std::chrono::steady_clock;
    return [&progress, seconds, &save, last = Clock::now()](double done) mutable {
        try {
            if (progress) {
                progress(done);
            }
        } catch (...) {
            save();
            throw;
        }
        if (std::chrono::duration<double>(Clock::now() - last).count() >= seconds) {
            save();
            last = Clock::now();
        }
    };
}

}  // namespace

Result Simulator::Impl::record(checkpoint::Recording recording, const Request& request) {
    auto& [result, rows] = recording;
    const std::shared_ptr<const Selection> selection = run.structure().selection(result.columns);
    const std::size_t width = result.columns.size();
    require_memory(sizeof(double) * static_cast<double>(result.time.size() * width), "its result");
    result.values.resize(result.time.size() * width);
    const std::function<void()> save = [&] {
        if (request.checkpoints) {
            write_atomically(request.checkpoints->path, to_bytes(&recording));
        }
    };
    const Progress progress = request.checkpoints
                                  ? saving(request.progress, request.checkpoints->seconds, save)
                                  : request.progress;
    const Team team(run.options().threads);
    Watchdog watchdog = run.watchdog(progress, result.time.empty() ? 0.0 : result.time.back());
    save();
    try {
        run.record(selection->proxy, result.time, result.values.data(), rows, watchdog,
                   loggers.observer());
    } catch (const SimulationError& error) {
        result.time.resize(rows);
        result.values.resize(rows * width);
        result.stats = run.stats();
        throw IncompleteResult(error, std::move(result));
    }
    loggers.sample_all(run);
    save();
    result.stats = run.stats();
    return std::move(result);
}

Result Simulator::record(const Request& request) {
    check_times(request.times, time());
    const std::vector<std::string> columns =
        impl_->run.structure().selection(request.select)->names;
    return impl_->learning(true, [&] {
        return impl_->record({{.time = request.times, .columns = columns}}, request);
    });
}

Result Simulator::resume(const Request& request) {
    const std::shared_ptr<const checkpoint::Recording> recording =
        std::exchange(impl_->unfinished, nullptr);
    if (!recording) {
        throw ModelError(
            {.problem = "there is no run to resume, as --checkpoint did not write this",
             .fix = "give it as the model, with --duration, to go on from it"});
    }
    return impl_->learning(true, [&] { return impl_->record(*recording, request); });
}

}  // namespace ecell
