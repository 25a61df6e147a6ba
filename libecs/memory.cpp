#include "libecs/memory.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <optional>
#include <string>

#include "libecs/error.hpp"
#include "libecs/stop.hpp"

namespace ecell {
namespace {

/// The number after `key` on the first line of a file that starts with it.
std::optional<double> read_number(const std::string& path, std::string_view key = "") {
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
        if (line.starts_with(key)) {
            char* end = nullptr;
            const auto number = static_cast<double>(std::strtoull(&line[key.size()], &end, 10));
            return end == &line[key.size()] ? std::nullopt : std::optional(number);
        }
    }
    return std::nullopt;
}

/// The least limit of the control groups around this process, in either version of them.
double group_limit() {
    double least = HUGE_VAL;
    std::ifstream groups("/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {
        const bool is_unified = line.starts_with("0::");
        if (!is_unified && line.find(":memory:") == std::string::npos) {
            continue;
        }
        std::string group = line.substr(line.find(':', line.find(':') + 1) + 1) + "/";
        while (group.find('/') != std::string::npos) {
            group.resize(group.rfind('/'));
            const std::string path =
                is_unified ? fmt::format("/sys/fs/cgroup{}/memory.max", group)
                           : fmt::format("/sys/fs/cgroup/memory{}/memory.limit_in_bytes", group);
            least = std::min(least, read_number(path).value_or(HUGE_VAL));
        }
    }
    return least;
}

}  // namespace

double available_memory() {
    const auto bytes = [](const char* path, std::string_view key, double otherwise) {
        return 1024.0 * read_number(path, key).value_or(otherwise);
    };
    double available = std::min(
        bytes("/proc/meminfo", "MemAvailable:", HUGE_VAL) + bytes("/proc/meminfo", "SwapFree:", 0),
        group_limit() - bytes("/proc/self/status", "RssAnon:", 0));
    if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
        available = std::min(available, static_cast<double>(limit.rlim_cur) -
                                            bytes("/proc/self/status", "VmSize:", 0));
    }
    return std::max(available, 0.0);
}

void require_memory(double bytes, std::string_view purpose) {
    heed_stop();
    constexpr double small = 32e6;
    if (const double available = bytes < small ? HUGE_VAL : available_memory(); bytes > available) {
        throw ModelError({.problem = fmt::format("the model is too large for memory: {} would take "
                                                 "about {:.3g} GB, and {:.3g} GB are available",
                                                 purpose, 1e-9 * bytes, 1e-9 * available),
                          .fix = "free some memory, or use a machine or a job with more"});
    }
}

}  // namespace ecell
