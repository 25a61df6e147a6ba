#include "pyecell/bindings/gil.hpp"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>

namespace ecell::python {
namespace {

std::atomic<int> threads_at_work = 0;
thread_local bool is_ending_python = false;

/// Static destructors would pull the libraries from under a thread that is still in them, and
/// waiting for it could take minutes. Python has by now closed its files.
void skip_destructors_if_at_work() {
#ifdef __GLIBC__
    if (threads_at_work > 0) {
        const auto leave = [](int status, void*) {
            if (threads_at_work > 0) {
                std::fflush(nullptr);
                ::_exit(status);
            }
        };
        ::on_exit(leave, nullptr);  // The last to be registered runs first.
    }
#endif
}

}  // namespace

void park() {
    for (;;) {
        ::pause();
    }
}

WithGil::WithGil() {
    if (Py_IsInitialized() == 0 && !is_ending_python) {
        park();
    }
    or_park([this] { gil_.emplace(); });
}

AtWork::AtWork() {
    ++threads_at_work;
}

AtWork::~AtWork() {
    --threads_at_work;
}

WithoutGil::WithoutGil() : work_(std::in_place), state_(PyEval_SaveThread()) {}

WithoutGil::~WithoutGil() {
    work_.reset();
    or_park([this] { PyEval_RestoreThread(state_); });
}

void prepare_for_exit() {
    pybind11::module_::import("atexit").attr("register")(
        pybind11::cpp_function([] { is_ending_python = true; }));
    Py_AtExit(skip_destructors_if_at_work);
    ::pthread_atfork(nullptr, nullptr, [] { threads_at_work = 0; });
}

}  // namespace ecell::python
