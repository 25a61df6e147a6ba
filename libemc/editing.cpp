#include "libemc/editing.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "libecs/log/diagnostics.hpp"

namespace ecell {
namespace {

const Entity& owner_of(const Network& network, const SlotInfo& slot) {
    return slot.kind == SlotInfo::variable ? network.model->variables()[slot.owner]
                                           : network.process(slot.owner);
}

std::string_view basis_name(Basis basis) {
    return basis == Basis::value         ? "Value"
           : basis == Basis::number_conc ? "NumberConc"
                                         : "MolarConc";
}

/// Matches the slots and events of a Network with those of the one that edits made of it.
class Succession {
public:
    Succession(const Network& before, const Network& after, std::span<const Edit> edits)
        : before_(before), after_(after), slots_(before.slots.size(), no_slot) {
        for (const Edit& edit : edits) {
            if (edit.action == Edit::create) {
                created_.insert(FullId::parse(edit.full_id).str());
            }
        }
        std::multimap<std::pair<std::uint32_t, std::string_view>, Slot> process_slots;
        for (Slot slot = 0; slot < after.slots.size(); ++slot) {
            if (after.slots[slot].kind >= SlotInfo::property) {
                process_slots.emplace(
                    std::pair(after.slots[slot].owner, std::string_view(after.slots[slot].name)),
                    slot);
            }
        }
        for (Slot slot = time_slot + 1; slot < before.slots.size(); ++slot) {
            const SlotInfo& info = before.slots[slot];
            const std::optional<std::uint32_t> heir = heir_of(owner_of(before, info));
            if (heir && info.kind == SlotInfo::variable) {
                slots_[slot] = after.variables[*heir].slot;
            } else if (heir) {
                const auto [first, last] = process_slots.equal_range({*heir, info.name});
                if (first != last) {
                    slots_[slot] = process_slots.extract(first).mapped();
                }
            }
        }
    }

    [[nodiscard]] Pins carry(const Pins& pins) const {
        Pins carried;
        for (const auto& [slot, pin] : pins) {
            if (slots_[slot] != no_slot) {
                carried[slots_[slot]] = pin;
            }
        }
        return carried;
    }

    void carry(History& history) const {
        std::vector<Slot> destinations = slots_;
        for (Slot slot = 0; slot < slots_.size(); ++slot) {
            if (slots_[slot] != no_slot &&
                after_.slots[slots_[slot]].basis != before_.slots[slot].basis) {
                destinations[slot] = no_slot;
            }
        }
        history.renumber(destinations);
    }

    [[nodiscard]] Agenda carry(const Agenda& agenda) const {
        Agenda carried;
        auto values = agenda.values.begin();
        for (const auto& [index, time] : agenda.events) {
            const Event& event = before_.events[index];
            const auto stored = std::exchange(values, values + std::ssize(event.updates));
            const auto heir =
                std::ranges::find(after_.events, slots_[event.was_true], &Event::was_true);
            if (heir != after_.events.end() && heir->updates.size() == event.updates.size()) {
                carried.events.push_back(
                    {static_cast<std::uint32_t>(heir - after_.events.begin()), time});
                carried.values.insert(carried.values.end(), stored, values);
            }
        }
        return carried;
    }

private:
    [[nodiscard]] std::optional<std::uint32_t> heir_of(const Entity& entity) const {
        return created_.contains(entity.full_id.str()) ? std::nullopt
                                                       : after_.model->index_of(entity.full_id);
    }

