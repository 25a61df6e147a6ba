#include "pyecell/bindings/calls.hpp"

#include <pthread.h>

#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>

#include "libecs/stop.hpp"
#include "libecs/thread.hpp"
#include "pyecell/bindings/plugins.hpp"

namespace ecell::python {

struct Errand {
    std::function<void(const Poll&)> work;
    bool is_disposable = false;
    std::atomic<bool> is_stopped = false;
    std::atomic<double> fraction = 0.0;

    std::mutex mutex;  ///< Guards the rest
    std::condition_variable ended;
    bool is_done = false;
    bool is_left = false;
    Reports reports;
    std::exception_ptr failure;
};

namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// Taking the GIL can mean waiting for another thread, so it is done only a few times a second.
constexpr auto interval = 80ms;
/// How long stopped work has to reach its next poll, before it is left behind.
constexpr auto grace = 250ms;

std::atomic<int> errands_left = 0;

/// Passes Ctrl-C on to the threads that have enlisted, as Python gives signals only to the main
/// one.
struct Stopper {
    std::shared_ptr<std::atomic<bool>> is_stopped = std::make_shared<std::atomic<bool>>(false);
};

thread_local std::shared_ptr<const std::atomic<bool>> is_thread_stopped;

/// Lets Python see Ctrl-C, and tells `progress` the fraction done.
void attend(py::handle progress, double fraction) {
    const WithGil gil;
    if (PyErr_CheckSignals() != 0) {
        throw py::error_already_set();
    }
    if (is_thread_stopped && *is_thread_stopped) {
        PyErr_SetNone(PyExc_KeyboardInterrupt);
        throw py::error_already_set();
    }
    if (!progress.is_none()) {
        call_python(py::reinterpret_borrow<py::object>(progress), fraction);
    }
}

void work_here(py::handle progress, Postbox& postbox,
               const std::function<void(const Poll&)>& work) {
    Clock::time_point due = Clock::now() + interval;
    work([&](double fraction) {
        if (Clock::now() >= due) {
            postbox.deliver();
            attend(progress, fraction);
            due = Clock::now() + interval;
        }
    });
}

std::exception_ptr attempt(Errand& errand) {
    const Stoppable stoppable(errand.is_disposable ? &errand.is_stopped : nullptr);
    const ReportCapture capture([&](Severity severity, std::string_view message) {
        const std::lock_guard lock(errand.mutex);
        errand.reports.emplace_back(severity, message);
    });
    try {
        std::exchange(errand.work, {})([&](double fraction) {
            errand.fraction = fraction;
            if (errand.is_stopped) {
                throw Stopped();
            }
        });
    } catch (...) {
        return std::current_exception();
    }
    return nullptr;
}

void* serve(void* given) {
    const AtWork work;
    const std::unique_ptr<std::shared_ptr<Errand>> owner(
        static_cast<std::shared_ptr<Errand>*>(given));
    Errand& errand = **owner;
    std::exception_ptr failure = attempt(errand);
    std::unique_lock lock(errand.mutex);
    errand.failure = std::move(failure);
    errand.is_done = true;
    const bool is_left = errand.is_left;
    lock.unlock();
    errand.ended.notify_all();
    errands_left -= is_left ? 1 : 0;  // Last, since a fork may follow at once.
    return nullptr;
}

/// Gives nothing if the system has no thread to spare.
std::optional<pthread_t> start(const std::shared_ptr<Errand>& errand) {
    // Under `ulimit -s unlimited` the default is only 2 MB.
    constexpr std::size_t stack_size = std::size_t{16} << 20U;
    auto* owner = new std::shared_ptr<Errand>(errand);
    const std::optional<pthread_t> thread = start_thread(stack_size, serve, owner);
    if (!thread) {
        delete owner;
    }
    return thread;
}

/// Returns whether it has ended in that time. Its reports become this thread's.
bool wait_for(Errand& errand, Clock::duration patience) {
    std::unique_lock lock(errand.mutex);
    const bool is_done = errand.ended.wait_for(lock, patience, [&] { return errand.is_done; });
    for (const auto& [severity, message] : std::exchange(errand.reports, {})) {
        report(severity, message);
    }
    return is_done;
}

/// Returns whether the work had to be left behind.
bool stop(Errand& errand) {
    errand.is_stopped = true;
    wait_for(errand, grace);
    const std::lock_guard lock(errand.mutex);
    errand.is_left = !errand.is_done;
    errands_left += errand.is_left ? 1 : 0;
    return errand.is_left;
}

void work_aside(const Manner& manner, Postbox& postbox, std::function<void(const Poll&)> work) {
    const auto errand = std::make_shared<Errand>();
    errand->work = std::move(work);
    errand->is_disposable = manner.is_disposable;
    const std::optional<pthread_t> thread = start(errand);
    if (!thread) {
        work_here(manner.progress, postbox, errand->work);
        return;
    }
    try {
        while (!wait_for(*errand, interval)) {
            postbox.deliver();
            attend(manner.progress, errand->fraction);
        }
    } catch (...) {
        const bool is_left = stop(*errand);
        is_left ? ::pthread_detach(*thread) : ::pthread_join(*thread, nullptr);
        if (is_left && manner.leftover != nullptr) {
            *manner.leftover = errand;
        }
        throw;
    }
    ::pthread_join(*thread, nullptr);
    if (errand->failure) {
        std::rethrow_exception(errand->failure);
    }
}

/// A child would inherit the locks that such work holds, without the thread to release them.
void wait_for_errands_left() {
    if (errands_left > 0) {
        const WithoutGil without_gil;
        while (errands_left > 0) {
            std::this_thread::sleep_for(10ms);
            attend(Py_None, 0.0);
        }
    }
}

/// For a function that releases the GIL but does not see Ctrl-C, as LAPACK's do.
py::object call_aside(py::object function) {
    return *perform({.is_long = true}, [function = share(std::move(function))](const Poll&) {
        const WithGil gil;
        return share(call_python(*function));
    });
}

}  // namespace

