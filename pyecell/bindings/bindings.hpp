#pragma once

#include <pybind11/pybind11.h>

#include <string_view>

#include "libecs/log/diagnostics.hpp"
#include "pyecell/bindings/gil.hpp"

namespace ecell::python {

namespace py = pybind11;

/// Text from a user's file need not be UTF-8, and a message about it must still get through.
[[nodiscard]] inline py::str to_text(std::string_view text) {
    PyObject* decoded =
        PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "backslashreplace");
    if (decoded == nullptr) {
        throw py::error_already_set();
    }
    return py::reinterpret_steal<py::str>(decoded);
}

/// Makes a record of Python's `logging`, on any thread.
void log_report(Severity severity, std::string_view message);

/// Turns our exceptions into those of `ecell._errors`, and our reports into `logging` records.
void bind_errors();
void bind_description(py::module_& module);
void bind_files(py::module_& module);
void bind_formulas(py::module_& module);
void bind_table(py::module_& module);
void bind_simulator(py::module_& module);

}  // namespace ecell::python
