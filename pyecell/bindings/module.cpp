#include <pybind11/stl.h>

#include <string>
#include <vector>

#include "libecs/text.hpp"
#include "libemc/devices.hpp"
#include "libemc/formats/formats.hpp"
#include "pyecell/bindings/calls.hpp"
#include "pyecell/bindings/input.hpp"
#include "pyecell/bindings/plugins.hpp"

namespace {

namespace py = pybind11;
using ecell::python::perform;
using ecell::python::Poll;

py::list validate(const std::string& path) {
    const std::vector<std::string> findings =
        perform({.is_long = true}, [path](const Poll&) { return ecell::validate_file(path); });
    py::list list;
    for (const std::string& finding : findings) {
        list.append(ecell::python::to_text(finding));
    }
    return list;
}

py::list devices() {
    const std::vector<ecell::DeviceInfo> found =
        perform({.is_long = true}, [](const Poll&) { return ecell::list_devices(); });
    py::list list;
    for (const ecell::DeviceInfo& each : found) {
        list.append(py::make_tuple(each.id, ecell::python::to_text(each.name), each.is_cpu,
                                   each.has_double, each.memory, each.compute_units));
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
    module.def("devices", devices);
    module.def("validate", validate);
    ecell::python::bind_errors();
    ecell::python::bind_calls(module);
    ecell::python::bind_classes(module);
    ecell::python::bind_files(module);
    ecell::python::bind_formulas(module);
    ecell::python::bind_input(module);
    ecell::python::bind_table(module);
    ecell::python::bind_simulator(module);
}
