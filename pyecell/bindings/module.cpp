#include <pybind11/stl.h>

#include <string>
#include <vector>

#include "libecs/text.hpp"
#include "libemc/formats/formats.hpp"
#include "pyecell/bindings/bindings.hpp"

namespace {

namespace py = pybind11;

py::list validate(const std::string& path) {
    std::vector<std::string> findings;
    {
        const py::gil_scoped_release without_gil;
        findings = ecell::validate_file(path);
    }
    py::list list;
    for (const std::string& finding : findings) {
        list.append(ecell::python::to_text(finding));
    }
    return list;
}

}  // namespace

PYBIND11_MODULE(_core, module) {
    module.doc() = "The compiled core of E-Cell. Use it through the package ecell.";
    module.attr("version") = ECELL_VERSION;
    module.def("suggest", [](const std::string& name, const std::vector<std::string>& candidates,
                             const std::string& otherwise) {
        return ecell::suggest(name, candidates, otherwise);
    });
    module.def("validate", validate);
    ecell::python::bind_errors();
    ecell::python::bind_table(module);
    ecell::python::bind_simulator(module);
}
