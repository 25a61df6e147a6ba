#include "libecs/log/logger.hpp"

#include <gtest/gtest.h>

namespace ecell {
namespace {

void fill(Logger& logger, std::size_t count, double slope) {
    for (std::size_t i = 0; i < count; ++i) {
        const auto time = static_cast<double>(logger.size());
        logger.append({time, slope * time});
    }
}

std::vector<Sample> all_of(const Logger& logger) {
    std::vector<Sample> samples(logger.size());
    logger.read(0, samples);
    return samples;
}

TEST(LoggerTest, CopiesReadBackExactlyFromMemoryAndDisk) {
    constexpr std::size_t shared = 3 * Logger::chunk_size + 5;
    Logger first(make_log_store(Logger::chunk_size * sizeof(Sample)));
    fill(first, shared, 0.1);
    Logger second = first;
    fill(first, shared, 0.1);
    fill(second, shared, -3.0);

    const std::vector<Sample> a = all_of(first);
    const std::vector<Sample> b = all_of(second);
    ASSERT_EQ(a.size(), 2 * shared);
    for (std::size_t i = 0; i < a.size(); ++i) {
        const auto time = static_cast<double>(i);
        ASSERT_EQ(a[i].value, 0.1 * time);
        ASSERT_EQ(b[i].value, (i < shared ? 0.1 : -3.0) * time);
    }
}

}  // namespace
}  // namespace ecell
