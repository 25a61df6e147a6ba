// Classes that are written in Python. They meet the kernel through the C ABI, as any plug-in does.

#include <pybind11/stl.h>

#include <cstring>
#include <deque>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "libecs/plugin/plugin_process.hpp"
#include "pyecell/bindings/plugins.hpp"
#include "pyecell/bindings/polymorph_caster.hpp"

namespace ecell::python {
namespace {

/// That of the call which this thread is in. Python's views hold only handles, so they can be
/// copied.
thread_local ecell_frame* current = nullptr;

ecell_frame* frame() {
    if (current == nullptr) {
        throw Error("a Process can use its references only while the model calls it");
    }
    return current;
}

/// What a Python object has to keep for the kernel.
struct Held {
    py::object object;
    ValueStore answers;
};

template <class... Arguments>
py::object call_method(const void* held, const char* name, const Arguments&... arguments) {
    return call_python(static_cast<const Held*>(held)->object.attr(name), arguments...);
}

std::string explain(py::error_already_set& error) {
    try {
        const py::module_ adapter = py::module_::import("ecell._process.adapter");
        return call_python(adapter.attr("explain"), error.value(), error.trace())
            .cast<std::string>();
    } catch (const std::exception&) {
        return "it has raised an exception";
    }
}

/// Runs Python for the kernel, to which an exception is a failure of the call.
template <class Result, class Body>
Result enter(ecell_frame* given, Result otherwise, Body body) noexcept {
    const WithGil gil;
    ecell_frame* const outer = std::exchange(current, given);
    try {
        otherwise = body();
    } catch (py::error_already_set& error) {
        given->host->fail(given, explain(error).c_str());
        if (error.matches(PyExc_KeyboardInterrupt)) {
            PyErr_SetInterrupt();  // For the next safe moment
        }
    } catch (const std::exception& error) {
        given->host->fail(given, error.what());
    }
    current = outer;
    return otherwise;
}

template <class... Arguments>
void send(const void* held, ecell_frame* given, const char* method, const Arguments&... arguments) {
    enter(given, 0, [&] { return call_method(held, method, arguments...), 0; });
}

void* create(void* factory, ecell_frame* given) {
    return enter<void*>(given, nullptr, [&] {
        return new Held{
            call_python(py::reinterpret_borrow<py::object>(static_cast<PyObject*>(factory)))};
    });
}

void destroy(void* held) {
    if (Py_IsInitialized() != 0) {
        const WithGil gil;
        delete static_cast<Held*>(held);
    }
}

void* clone(const void* held, void* spare, ecell_frame* given) {
    destroy(spare);
    return enter<void*>(given, nullptr, [&] { return new Held{call_method(held, "clone")}; });
}

std::size_t save(const void* held, ecell_frame* given, unsigned char* bytes, std::size_t capacity) {
    return enter(given, std::size_t{0}, [&] {
        const auto text = call_method(held, "save").cast<std::string>();
        if (text.size() <= capacity) {
            std::ranges::copy(text, bytes);
        }
        return text.size();
    });
}

void restore(void* held, ecell_frame* given, const unsigned char* bytes, std::size_t length) {
    send(held, given, "restore", std::string(bytes, bytes + length));
}

constexpr ecell_process_class functions{
    .size = sizeof(ecell_process_class),
    .set = [](void* held, ecell_frame* given, const char* name,
              const ecell_value* value) { send(held, given, "set", name, to_polymorph(*value)); },
    .get =
        [](void* held, ecell_frame* given, const char* name, ecell_value* out) {
            return enter(given, 0, [&] {
                const py::object value = call_method(held, "get", name);
                ValueStore& answers = static_cast<Held*>(held)->answers;
                answers.clear();
                return value.is_none() ? 0 : (*out = answers.make(value.cast<Polymorph>()), 1);
            });
        },
    .define =
        [](void* held, ecell_frame* given) {
            return enter(given, 0U,
                         [&] { return call_method(held, "define").cast<std::uint32_t>(); });
        },
    .bind = [](void* held, ecell_frame* given,
               std::int32_t is_start) { send(held, given, "bind", is_start != 0); },
    .call =
        [](void* held, ecell_frame* given) {
            return enter(given, 0.0, [&] { return call_method(held, "call").cast<double>(); });
        },
    .fire = [](void* held, ecell_frame* given) { send(held, given, "fire"); },
};

/// A name, a type and an access of the ABI, and a default.
using Declared = std::tuple<std::string, std::uint32_t, std::uint32_t, double>;

/// All that the C structs of one class point to.
struct Description {
    Description(std::string name_given, std::string doc_given, std::vector<Declared> given)
        : name(std::move(name_given)), doc(std::move(doc_given)), declared(std::move(given)) {
        for (const auto& [id, type, access, initial] : declared) {
            pointers.push_back(
                &properties.emplace_back(ecell_property{sizeof(ecell_property), id.c_str(), "", "",
                                                        type, ECELL_UNBOUNDED, access, initial}));
        }
        common = {sizeof(ecell_class), name.c_str(), doc.c_str(), pointers.data(), pointers.size()};
    }

