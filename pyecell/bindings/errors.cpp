#include <exception>
#include <new>
#include <string>
#include <utility>

#include "libecs/log/diagnostics.hpp"
#include "libemc/simulator.hpp"
#include "pyecell/bindings/bindings.hpp"

namespace ecell::python {
namespace {

using namespace pybind11::literals;

py::object text_or_none(const std::string& text) {
    return text.empty() ? py::object(py::none()) : to_text(text);
}

template <typename... Fields>
void set_error(const char* class_name, const Error& error, Fields&&... fields) {
    const py::object type = py::module_::import("ecell._errors").attr(class_name);
    py::set_error(type, type(to_text(error.what()), std::forward<Fields>(fields)...));
}

void set_model_error(const ModelError& error) {
    const auto& [location, entity, problem, fix] = error.details();
    set_error("ModelError", error, "file"_a = text_or_none(location.file ? *location.file : ""),
              "line"_a = location.line > 0 ? py::cast(location.line) : py::none(),
              "entity"_a = text_or_none(entity), "problem"_a = to_text(problem),
              "fix"_a = text_or_none(fix));
}

void set_simulation_error(const SimulationError& error, const py::object& result) {
    const auto& [time, stepper, entity, problem, fix] = error.details();
    set_error("SimulationError", error, "time"_a = time, "stepper"_a = text_or_none(stepper),
              "entity"_a = text_or_none(entity), "problem"_a = to_text(problem),
              "fix"_a = text_or_none(fix), "result"_a = result);
}

void raise_ours(const std::exception_ptr& thrown) {
    try {
        if (thrown) {
            std::rethrow_exception(thrown);
        }
    } catch (const ModelError& error) {
        set_model_error(error);
    } catch (const IncompleteResult& error) {
        const py::object result = py::module_::import("ecell._result").attr("Result");
        set_simulation_error(error, result(Result(error.result())));
    } catch (const SimulationError& error) {
        set_simulation_error(error, py::none());
    } catch (const Error& error) {
        set_error("Error", error);
    } catch (const std::bad_alloc&) {
        set_model_error(ModelError({.problem = "the model or its result is too large for memory",
                                    .fix = "free some memory, or use a machine with more"}));
    }
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
void translate(std::exception_ptr thrown) {
    try {
        raise_ours(thrown);
    } catch (py::error_already_set& error) {
        // Making an error runs Python, which is when a Ctrl-C that was pending comes up.
        error.restore();
    }
}

}  // namespace

void log_report(Severity severity, std::string_view message) {
    const WithGil gil;
    try {
        const py::object logger =
            call_python(py::module_::import("logging").attr("getLogger"), "ecell");
        call_python(logger.attr(severity == Severity::warning ? "warning" : "info"), "%s",
                    to_text(message));
    } catch (py::error_already_set& error) {
        // The caller cannot be stopped here, so Ctrl-C is put back for the next safe moment.
        if (error.matches(PyExc_KeyboardInterrupt)) {
            PyErr_SetInterrupt();
        } else {
            error.discard_as_unraisable("logging a message of E-Cell");
        }
    }
}

void bind_errors() {
    py::register_local_exception_translator(translate);
    redirect_reports(log_report);
    py::module_::import("atexit").attr("register")(py::cpp_function([] { redirect_reports({}); }));
}

}  // namespace ecell::python
