#pragma once

#include "pyecell/bindings/bindings.hpp"

namespace ecell::python {

/// Lends the kernel's reading of files to the readers that are written in Python.
void bind_input(py::module_& module);

}  // namespace ecell::python
