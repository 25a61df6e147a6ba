// Takes and leaves the GIL in a way that survives Python's exit.
//
// Python ends a daemon thread by unwinding its stack when it next asks for the GIL, which aborts
// the process in the first destructor or noexcept function. Such a thread is parked instead.

#pragma once

#include <pybind11/pybind11.h>

#include <exception>
#include <optional>

namespace ecell::python {

[[noreturn]] void park();

/// Makes a call that may ask for the GIL. The unwinding of a thread is no C++ exception.
template <class Call>
decltype(auto) or_park(const Call& call) {
    try {
        return call();
    } catch (...) {
        if (!std::current_exception()) {
            park();
        }
        throw;
    }
}

/// Holds the GIL, on any thread.
class WithGil {
public:
    WithGil();

private:
    std::optional<pybind11::gil_scoped_acquire> gil_;
};

/// Marks a thread that uses the libraries' static objects, which must then outlive it.
class AtWork {
public:
    AtWork();
    AtWork(const AtWork&) = delete;
    AtWork& operator=(const AtWork&) = delete;
    ~AtWork();
};

/// Lets other threads run Python.
class WithoutGil {
public:
    WithoutGil();
    WithoutGil(const WithoutGil&) = delete;
    WithoutGil& operator=(const WithoutGil&) = delete;
    ~WithoutGil();

private:
    std::optional<AtWork> work_;
    PyThreadState* state_;
};

void prepare_for_exit();

}  // namespace ecell::python
