#include "libecs/log/diagnostics.hpp"

#include <spdlog/details/null_mutex.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <memory>
#include <mutex>
#include <utility>

namespace ecell {
namespace {

using Receiver = std::function<void(Severity, std::string_view)>;

/// Takes no lock, because a receiver may wait for another, such as Python's.
class ReceiverSink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
public:
    explicit ReceiverSink(Receiver receiver) : receiver_(std::move(receiver)) {}

protected:
    void sink_it_(const spdlog::details::log_msg& message) override {
        receiver_(message.level == spdlog::level::warn ? Severity::warning : Severity::notice,
                  {message.payload.data(), message.payload.size()});
    }
    void flush_() override {}

private:
    Receiver receiver_;
};

std::shared_ptr<spdlog::logger> make_logger(Receiver receiver) {
    if (receiver) {
        return std::make_shared<spdlog::logger>(
            "ecell", std::make_shared<ReceiverSink>(std::move(receiver)));
    }
    auto logger = std::make_shared<spdlog::logger>(
        "ecell", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    logger->set_pattern("%l: %v");
    return logger;
}

/// Where reports go is the embedding program's choice, and so is shared by all of its models.
struct Destination {
    std::mutex mutex;
    std::shared_ptr<spdlog::logger> logger = make_logger({});
};

Destination& destination() {
    static Destination instance;
    return instance;
}

thread_local const Receiver* capture = nullptr;

}  // namespace

ReportCapture::ReportCapture(Receiver receiver)
    : receiver_(std::move(receiver)), outer_(std::exchange(capture, &receiver_)) {}

ReportCapture::~ReportCapture() {
    capture = outer_;
}

void report(Severity severity, std::string_view message) {
    if (capture != nullptr) {
        (*capture)(severity, message);
        return;
    }
    std::unique_lock lock(destination().mutex);
    const std::shared_ptr<spdlog::logger> logger = destination().logger;
    lock.unlock();
    logger->log(severity == Severity::warning ? spdlog::level::warn : spdlog::level::info,
                spdlog::string_view_t(message.data(), message.size()));
}

void redirect_reports(Receiver receiver) {
    std::shared_ptr<spdlog::logger> logger = make_logger(std::move(receiver));
    const std::lock_guard lock(destination().mutex);
    destination().logger.swap(logger);
}

}  // namespace ecell