Postbox::Postbox()
    : capture_([this](Severity severity, std::string_view message) {
          reports_.emplace_back(severity, message);
      }) {}

void Postbox::deliver() {
    for (const auto& [severity, message] : std::exchange(reports_, {})) {
        log_report(severity, message);
    }
}

void carry_out(const Manner& manner, std::function<void(const Poll&)> work) {
    Postbox postbox;
    const WithoutGil without_gil;
    // Short work too may have to wait for a lock that is held by work left behind.
    if (manner.is_long || errands_left > 0) {
        work_aside(manner, postbox, std::move(work));
    } else {
        work_here(manner.progress, postbox, work);
    }
}

Guard::Lease::Lease(Guard& guard) : guard_(guard) {
    if (guard.is_busy_.exchange(true)) {
        throw Error(
            "the model is in use by another call\n"
            "  fix: give each thread its own model.copy(), made before the threads start");
    }
    if (!guard.leftover_) {
        return;
    }
    try {
        const WithoutGil without_gil;
        while (!wait_for(*guard.leftover_, interval)) {
            attend(Py_None, 0.0);
        }
        guard.leftover_ = nullptr;
    } catch (...) {
        guard.is_busy_ = false;
        throw;
    }
}

void bind_calls(py::module_& module) {
    prepare_for_exit();
    py::module_::import("os").attr("register_at_fork")(
        py::arg("before") = py::cpp_function(wait_for_errands_left),
        py::arg("after_in_child") = py::cpp_function([] { errands_left = 0; }));
    module.def("call_aside", call_aside);
    py::class_<Stopper>(module, "Stopper")
        .def(py::init())
        .def("enlist", [](const Stopper& self) { is_thread_stopped = self.is_stopped; })
        .def("stop", [](const Stopper& self) { *self.is_stopped = true; });
}

}  // namespace ecell::python
