#pragma once

#include <memory>

#include "libemc/analysis/analysis.hpp"
#include "pyecell/bindings/calls.hpp"

namespace ecell::python {

/// Python's `Analysis`.
struct GuardedAnalysis {
    std::shared_ptr<Analysis> analysis;
    bool is_large = false;
    Guard guard;
};

void bind_analysis(py::module_& module);

}  // namespace ecell::python
