#pragma once

#include <memory>
#include <utility>

#include "libecs/plugin/registry.hpp"
#include "libemc/simulator.hpp"
#include "pyecell/bindings/bindings.hpp"

namespace ecell::python {

struct Class {
    std::shared_ptr<const EntityClass> made;
};

/// Python's `Classes`.
struct ClassSet {
    Classes registry;
};

/// An object that may be dropped on any thread, and after Python has ended.
[[nodiscard]] inline std::shared_ptr<py::object> share(py::object object) {
    return {new py::object(std::move(object)), [](const py::object* held) {
                if (Py_IsInitialized() != 0) {
                    const WithGil gil;
                    delete held;
                }
            }};
}

/// What makes the objects of a class that is written in Python, or None.
[[nodiscard]] py::object factory_of(const EntityClass& entity_class);

void bind_python_classes(py::module_& module);
void bind_classes(py::module_& module);

}  // namespace ecell::python
