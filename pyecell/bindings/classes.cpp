// The classes that a model may use.

#include <pybind11/stl.h>

#include <array>
#include <map>
#include <string>
#include <vector>

#include "libecs/model/full_id.hpp"
#include "libemc/classes.hpp"
#include "pyecell/bindings/plugins.hpp"
#include "pyecell/bindings/polymorph_caster.hpp"

namespace ecell::python {
namespace {

constexpr std::array types{EntityType::system, EntityType::variable, EntityType::process,
                           EntityType::stepper};

py::list list_slots(const EntityClass& entity_class) {
    constexpr std::array type_names{"Real", "Integer", "String", "Polymorph"};
    py::list slots;
    for (const PropertySlot& slot : entity_class.slots()) {
        const auto [set, get, load, save] = slot.access;
        const std::string flags =
            std::string(set ? "S" : "") + (get ? "G" : "") + (load ? "L" : "") + (save ? "V" : "");
        slots.append(py::make_tuple(slot.name, type_names.at(static_cast<std::size_t>(slot.type)),
                                    slot.default_value(), to_text(slot.unit), to_text(slot.doc),
                                    flags));
    }
    return slots;
}

py::list list_builtin() {
    py::list list;
    for (const EntityType type : types) {
        for (const EntityClass* each : builtin_registry()->classes(type)) {
            list.append(py::make_tuple(to_string(type), each->name(), list_slots(*each)));
        }
    }
    return list;
}

py::list list_origins(const ClassSet& classes) {
    py::list list;
    for (const EntityType type : types) {
        for (const EntityClass* each : classes.registry->classes(type)) {
            list.append(py::make_tuple(to_string(type), each->name(), to_text(each->file()),
                                       to_text(each->doc())));
        }
    }
    return list;
}

/// `finder` takes a name and the folders, and gives a Class, None, or a problem and its fix.
Registry::Finder wrap(py::object finder, std::vector<std::string> folders) {
    // The GIL guards what it has found.
    const auto found = std::make_shared<std::map<std::string, Class, std::less<>>>();
    return [found, folders = std::move(folders), finder = share(std::move(finder))](
               EntityType type, std::string_view name) -> const EntityClass* {
        if (type != EntityType::process) {
            return nullptr;
        }
        const WithGil gil;
        if (const auto known = found->find(name); known != found->end()) {
            return known->second.made.get();
        }
        py::list places;
        for (const std::string& folder : folders) {
            places.append(py::bytes(folder));
        }
        const py::object answer = or_park([&] { return (*finder)(to_text(name), places); });
        if (py::isinstance<py::tuple>(answer)) {
            const auto [problem, fix] = answer.cast<std::pair<std::string, std::string>>();
            throw ModelError({.problem = problem, .fix = fix});
        }
        return answer.is_none()
                   ? nullptr
                   : found->emplace(name, answer.cast<Class>()).first->second.made.get();
    };
}

ClassSet search(const std::vector<std::string>& path, py::object finder) {
    auto registry = std::make_shared<Registry>(*find_classes({path.begin(), path.end()}));
    registry->set_finder(wrap(std::move(finder), registry->folders()));
    return {std::move(registry)};
}

}  // namespace

void bind_classes(py::module_& module) {
    bind_python_classes(module);
    module.def("classes", list_builtin);
    py::class_<ClassSet>(module, "Classes")
        .def(py::init(&search))
        .def("origins", list_origins)
        .def("plus", [](const ClassSet& classes, const Class& added) {
            auto registry = std::make_shared<Registry>(*classes.registry);
            registry->add(added.made);
            return ClassSet{std::move(registry)};
        });
}

}  // namespace ecell::python
