#include "libemc/simulator.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "libemc/checkpoint/recording.hpp"
#include "libemc/grid.hpp"
#include "pyecell/bindings/analysis.hpp"
#include "pyecell/bindings/guarded.hpp"
#include "pyecell/bindings/plugins.hpp"
#include "pyecell/bindings/polymorph_caster.hpp"

namespace ecell::python {
namespace {

/// A shorter model loads in a fraction of a second, even through libSBML.
constexpr std::size_t many_bytes = 500'000;

template <typename Return, typename... Args>
auto leased(Return (Simulator::*method)(Args...)) {
    return [method](Guarded& self, Args... args) { return (*Lease(self).*method)(args...); };
}

template <typename Return, typename... Args>
auto leased(Return (Simulator::*method)(Args...) const) {
    return [method](Guarded& self, Args... args) { return (*Lease(self).*method)(args...); };
}

void bind_arguments(py::module_& module) {
    py::class_<Options>(module, "Options")
        .def(py::init())
        .def_readwrite("method", &Options::method)
        .def_readwrite("assign", &Options::assign)
        .def_readwrite("rtol", &Options::rtol)
        .def_readwrite("atol", &Options::atol)
        .def_readwrite("step", &Options::step)
        .def_readwrite("max_step", &Options::max_step)
        .def_readwrite("max_steps", &Options::max_steps)
        .def_readwrite("seed", &Options::seed)
        .def_readwrite("device", &Options::device)
        .def_readwrite("threads", &Options::threads)
        .def_readwrite("unset", &Options::unset);

    py::class_<Request>(module, "Request")
        .def(py::init())
        .def_readwrite("times", &Request::times)
        .def_readwrite("select", &Request::select)
        .def_readwrite("set", &Request::set)
        .def_readwrite("options", &Request::options)
        .def("set_checkpoints", [](Request& request, const std::string& path, double seconds) {
            request.checkpoints = {path, seconds};
        });

    module.def("is_unfinished",
               [](const std::string& path) { return checkpoint::is_unfinished(path); });

    py::class_<Batch>(module, "Batch")
        .def(py::init<std::uint64_t, decltype(Batch::scan), bool, bool, decltype(Batch::first)>());

    using Properties = decltype(Edit::properties);
    static constexpr auto at = [](const std::optional<std::string>& file, int line) {
        return Location{file ? std::make_shared<const std::string>(*file) : nullptr, line};
    };
    py::class_<Edit>(module, "Edit")
        .def_static(
            "create",
            [](std::string class_name, std::string full_id, Properties properties,
               const std::optional<std::string>& file, int line) {
                return Edit{Edit::create, std::move(full_id), std::move(class_name),
                            std::move(properties), at(file, line)};
            },
            py::arg(), py::arg(), py::arg(), py::arg("file") = py::none(), py::arg("line") = 0)
        .def_static(
            "update",
            [](std::string full_id, Properties properties, const std::optional<std::string>& file,
               int line) {
                return Edit{
                    Edit::update, std::move(full_id), {}, std::move(properties), at(file, line)};
            },
            py::arg(), py::arg(), py::arg("file") = py::none(), py::arg("line") = 0)
        .def_static("remove", [](std::string full_id) {
            return Edit{Edit::remove, std::move(full_id)};
        });
}

template <class Input, class Read>
Guarded* open(Input input, bool is_long, const ClassSet& classes, Read read) {
    return new Guarded(perform({is_long}, [input = std::move(input), classes = classes.registry,
                                           read](const Poll&) { return read(input, classes); }));
}

/// A thread would add half to the load of a small file. But one that is packed or has submodels may
/// grow to any size, and one in UTF-16 hides them.
bool may_take_long(std::string_view text) {
    return text.size() >= many_bytes || text.starts_with("\x1f\x8b") ||
           text.find('\0') != std::string_view::npos ||
           ::memmem(text.data(), text.size(), "submodel", 8) != nullptr;
}

/// Paths arrive as bytes, since a file's name need not be UTF-8.
Guarded* load(const std::string& path, const ClassSet& classes) {
    std::error_code unknown;  // The size is then the largest, as suits a stream.
    const std::uintmax_t size = std::filesystem::file_size(path, unknown);
    std::string text(size < many_bytes ? size : 0, ' ');
    if (!text.empty()) {
        std::ifstream(path, std::ios::binary).read(text.data(), static_cast<std::streamsize>(size));
    }
    return open(path, size >= many_bytes || may_take_long(text), classes, Simulator::load);
}

Guarded* parse(std::string text, const ClassSet& classes) {
    const bool is_long = may_take_long(text);
    return open(std::move(text), is_long, classes, Simulator::parse);
}

Guarded* from_bytes(std::string bytes, const ClassSet& classes) {
    const bool is_long = bytes.size() >= many_bytes;
    return open(std::move(bytes), is_long, classes, Simulator::from_bytes);
}

Guarded* build(std::vector<Edit> edits, const ClassSet& classes) {
    const bool is_long = edits.size() >= many_entities;
    return open(std::move(edits), is_long, classes, Simulator::build);
}

/// Once stopped, it does not go on to replace the file.
template <class Method>
auto saving(Method method) {
    return [method](Guarded& self, const std::string& path) {
        Lease(self).advance(
            Py_None, [=](Simulator& simulator, const Poll&) { (simulator.*method)(path); }, true);
    };
}

void bind_lifetime(py::class_<Guarded>& simulator) {
    simulator.def_static("load", load)
        .def_static("parse", parse)
        .def_static("build", build)
        .def_static("from_bytes", from_bytes)
        .def("to_bytes",
             [](Guarded& self) { return py::bytes(Lease(self).ask(&Simulator::to_bytes)); })
        .def("identity",
             [](Guarded& self) { return py::bytes(Lease(self).ask(&Simulator::identity)); })
        .def("copy", [](Guarded& self) { return new Guarded(*Lease(self), self.is_on_device); })
        .def("checkpoint", saving(&Simulator::checkpoint))
        .def("save", saving(&Simulator::save));
}

void configure(Guarded& self, const Options& options) {
    const Lease lease(self);
    self.has_short_steps.reset();
    lease.ask(&Simulator::configure, options);
    if (options.device || std::ranges::count(options.unset, "device") > 0) {
        self.is_on_device = names_a_device(options);
    }
}

void reset(Guarded& self, bool parameters) {
    const Lease lease(self);
    self.has_short_steps.reset();
    lease->reset(parameters);
}

/// Its times start at the model's. One call makes it, since each costs a part of a short run.
Request request(Guarded& self, decltype(Request::select) select, double duration,
                std::size_t points) {
    return {.times = uniform_grid(Lease(self)->time(), duration, points),
            .select = std::move(select)};
}

Result simulate(Guarded& self, const Request& given, py::handle progress) {
    return Lease(self, given.times.size())
        .look(given.options, progress,
              [request = given](Simulator& simulator, const Poll& poll) mutable {
                  request.progress = poll;
                  return simulator.simulate(request);
              });
}

Ensemble ensemble(Guarded& self, const Request& given, const Batch& batch, py::handle progress) {
    return Lease(self, given.times.size() * batch.runs)
        .look(given.options, progress,
              [request = given, batch](Simulator& simulator, const Poll& poll) mutable {
                  request.progress = poll;
                  return simulator.ensemble(request, batch);
              });
}

template <class Method>
auto recording(Method method) {
    return [method](Guarded& self, const Request& given, py::handle progress) {
        return Lease(self, given.times.size())
            .advance(progress,
                     [method, request = given](Simulator& simulator, const Poll& poll) mutable {
                         request.progress = poll;
                         return (simulator.*method)(request);
                     });
    };
}

template <class Amount>
auto advancing(void (Simulator::*method)(Amount, const Progress&)) {
    return [method](Guarded& self, Amount amount, py::handle progress) {
        Lease(self).take_steps(progress, [method, amount](Simulator& simulator, const Poll& poll) {
            (simulator.*method)(amount, poll);
        });
    };
}

/// The threads of a scan share one model, so it is free again before the GIL is released.
GuardedAnalysis* analysis(Guarded& self, const Request& request) {
    if (const Lease lease(self); !lease.is_large()) {
        return new GuardedAnalysis{std::make_shared<Analysis>(*lease, request), false};
    }
    auto make = [copy = std::make_shared<Simulator>(*Lease(self)), request](const Poll&) {
        return std::make_shared<Analysis>(*copy, request);
    };
    return new GuardedAnalysis{perform({.is_long = true}, std::move(make)), true};
}

auto flux_balance(Guarded& self) {
    return Lease(self).advance(
        Py_None, [](Simulator& simulator, const Poll&) { return simulator.flux_balance(); });
}

void bind_running(py::class_<Guarded>& simulator) {
    simulator.def("configure", configure)
        .def("request", request)
        .def("simulate", simulate)
        .def("ensemble", ensemble)
        .def("record", recording(&Simulator::record))
        .def("resume", recording(&Simulator::resume))
        .def("run", advancing(&Simulator::run))
        .def("step", advancing(&Simulator::step))
        .def("analysis", analysis)
        .def("flux_balance", flux_balance)
        .def("time", leased(&Simulator::time))
        .def("reset", reset)
        .def("stats", leased(&Simulator::stats))
        .def("add_logger", leased(&Simulator::add_logger))
        .def("remove_logger", leased(&Simulator::remove_logger))
        .def("loggers", leased(&Simulator::loggers))
        .def("logged", leased(&Simulator::logged), py::arg("name"), py::arg("first") = 0,
             py::arg("count") = SIZE_MAX);
}

/// What only the Session API of E-Cell 3 needs.
void bind_session(py::module_& module, py::class_<Guarded>& simulator) {
    py::class_<LoggerPolicy>(module, "LoggerPolicy")
        .def(py::init<std::uint64_t, double, std::size_t, bool, bool, std::string>());
    simulator.def("set_logger_policy", leased(&Simulator::set_logger_policy))
        .def("set_logger_budget", leased(&Simulator::set_logger_budget))
        .def("logged_size", leased(&Simulator::logged_size))
        .def("description", [](Guarded& self) { return Model(Lease(self)->description()); })
        .def("stepper_times",
             [](Guarded& self) {
                 std::vector<std::tuple<std::string, double, double>> times;
                 for (const StepperInfo& info : Lease(self)->steppers()) {
                     times.emplace_back(info.id, info.last_time, info.next_time);
                 }
                 return times;
             })
        .def("run_and_interrupt", [](Guarded& self, double end, std::uint64_t steps) {
            return Lease(self).take_steps(Py_None, [=](Simulator& advanced, const Poll& poll) {
                return advanced.run_and_interrupt(end, steps, poll);
            });
        });
}

py::list list_properties(Guarded& self, std::string_view name) {
    const std::vector<PropertyInfo> properties = Lease(self)->properties(name);
    py::list list;
    for (const PropertyInfo& info : properties) {
        list.append(py::make_tuple(info.name, info.unit, info.doc, info.is_settable));
    }
    return list;
}

py::list list_steppers(Guarded& self) {
    const std::vector<StepperInfo> steppers = Lease(self).ask(&Simulator::steppers);
    py::list list;
    for (const StepperInfo& info : steppers) {
        list.append(py::make_tuple(info.id, info.class_name, info.method, info.next_time,
                                   info.processes, info.dependants));
    }
    return list;
}

/// Anything but a number is part of the structure, which is then compiled again.
void set(Guarded& self, const std::string& name, const Polymorph& value) {
    const Lease lease(self);
    if (value.is_list() || std::holds_alternative<std::string>(value.variant())) {
        self.has_short_steps.reset();
        lease.ask(&Simulator::set, name, value);
    } else {
        lease->set(name, value);
    }
}

void edit(Guarded& self, std::vector<Edit> edits, const ClassSet* given) {
    const Lease lease(self);
    self.has_short_steps.reset();
    lease.advance(
        Py_None, [edits = std::move(edits), classes = given != nullptr ? given->registry : nullptr](
                     Simulator& simulator, const Poll&) { simulator.edit(edits, classes); });
}

void bind_entities(py::class_<Guarded>& simulator) {
    simulator.def("get", leased(&Simulator::get))
        .def("set", set)
        .def("edit", edit, py::arg(), py::arg("classes") = nullptr)
        .def("names", leased(&Simulator::names))
        .def("outputs", leased(&Simulator::outputs))
        .def("entities", leased(&Simulator::entities))
        .def("full_id", leased(&Simulator::full_id))
        .def("class_name", leased(&Simulator::class_name))
        .def("properties", list_properties)
        .def("steppers", list_steppers);
}

py::list list_links(Guarded& self, std::string_view name) {
    py::list list;
    for (const Link& link : Lease(self)->links(name)) {
        list.append(py::make_tuple(link.process, link.name, link.target, link.coefficient));
    }
    return list;
}

py::dict profile_of(Guarded& self) {
    py::dict dict;
    for (const auto& [name, work] : Lease(self)->profile()) {
        dict[to_text(name)] = py::make_tuple(work.method, work.seconds, work.counts);
    }
    return dict;
}

void bind_watching(py::class_<Guarded>& simulator) {
    simulator.def("links", list_links)
        .def("start_profile", leased(&Simulator::start_profile))
        .def("profile", profile_of);
}

}  // namespace

void bind_simulator(py::module_& module) {
    bind_arguments(module);
    py::class_<Guarded> simulator(module, "Simulator");
    bind_lifetime(simulator);
    bind_running(simulator);
    bind_entities(simulator);
    bind_watching(simulator);
    bind_analysis(module);
    bind_description(module);
    bind_session(module, simulator);
}

}  // namespace ecell::python
