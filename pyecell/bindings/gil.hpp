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

/// Calls Python, which may give up the GIL at any point. The thread is parked before the unwinding
/// reaches an object of ours, as it would then drop a reference without the GIL.
template <class... Arguments>
pybind11::object call_python(const pybind11::object& function, const Arguments&... arguments) {
    const pybind11::tuple given = pybind11::make_tuple(arguments...);
    PyObject* result = or_park([&] { return PyObject_CallObject(function.ptr(), given.ptr()); });
    if (result == nullptr) {
        throw pybind11::error_already_set();
    }
    return pybind11::reinterpret_steal<pybind11::object>(result);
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
