#include "pyecell/bindings/analysis.hpp"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

namespace ecell::python {
namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Names = std::vector<std::string>;

Array to_array(const Matrix& matrix) {
    return Array({matrix.rows, matrix.columns}, matrix.values.data());
}

Array to_array(const std::vector<double>& vector) {
    return Array({vector.size()}, {sizeof(double)}, vector.data());
}

py::tuple to_tuple(const NullSpace& space) {
    return py::make_tuple(space.owners, to_array(space.basis));
}

Matrix to_matrix(const Array& array) {
    if (array.ndim() != 2) {
        throw py::value_error("a matrix needs two dimensions");
    }
    Matrix matrix(array.shape(0), array.shape(1));
    std::copy_n(array.data(), array.size(), matrix.values.begin());
    return matrix;
}

Seeds to_seeds(Names names, Names parameters, const Array& rows) {
    Seeds seeds{std::move(names), std::move(parameters), to_matrix(rows)};
    if (seeds.rows.rows != seeds.names.size() || seeds.rows.columns != seeds.parameters.size()) {
        throw py::value_error("seeds need a row for each name and a column for each parameter");
    }
    return seeds;
}

/// Does `work(analysis, poll)`, which has to own all else that it uses.
template <class Work>
auto advance(GuardedAnalysis& self, py::handle progress, Work work) {
    const Guard::Lease lease(self.guard);
    return perform({self.is_large, false, progress, lease.leftover()},
                   [analysis = self.analysis, work = std::move(work)](const Poll& poll) {
                       return work(*analysis, poll);
                   });
}

/// The same for a call that does not poll. That of a small model keeps the GIL.
template <class Method, class... Arguments>
auto ask(GuardedAnalysis& self, Method method, const Arguments&... arguments) {
    if (self.is_large) {
        return advance(self, Py_None, [method, arguments...](Analysis& analysis, const Poll&) {
            return (analysis.*method)(arguments...);
        });
    }
    const Guard::Lease lease(self.guard);
    return (*self.analysis.*method)(arguments...);
}

template <class Method>
auto as_array(Method method) {
    return [method](GuardedAnalysis& self) { return to_array(ask(self, method)); };
}

py::tuple simulate(GuardedAnalysis& self, Names names, Names parameters, const Array& rows,
                   py::handle progress) {
    SensitiveResult run = advance(
        self, progress,
        [seeds = to_seeds(std::move(names), std::move(parameters), rows)](
            const Analysis& analysis, const Poll& poll) { return analysis.simulate(seeds, poll); });
    return py::make_tuple(std::move(run.result), to_array(run.sensitivities));
}

py::tuple settle(GuardedAnalysis& self, bool tries_newton, Names names, Names parameters,
                 const Array& rows, py::handle progress) {
    const Settlement found =
        advance(self, progress,
                [tries_newton, seeds = to_seeds(std::move(names), std::move(parameters), rows)](
                    Analysis& analysis, const Poll& poll) {
                    return analysis.settle(tries_newton, seeds, poll);
                });
    return py::make_tuple(found.time, found.residual, found.is_isolated,
                          to_array(found.sensitivities));
}

py::tuple move(GuardedAnalysis& self, const std::string& parameter, double value, const Array& y) {
    const Tangency found = ask(self, &Analysis::move, parameter, value,
                               std::vector<double>(y.data(), y.data() + y.size()));
    return py::make_tuple(to_array(found.rates), to_array(found.rates_by_parameter),
                          to_array(found.start), to_array(found.start_by_parameter));
}

py::tuple layout(GuardedAnalysis& self) {
    const Layout found = ask(self, &Analysis::layout);
    return py::make_tuple(found.variables, found.measures, found.is_algebraic, found.is_species,
                          found.fluxes, found.is_reversible, found.has_delays);
}

py::tuple null_space_of(const Array& array) {
    return to_tuple(
        perform({.is_long = array.size() > 100'000},
                [matrix = to_matrix(array)](const Poll&) { return null_space(matrix); }));
}

}  // namespace

void bind_analysis(py::module_& module) {
    module.def("null_space", null_space_of);
    py::class_<GuardedAnalysis>(module, "Analysis")
        .def("simulate", simulate)
        .def("settle", settle)
        .def("move", move)
        .def("require_continuable",
             [](GuardedAnalysis& self, const std::string& parameter) {
                 ask(self, &Analysis::require_continuable, parameter);
             })
        .def("columns", [](GuardedAnalysis& self) { return ask(self, &Analysis::columns); })
        .def("layout", layout)
        .def("read", as_array(&Analysis::read))
        .def("state", as_array(&Analysis::state))
        .def("fluxes", as_array(&Analysis::fluxes))
        .def("stoichiometry", as_array(&Analysis::stoichiometry))
        .def("jacobian", as_array(&Analysis::jacobian))
        .def("column_slopes", as_array(&Analysis::column_slopes))
        .def("laws",
             [](GuardedAnalysis& self, const std::optional<Names>& varied) {
                 return to_tuple(ask(self, &Analysis::laws, varied));
             })
        .def("partials", [](GuardedAnalysis& self, const Names& names) {
            return to_array(ask(self, &Analysis::partials, names));
        });
}

}  // namespace ecell::python
