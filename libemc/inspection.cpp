// The half of Simulator that describes the model.

#include <algorithm>

#include "libecs/sorted.hpp"
#include "libemc/flux_balance.hpp"
#include "libemc/simulator_impl.hpp"

namespace ecell {
namespace {

std::vector<std::string> processes_of(const Network& network, const Share& share) {
    std::vector<std::string> names;
    const auto add = [&](const std::vector<std::uint32_t>& indices, const auto& relations) {
        for (const std::uint32_t index : indices) {
            names.push_back(network.process(relations[index].process).full_id.str());
        }
    };
    add(share.fluxes, network.fluxes);
    add(share.equations, network.equations);
    add(share.assignments, network.assignments);
    add(share.events, network.events);
    for (std::size_t j = 0; j < network.balance.fluxes.size() && share.has_balance; ++j) {
        names.push_back(network.process(network.balance.fluxes[j].process).full_id.str());
    }
    return names;
}

/// A passive Stepper never has to fire the assignments that became rules, but is shown with them.
void add_passive_rules(const Network& network, const Partition& partition,
                       std::vector<StepperInfo>& steppers) {
    const auto find = [&](const std::string& id) {
        return std::ranges::find(steppers, id, &StepperInfo::id);
    };
    std::map<std::string, std::vector<NodeId>> rules;
    for (const VariableInfo& variable : network.variables) {
        if (variable.slot != no_slot) {
            continue;
        }
        const Entity& process = network.process(variable.rule);
        const Entity& stepper = network.model->stepper_of(process);
        const std::string& id = stepper.full_id.id;
        if (class_of(stepper).kind() == StepperClass::Kind::passive) {
            if (find(id) == steppers.end()) {
                steppers.push_back(
                    {id, std::string(stepper.entity_class->name()), "passive", never});
            }
            find(id)->processes.push_back(process.full_id.str());
            rules[id].push_back(variable.value);
        }
    }
    for (const auto& [id, values] : rules) {
        const std::vector<Slot> read = network.graph.slots_read(values);
        for (std::size_t duty = 0; duty < partition.duties.size(); ++duty) {
            StepperInfo& source = *find(partition.setups[duty].stepper.full_id.id);
            if (source.id != id && std::ranges::count(source.dependants, id) == 0 &&
                intersect(read, mutators(network, partition.duties[duty].share))) {
                source.dependants.push_back(id);
            }
        }
    }
}

}  // namespace

std::vector<std::string> Simulator::names() const {
    return impl_->run.structure().names().all();
}

const Model& Simulator::description() const {
    return impl_->run.structure().model();
}

std::vector<std::string> Simulator::outputs() const {
    const Structure& structure = impl_->run.structure();
    return default_outputs(structure.network(), structure.names());
}

std::vector<std::string> Simulator::entities(std::string_view type) const {
    for (const EntityType each :
         {EntityType::variable, EntityType::process, EntityType::system, EntityType::stepper}) {
        if (to_string(each) == type) {
            std::vector<std::string> names;
            for (const Entity& entity : impl_->run.structure().model().entities(each)) {
                names.push_back(entity.full_id.str());
            }
            return names;
        }
    }
    throw ModelError({.problem = "'" + std::string(type) + "' is not a type of entity",
                      .fix = "use Variable, Process, System or Stepper"});
}

std::string Simulator::full_id(std::string_view name) const {
    return impl_->run.structure().names().entity(name).full_id.str();
}

std::string Simulator::class_name(std::string_view name) const {
    return std::string(impl_->run.structure().names().entity(name).entity_class->name());
}

std::vector<PropertyInfo> Simulator::properties(std::string_view name) const {
    const Entity& entity = impl_->run.structure().names().entity(name);
    std::vector<PropertyInfo> properties;
    for (std::string& property : entity.property_names()) {
        const PropertySlot* declared = entity.entity_class->find_slot(property);
        const PropertySlot slot = declared != nullptr
                                      ? *declared
                                      : PropertySlot{.doc = "A parameter of its expressions."};
        properties.push_back(
            {std::move(property), std::string(slot.unit), std::string(slot.doc), slot.access.set});
    }
    return properties;
}

std::vector<Link> Simulator::links(std::string_view name) const {
    const Model& model = description();
    const FullId& subject = impl_->run.structure().names().entity(name).full_id;
    std::vector<Link> links;
    for (const Entity& process : model.processes()) {
        const bool is_own = process.full_id == subject;
        for (const VariableReference& reference : process.references) {
            if (!is_own && reference.target.find(subject.id) == std::string::npos) {
                continue;
            }
            FullId target = FullId::parse(reference.target, process.full_id.path);
            // As in a Definition, any type but that of a Process that is read means a Variable.
            if (target.type != EntityType::process || reference.coefficient != 0.0 ||
                !model.index_of(target)) {
                target.type = EntityType::variable;
            }
            if (is_own || target == subject) {
                links.push_back(
                    {process.full_id.str(), reference.name, target.str(), reference.coefficient});
            }
        }
    }
    return links;
}

std::vector<StepperInfo> Simulator::steppers() {
    return impl_->learning(false, [&] {
        // Planning a step draws random numbers and may fail, so a copy does it.
        Run run = impl_->run;
        Scheduler& scheduler = run.scheduler();
        const Plan& plan = scheduler.plan();
        const auto id_of = [&](std::uint32_t duty) {
            return scheduler.setups()[duty].stepper.full_id.id;
        };
        std::vector<StepperInfo> steppers;
        for (const std::size_t index : scheduler.order()) {
            const Post& post = plan.posts[index];
            for (const std::uint32_t duty : post.duties) {
                const Duty& own = run.partition().duties[duty];
                StepperInfo info{id_of(duty), std::string(own.stepper_class->name()),
                                 scheduler.runner(index).method(),
                                 scheduler.runner(index).next_time(),
                                 processes_of(*plan.network, own.share)};
                const std::vector<Slot> changed = post.duties.size() > 1
                                                      ? mutators(*plan.network, own.share)
                                                      : std::vector<Slot>{};
                for (const std::uint32_t other : post.duties) {
                    if (other != duty &&
                        intersect(changed,
                                  accessors(*plan.network, run.partition().duties[other].share))) {
                        info.dependants.push_back(id_of(other));
                    }
                }
                for (const std::uint32_t dependant : post.dependants) {
                    std::ranges::transform(plan.posts[dependant].duties,
                                           std::back_inserter(info.dependants), id_of);
                }
                info.last_time = scheduler.last_time(index);
                steppers.push_back(std::move(info));
            }
        }
        add_passive_rules(*plan.network, run.partition(), steppers);
        return steppers;
    });
}

}  // namespace ecell
