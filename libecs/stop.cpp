#include "libecs/stop.hpp"

#include <utility>

namespace ecell {
namespace {

thread_local const std::atomic<bool>* present_flag = nullptr;

}  // namespace

Stoppable::Stoppable(const std::atomic<bool>* flag) : outer_(std::exchange(present_flag, flag)) {}

Stoppable::~Stoppable() {
    present_flag = outer_;
}

const std::atomic<bool>* stop_flag() {
    return present_flag;
}

void heed_stop() {
    if (present_flag != nullptr && *present_flag) {
        throw Stopped();
    }
}

}  // namespace ecell
