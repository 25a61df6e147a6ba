#include "libemc/formats/sbml/deep_stack.hpp"

#include <pthread.h>

#include <exception>
#include <string>
#include <utility>
#include <vector>

#include "libecs/log/diagnostics.hpp"
#include "libecs/stop.hpp"
#include "libecs/thread.hpp"

namespace ecell::formats::sbml {
namespace {

constexpr std::size_t stack_size = std::size_t{64} << 20U;

struct Job {
    const std::function<void()>& work;
    const std::atomic<bool>* stop;
    std::vector<std::pair<Severity, std::string>> reports;
    std::exception_ptr failure;
};

void* serve(void* given) {
    Job& job = *static_cast<Job*>(given);
    try {
        const Stoppable stoppable(job.stop);
        const ReportCapture capture([&](Severity severity, std::string_view message) {
            job.reports.emplace_back(severity, message);
        });
        job.work();
    } catch (...) {
        job.failure = std::current_exception();
    }
    return nullptr;
}

}  // namespace

void on_deep_stack(const std::function<void()>& work) {
    Job job{.work = work, .stop = stop_flag()};
    const std::optional<pthread_t> thread = start_thread(stack_size, serve, &job);
    if (!thread) {
        // With no thread to spare, the caller's stack is the best that there is.
        work();
        return;
    }
    ::pthread_join(*thread, nullptr);
    for (const auto& [severity, message] : job.reports) {
        report(severity, message);
    }
    if (job.failure) {
        std::rethrow_exception(job.failure);
    }
}

}  // namespace ecell::formats::sbml