    std::string name;
    std::string doc;
    std::vector<Declared> declared;
    std::deque<ecell_property> properties;
    std::vector<const ecell_property*> pointers;
    ecell_class common{};
    std::shared_ptr<py::object> factory;
};

Class process_class(std::string name, std::string doc, std::vector<Declared> properties,
                    bool creates_properties, py::object factory) {
    const auto described =
        std::make_shared<Description>(std::move(name), std::move(doc), std::move(properties));
    ecell_class& common = described->common;
    common.data = factory.ptr();
    described->factory = share(std::move(factory));
    common.create = create;
    common.destroy = destroy;
    common.clone = clone;
    common.save = save;
    common.restore = restore;
    ecell_process_class given = functions;
    given.common = &common;
    given.flags = ECELL_CHANGES_ON_TRIAL | (creates_properties ? ECELL_CREATES_PROPERTIES : 0);
    return {std::make_shared<PluginProcessClass>(given, Origin{.owner = described})};
}

/// A class of Variable or System, which adds only properties.
class PlainClass final : public EntityClass {
public:
    PlainClass(EntityType type, const std::shared_ptr<Description>& described)
        : EntityClass(type, described->name, Code(&described->common, type, {}).slots),
          described_(described) {}

private:
    std::shared_ptr<Description> described_;
};

template <class Result, class... Arguments>
auto request(Result (*ecell_host::*function)(ecell_frame*, Arguments...)) {
    return [function](Arguments... arguments) {
        ecell_frame* const now = frame();
        return (now->host->*function)(now, arguments...);
    };
}

void bind_frame(py::module_ module) {
    module.def("warn", request(&ecell_host::warn))
        .def("fail", request(&ecell_host::fail))
        .def("random", request(&ecell_host::random))
        .def("find", request(&ecell_host::find))
        .def("related", request(&ecell_host::related))
        .def("read", request(&ecell_host::read))
        .def("write", request(&ecell_host::write))
        .def("constant", request(&ecell_host::constant))
        .def("parse", request(&ecell_host::parse))
        .def("measure", request(&ecell_host::measure))
        .def("reaction", request(&ecell_host::reaction))
        .def("equation", request(&ecell_host::equation))
        .def("own", [] { return frame()->self; })
        .def("habits", [](std::uint32_t more) { return frame()->habits |= more; })
        .def("apply",
             [](const char* name, const std::vector<ecell_node>& nodes) {
                 return frame()->host->apply(frame(), name, nodes.data(), nodes.size());
             })
        .def("describe",
             [](ecell_handle handle, const char* name) {
                 ecell_value value{};
                 return frame()->host->describe(frame(), handle, name, &value) != 0
                            ? py::cast(to_polymorph(value))
                            : py::none();
             })
        .def("references", [] {
            const ecell_reference* first = nullptr;
            const std::size_t count = frame()->host->references(frame(), &first);
            py::list list;
            for (const ecell_reference& each : std::span(first, count)) {
                list.append(py::make_tuple(to_text(each.name), each.target, each.coefficient,
                                           each.is_accessor != 0));
            }
            return list;
        });
}

}  // namespace

py::object factory_of(const EntityClass& entity_class) {
    const auto* plugin = dynamic_cast<const PluginProcessClass*>(&entity_class);
    return plugin != nullptr && plugin->code->create == create
               ? py::reinterpret_borrow<py::object>(static_cast<PyObject*>(plugin->code->data))
               : py::none();
}

void bind_python_classes(py::module_& module) {
    const py::class_<Class> made(module, "Class");
    module.def("process_class", process_class);
    module.def("plain_class", [](bool is_system, std::string name, std::vector<Declared> slots) {
        return Class{std::make_shared<PlainClass>(
            is_system ? EntityType::system : EntityType::variable,
            std::make_shared<Description>(std::move(name), "", std::move(slots)))};
    });
    bind_frame(module.def_submodule("frame"));
}

}  // namespace ecell::python
