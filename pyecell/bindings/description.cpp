// A Model that is not compiled, so it may pass through states that could not run.

#include <pybind11/stl.h>

#include <set>
#include <string>
#include <vector>

#include "libecs/model/model.hpp"
#include "libemc/editing.hpp"
#include "pyecell/bindings/bindings.hpp"
#include "pyecell/bindings/plugins.hpp"
#include "pyecell/bindings/polymorph_caster.hpp"

namespace ecell::python {
namespace {

const Entity& entity_of(const Model& model, const std::string& full_id) {
    return model.at(FullId::parse(full_id));
}

/// Name to (type, set, get, load, save, is created).
py::dict slots(const Model& model, const std::string& full_id) {
    const Entity& entity = entity_of(model, full_id);
    py::dict slots;
    for (const std::string& name : entity.property_names()) {
        const PropertySlot* declared = entity.entity_class->find_slot(name);
        const PropertySlot slot = declared != nullptr ? *declared : PropertySlot{};
        slots[to_text(name)] =
            py::make_tuple(static_cast<int>(slot.type), slot.access.set, slot.access.get,
                           slot.access.load, slot.access.save, declared == nullptr);
    }
    return slots;
}

py::list stated(const Model& model, const std::string& full_id) {
    py::list names;
    for (const Property& property : entity_of(model, full_id).properties) {
        names.append(to_text(property.name));
    }
    return names;
}

/// The classes that a run may need and that are not built in, each as (name, library, its bytes,
/// Python factory). An option can name the method of any Stepper class.
py::list plugins(const Model& model) {
    std::set<const EntityClass*> seen;
    py::list list;
    const auto add = [&](const EntityClass& each) {
        if (seen.insert(&each).second && !(each.file().empty() && factory_of(each).is_none())) {
            list.append(py::make_tuple(each.name(), to_text(each.file()), py::bytes(each.image()),
                                       factory_of(each)));
        }
    };
    for (const EntityType type : {EntityType::process, EntityType::stepper}) {
        for (const Entity& entity : model.entities(type)) {
            add(*entity.entity_class);
        }
    }
    for (const EntityClass* each : model.registry().classes(EntityType::stepper)) {
        add(*each);
    }
    return list;
}

}  // namespace

void bind_description(py::module_& module) {
    py::class_<Model>(module, "Description")
        .def("apply",
             [](Model& model, const Edit& edit) {
                 apply_edits(model, {&edit, 1});
             })
        .def("get", [](const Model& model, const std::string& full_id,
                       const std::string& name) { return entity_of(model, full_id).get(name); })
        .def("classes",
             [](const Model& model) {
                 return ClassSet{std::make_shared<Registry>(model.registry())};
             })
        .def("use", [](Model& model, const ClassSet& classes) { model.use(classes.registry); })
        .def("plugins", plugins)
        .def("slots", slots)
        .def("stated", stated);
}

}  // namespace ecell::python