    const Network& before_;
    const Network& after_;
    std::set<std::string> created_;
    std::vector<Slot> slots_;
};

/// A pin for each slot at its present value. A Variable that a rule determines has its Value there.
Pins present_values(Run& run) {
    const Network& network = run.structure().network();
    const std::vector<double> values = run.present().values;
    Pins pins;
    for (Slot slot = time_slot + 1; slot < values.size(); ++slot) {
        const SlotInfo& info = network.slots[slot];
        Pin& pin = pins[slot] = {values[slot], info.basis};
        if (info.kind == SlotInfo::variable && network.variables[info.owner].slot == no_slot) {
            const PropertyAddress address{EntityType::variable, info.owner, "Value"};
            run.read(PropertyProxy(network, {&address, 1}, EvaluatorKind::stack), &pin.value);
        }
    }
    return pins;
}

bool reads_time(const Network& network) {
    for (NodeId id = 0; id < network.graph.size(); ++id) {
        if (network.graph[id].op == Op::slot && network.graph[id].index == time_slot) {
            return true;
        }
    }
    return false;
}

/// A stated list of outputs loses the names that no longer exist.
void prune_outputs(Model& model) {
    const Polymorph* stated = model.root().stated("Outputs");
    if (stated == nullptr) {
        return;
    }
    const Names names(model);
    Polymorph::List outputs = stated->as_list();
    std::erase_if(outputs, [&](const Polymorph& name) {
        try {
            static_cast<void>(names.property(name.as_string()));
            return false;
        } catch (const ModelError&) {
            return true;
        }
    });
    model.root().set("Outputs", outputs);
}

void apply_edit(Model& model, const Edit& edit) {
    const FullId full_id = FullId::parse(edit.full_id);
    if (edit.action == Edit::remove) {
        model.remove({&full_id, 1});
        return;
    }
    Entity& entity =
        edit.action == Edit::create ? model.add(edit.class_name, full_id) : model.at(full_id);
    entity.location = entity.location.line > 0 ? entity.location : edit.location;
    for (const auto& [name, value] : edit.properties) {
        entity.set(name, value);
    }
}

}  // namespace

void apply_edits(Model& model, std::span<const Edit> edits) {
    for (const Edit& edit : edits) {
        try {
            apply_edit(model, edit);
        } catch (const ModelError& error) {
            ModelError::Details details = error.details();
            details.location = edit.location.line > 0 ? edit.location : details.location;
            throw ModelError(std::move(details));
        }
    }
    if (std::ranges::count(edits, Edit::remove, &Edit::action) > 0) {
        prune_outputs(model);
    }
}

Run edited(Run& run, std::span<const Edit> edits) {
    Model model = run.structure().model();
    apply_edits(model, edits);
    auto structure = std::make_shared<const Structure>(std::move(model));
    const Succession succession(run.structure().network(), structure->network(), edits);

    Run next = run;
    if (run.has_advanced()) {
        State state = run.present();
        state.agenda = succession.carry(state.agenda);
        succession.carry(state.history);
        next.move_to(structure, succession.carry(run.pins()), succession.carry(present_values(run)),
                     std::move(state));
    } else {
        next.restart(structure, succession.carry(run.pins()));
    }
    // What an edit sets wins over the value that was carried over.
    for (const Edit& edit : edits) {
        const FullId full_id = FullId::parse(edit.full_id);
        const std::optional<std::uint32_t> index = structure->model().index_of(full_id);
        for (const auto& [name, value] : edit.properties) {
            if (edit.action == Edit::update && index && next.holds({full_id.type, *index, name})) {
                next.set({full_id.type, *index, name}, value.as_real());
            }
        }
    }
    static_cast<void>(next.partition());
    return next;
}

Model snapshot(Run& run) {
    const Network& network = run.structure().network();
    Model model = *network.model;
    std::vector<FullId> overruled;
    for (const auto& [slot, pin] : run.has_advanced() ? present_values(run) : run.pins()) {
        const SlotInfo& info = network.slots[slot];
        Entity& entity = model.at(owner_of(network, info).full_id);
        const PropertySlot* declared = entity.entity_class->find_slot(info.name);
        if (info.kind == SlotInfo::variable) {
            entity.set(basis_name(pin.basis), pin.value);
        } else if (info.kind == SlotInfo::property &&
                   (declared == nullptr || declared->access.save)) {
            entity.set(info.name, pin.value);
        }
        if (info.initialiser) {
            overruled.push_back(network.process(*info.initialiser).full_id);
        }
    }
    if (run.has_advanced()) {
        const State& state = run.present();
        for (const Event& event : network.events) {
            if (event.complaint.empty()) {
                model.at(network.process(event.process).full_id)
                    .set("InitialValue", state.values[event.was_true]);
            }
        }
        if (!state.agenda.events.empty() || reads_time(network)) {
            report(Severity::warning,
                   "the saved model starts from the present values at time 0, without pending "
                   "events or a past");
        }
    }
    model.remove(overruled);
    return model;
}

}  // namespace ecell
