// The life of the objects.

#include "libecs/plugin/instances.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "libecs/log/diagnostics.hpp"
#include "libecs/sorted.hpp"

namespace ecell {

OwnedInstances::OwnedInstances(const OwnedInstances& other)
    : unique_ptr(other ? new Instances(*other) : nullptr) {}

void DeleteInstances::operator()(Instances* instances) const {
    delete instances;
}

Instances::Instances(const Network& network)
    : network_(&network),
      sites_(network.opaque->sites.data()),
      shortcuts_(network.opaque->sites.size()),
      call_(network) {
    for (const OpaqueProcess& opaque : network.opaque->processes) {
        instances_.push_back({&opaque, &network.opaque->usages.at(opaque.process)});
    }
}

Instances::Instances(const Instances& other) : Instances(*other.network_) {
    for (std::size_t i = 0; i < instances_.size(); ++i) {
        const Instance& original = other.instances_[i];
        Instance& copy = instances_[i];
        if (original.object && original.object->is_copyable()) {
            call_.address(*copy.opaque);
            original.object->copy_to(copy.object, call_);
            call_.require_success();
            copy.is_bound = original.is_bound;
        } else if (original.calls) {
            copy = original;
        }
    }
}

Instances::~Instances() = default;

Instances& Instances::attach(const Network& network, State& state) {
    if (!state.instances || !std::exchange(state.instances->is_carried_, false)) {
        state.instances.reset(new Instances(network));
    }
    return *state.instances;
}

SimulationError Instances::error(Call& call, double time) const {
    ModelError::Details details = call.take_failure().value_or(ModelError::Details{});
    return SimulationError({time, network_->model->stepper_of(*call.entity).full_id.id,
                            call.entity->full_id.str(), std::move(details.problem),
                            std::move(details.fix)});
}

void Instances::bind(Instance& instance, State& state, const Pins* pins, bool is_start) {
    const PluginProcessClass& code = *instance.opaque->code;
    BindingCall call(*network_);
    call.address(*instance.opaque);
    call.state = &state;
    call.pins = pins;
    if (!instance.object) {
        instance.object = code.create(call);
        for (const PropertySlot& slot : code.code->slots) {
            const auto held = network_->property_slot(instance.opaque->process, slot.name);
            if (held && slot.access.set && !call.failure && !call.entity->stated(slot.name) &&
                std::bit_cast<std::uint64_t>(state.values[*held]) !=
                    std::bit_cast<std::uint64_t>(slot.initial)) {
                code.set(*instance.object, call, slot.name, state.values[*held]);
            }
        }
    }
    if (!call.failure && code.functions.bind != nullptr) {
        code.functions.bind(instance.object->get(), &call, is_start ? 1 : 0);
    }
    for (const auto& [handle, value] : call.ungated) {
        Usage& usage = (learned_ ? *learned_ : learned_.emplace(network_->opaque->usages))
                           .at(instance.opaque->process);
        usage.gates = united(usage.gates, {handle});
    }
    if (call.failure) {
        instance.object = instance.is_bound ? instance.object : nullptr;
        throw error(call, state.time);
    }
    instance.is_bound = true;
}

void Instances::start(const Network& network, const Pins& pins, State& state) {
    Instances& self = attach(network, state);
    for (Instance& instance : self.instances_) {
        if (!instance.is_bound) {
            self.bind(instance, state, instance.object ? nullptr : &pins, !instance.object);
        }
    }
    self.raise(state.time, false);
}

void Instances::run_all(State& state, bool only_trials) {
    std::vector<NodeId> calls;
    for (const Site& site : network_->opaque->sites) {
        if (site.node != no_node && site.entry != Site::inspect &&
            (site.is_trial || !only_trials)) {
            calls.push_back(site.node);
        }
    }
    const auto evaluator = make_evaluator(network_->graph, calls, {}, EvaluatorKind::stack);
    std::vector<double> work(calls.size() + evaluator->scratch_size());
    const Frame frame{nullptr, state.values.data(), work.data(), work.data() + calls.size(),
                      &state};
    if (only_trials) {
        look(state, *evaluator, frame);
    } else {
        evaluator->run(frame);
    }
}

void Instances::look_at_all(State& state) {
    run_all(state, true);
}

bool Instances::rehearse(const Network& network, State state, Usages& usages) {
    const ReportCapture silence([](Severity, std::string_view) {});
    Instances& self = attach(network, state);
    self.is_rehearsal_ = true;
    const Pins pins;
    for (Instance& instance : self.instances_) {
        try {
            self.bind(instance, state, &pins, true);
        } catch (const SimulationError&) {  // NOLINT(bugprone-empty-catch): the run will tell
        }
    }
    self.run_all(state, false);
    usages = self.learned_.value_or(network.opaque->usages);
    return self.learned_.has_value();
}

void Instances::carry(State& state, const Network& after, bool is_edited,
                      const std::function<std::optional<std::uint32_t>(const Entity&)>& heir) {
    const OwnedInstances before = std::move(state.instances);
    if (!before || !after.opaque) {
        return;
    }
    Instances& self = attach(after, state);
    self.is_carried_ = true;
    for (Instance& old : before->instances_) {
        const Entity& entity = before->network_->process(old.opaque->process);
        const std::optional<std::uint32_t> process = heir(entity);
        const auto next = std::ranges::find(self.instances_, process, [](const Instance& each) {
            return std::optional(each.opaque->process);
        });
        if (next == self.instances_.end() || !old.object) {
            continue;
        }
        *next = {next->opaque, next->usage, old.object,   nullptr, 0,
                 !is_edited,   old.calls,   old.own_calls};
        self.call_.address(*next->opaque);
        // A real property is a slot, and is set as one.
        for (const auto& [name, value] : self.call_.entity->properties) {
            const Polymorph* former = entity.stated(name);
            if (former == nullptr ||
                (!after.property_slot(next->opaque->process, name) && *former != value)) {
                next->opaque->code->set(*next->object, self.call_, name, value);
                self.call_.require_success();
            }
        }
    }
}

void Instances::set(State& state, Slot slot, double value) {
    const SlotInfo& info = network_->slots[slot];
    for (Instance& instance : instances_) {
        if (info.kind != SlotInfo::property || instance.opaque->process != info.owner ||
            !instance.object) {
            continue;
        }
        const auto give = [&](double number) {
            call_.address(*instance.opaque);
            instance.opaque->code->set(*instance.object, call_, info.name, number);
            call_.require_success();
            state.values[slot] = number;
            bind(instance, state, nullptr, false);
        };
        const double before = state.values[slot];
        try {
            give(value);
        } catch (const Error&) {
            give(before);
            throw;
        }
    }
}

std::optional<Polymorph> Instances::get(State& state, std::uint32_t process,
                                        const std::string& name) {
    for (Instance& instance : instances_) {
        const PluginProcessClass& code = *instance.opaque->code;
        if (instance.opaque->process != process || code.functions.get == nullptr ||
            std::ranges::count(code.code->slots, name, &PropertySlot::name) == 0) {
            continue;
        }
        if (!instance.object) {
            bind(instance, state, nullptr, true);
        }
        BindingCall call(*network_);
        call.address(*instance.opaque);
        call.state = &state;
        ecell_value value{};
        const bool has_answer =
            code.functions.get(instance.object->get(), &call, name.c_str(), &value);
        call.require_success();
        return has_answer ? std::optional(to_polymorph(value)) : std::nullopt;
    }
    return std::nullopt;
}

void Instances::require_copyable() const {
    for (const Instance& instance : instances_) {
        if (instance.calls) {
            throw network_->process(instance.opaque->process)
                .error(
                    "its class cannot copy its state, so the model can be copied only before its "
                    "first step",
                    "use run in place of simulate, or reset the model first");
        }
    }
}

std::vector<std::string> Instances::save() const {
    std::vector<std::string> saved;
    for (const Instance& instance : instances_) {
        const PluginProcessClass& process_class = *instance.opaque->code;
        BindingCall call(*network_);
        call.address(*instance.opaque);
        std::string& bytes = saved.emplace_back();
        if (instance.object && instance.object->is_storable()) {
            bytes = instance.object->save(call);
            call.require_success();
        } else if ((process_class.functions.flags & ECELL_CHANGES_ON_TRIAL) != 0 ||
                   instance.opaque->role > ECELL_EQUATION) {
            throw call.entity->error(
                "its class cannot save its state, so the model can be pickled, checkpointed or "
                "sent "
                "to a cluster only before its first step",
                "reset the model first, or give the class a way to save its state");
        }
    }
    return saved;
}

void Instances::restore(const Network& network, State& state, std::span<const std::string> saved) {
    Instances& self = attach(network, state);
    if (saved.size() != self.instances_.size()) {
        throw ModelError({.problem = "the saved state does not fit the model's plug-ins"});
    }
    // Binding may draw and write, as it does at the start of a run.
    const RandomStream random = state.random;
    const std::vector<double> values = state.values;
    for (std::size_t i = 0; i < saved.size(); ++i) {
        Instance& instance = self.instances_[i];
        self.bind(instance, state, nullptr, true);
        if (instance.object->is_storable()) {
            self.call_.address(*instance.opaque);
            instance.object->restore(saved[i], self.call_);
            self.call_.require_success();
        }
    }
    state.random = random;
    std::ranges::copy(values, state.values.begin());
}

void Instances::look(State& state, const Evaluator& evaluator, const Frame& frame) {
    const RandomStream random = state.random;
    ++look_;
    evaluator.run(frame);
    ++look_;
    state.random = random;
    if (is_stopped_) {
        raise(state.time, false);
    }
}

void Instances::raise(double time, bool has_failed) {
    const bool is_stopped = std::exchange(is_stopped_, false);
    const std::optional<SimulationError> fault = std::exchange(fault_, std::nullopt);
    if (std::optional<Usages> learned = std::exchange(learned_, std::nullopt)) {
        throw Unforeseen(
            "an opaque Process has begun to use more of the model, which this call cannot follow",
            std::move(*learned));
    }
    // The last steps before a Stepper gives up are tiny, and may come after the last failure.
    if (fault && (is_stopped || (has_failed && fault->details().time >= (1.0 - 1e-6) * time))) {
        throw SimulationError(*fault);
    }
}

}  // namespace ecell
