#include <pybind11/stl.h>

#include <string>
#include <vector>

#include "libecs/text.hpp"
#include "pyecell/bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
    module.doc() = "The compiled core of E-Cell. Use it through the package ecell.";
    module.attr("version") = ECELL_VERSION;
    module.def("suggest", [](const std::string& name, const std::vector<std::string>& candidates,
                             const std::string& otherwise) {
        return ecell::suggest(name, candidates, otherwise);
    });
    ecell::python::bind_errors();
    ecell::python::bind_table(module);
    ecell::python::bind_simulator(module);
}
