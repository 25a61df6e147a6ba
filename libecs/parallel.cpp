#include "libecs/parallel.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <utility>

namespace ecell {
namespace {

thread_local Team* present_team = nullptr;

/// A child has none of its parent's threads, and would wait for them for ever. So they are ended
/// before a fork, and each process makes new ones when it next needs them. Other libraries start
/// such threads too, so this holds from the start.
[[maybe_unused]] const int fork_status =
    pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);

}  // namespace

Team::Team(std::optional<std::size_t> threads)
    : threads_(threads), outer_(std::exchange(present_team, this)) {}

Team::~Team() {
    present_team = outer_;
}

double Team::share(std::size_t count, Call call, const void* body) {
    Team* const team = present_team;
    const std::size_t parts =
        team == nullptr
            ? 1
            : std::min(team->threads_.value_or(omp_get_max_threads()), 2 * count / least_count);
    return parts > 1 && Clock::now() >= team->resume_ ? team->run(parts, count, call, body)
                                                      : call(body, 0, count);
}

/// On a busy machine each loop waits for a thread that has no core. The Team then rests for far
/// longer than it has lost. No result depends on that, so it may go by the clock.
double Team::run(std::size_t parts, std::size_t count, Call call, const void* body) {
    using namespace std::chrono_literals;
    static const int cores = omp_get_num_procs();
    const int threads = std::min(static_cast<int>(parts), cores);
    double largest = 0.0;
    Clock::duration first_part{};
    const Clock::time_point start = Clock::now();
#pragma omp parallel for num_threads(threads) schedule(static) reduction(max : largest)
    for (std::size_t part = 0; part < parts; ++part) {
        const Clock::time_point begun = Clock::now();
        largest = std::max(largest, call(body, count * part / parts, count * (part + 1) / parts));
        if (part == 0) {
            first_part = Clock::now() - begun;
        }
    }
    const Clock::time_point end = Clock::now();
    const Clock::duration alone = first_part * static_cast<int>(parts);
    loss_ = std::max(loss_ + (end - start) - alone, Clock::duration{});
    if (loss_ > 5ms) {
        resume_ = end + 10 * std::exchange(loss_, {});
    }
    return largest;
}

}  // namespace ecell
