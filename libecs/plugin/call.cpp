#include "libecs/plugin/call.hpp"

#include <fmt/core.h>

#include <array>
#include <limits>
#include <utility>
#include <vector>

#include "libecs/log/diagnostics.hpp"
#include "libecs/model/definition.hpp"
#include "libecs/model/stepper_class.hpp"

namespace ecell {
namespace {

ModelError misuse(std::string problem) {
    return ModelError({.problem = std::move(problem)});
}

/// Runs one request of a plug-in, through whose frames nothing may be thrown.
template <class Result, class Request>
Result answer(ecell_frame* frame, Result otherwise, Request request) noexcept {
    Call& call = *static_cast<Call*>(frame);
    try {
        return request(call);
    } catch (const ModelError& error) {
        call.failure = call.failure.value_or(error.details());
    } catch (const std::exception& error) {
        call.failure = call.failure.value_or(ModelError::Details{.problem = error.what()});
    }
    return otherwise;
}

template <class Request>
void serve(ecell_frame* frame, Request request) noexcept {
    answer(frame, 0, [&](Call& call) { return request(call), 0; });
}

const Model& model_of(const Call& call) {
    if (call.model == nullptr) {
        throw misuse("a Stepper sees only its reactions, and cannot look into the model");
    }
    return *call.model;
}

std::optional<Polymorph> describe(Call& call, Handle handle, std::string_view name) {
    constexpr std::array kinds{"continuous", "balance", "stochastic",
                               "clocked",    "event",   "passive"};
    const Entity& entity = call.entity_of(handle);
    if (name == "FullID" || name == "ID" || name == "Class") {
        return name == "FullID" ? entity.full_id.str()
               : name == "ID"   ? entity.full_id.id
                                : std::string(entity.entity_class->name());
    }
    if (name == "Kind" && entity.full_id.type == EntityType::stepper) {
        return kinds.at(static_cast<std::size_t>(class_of(entity).kind()));
    }
    if (entity.entity_class->find_slot(name) == nullptr && entity.stated(name) == nullptr) {
        return std::nullopt;
    }
    return call.property(handle, name);
}

Handle find(const Call& call, const FullId& full_id) {
    const std::optional<std::uint32_t> index = model_of(call).index_of(full_id);
    return index ? handle_of(full_id.type, *index) : Handle{ECELL_NONE};
}

Handle size_of(const Call& call, const Entity& entity) {
    const Model& model = model_of(call);
    const Entity* system = entity.full_id.type == EntityType::system
                               ? &entity
                               : &model.systems()[model.system_of(entity)];
    for (;; system = &model.systems()[model.system_of(*system)]) {
        const Handle size =
            find(call, {EntityType::variable, system->full_id.system_path(), "SIZE"});
        if (size != ECELL_NONE || system == &model.root()) {
            return size;
        }
    }
}

Handle related(const Call& call, Handle handle, std::uint32_t relation) {
    const Entity& entity = call.entity_of(handle);
    const HandleKind kind = kind_of(handle);
    if (relation == ECELL_SYSTEM_OF && kind != HandleKind::stepper) {
        return handle_of(HandleKind::system, model_of(call).system_of(entity));
    }
    if (relation == ECELL_SIZE_OF && kind != HandleKind::stepper) {
        return size_of(call, entity);
    }
    if (relation == ECELL_STEPPER_OF && kind == HandleKind::process) {
        return find(call, model_of(call).stepper_of(entity).full_id);
    }
    if ((relation == ECELL_VELOCITY_OF || relation == ECELL_FIXED_OF) &&
        kind == HandleKind::variable) {
        return handle_of(relation == ECELL_FIXED_OF ? HandleKind::fixed : HandleKind::velocity,
                         index_of(handle));
    }
    return ECELL_NONE;
}

Expr expr_of(Call& call, ecell_node node) {
    const Expr zero = call.definition().constant(0.0);
    if (node >= zero.graph->size()) {
        throw misuse("it uses an expression that was not made for this Process");
    }
    return {zero.graph, node};
}

const Reference& reference_of(Call& call, std::size_t index) {
    if (index >= call.references.size()) {
        throw misuse(fmt::format("it has no reference number {}", index));
    }
    return call.definition().references()[index];
}

Basis basis_of(std::uint32_t basis) {
    if (basis > ECELL_MOLAR_CONC) {
        throw misuse(fmt::format("there is no measure number {}", basis));
    }
    return static_cast<Basis>(basis);
}

Expr apply(Call& call, std::string_view name, std::span<const ecell_node> nodes) {
    std::vector<Expr> arguments;
    for (const ecell_node node : nodes) {
        arguments.push_back(expr_of(call, node));
    }
    constexpr std::array operators{std::pair{"+", Op::add}, std::pair{"-", Op::sub},
                                   std::pair{"*", Op::mul}, std::pair{"/", Op::div}};
    for (const auto& [sign, op] : operators) {
        if (name == sign && arguments.size() == 2) {
            return make(op, arguments[0], arguments[1]);
        }
    }
    return name == "-" && arguments.size() == 1 ? -arguments[0]
                                                : call.definition().call(name, arguments);
}

/// A class may give a property the name of a constant, such as N_A.
Expr parse(Call& call, std::string_view text) {
    const PropertySlot* slot = call.entity->entity_class->find_slot(text);
    return slot != nullptr && named_constant(text) ? call.definition().property(text)
                                                   : call.definition().parse(text);
}

constexpr ecell_host host_table{
    .size = sizeof(ecell_host),
    .fail =
        [](ecell_frame* frame, const char* message) {
            serve(frame, [&](Call&) { throw misuse(std::string(text_of(message))); });
        },
    .warn =
        [](ecell_frame* frame, const char* message) {
            serve(frame, [&](Call& call) { call.warn(text_of(message)); });
        },
    .describe =
        [](ecell_frame* frame, Handle handle, const char* name, ecell_value* out) {
            return answer(frame, 0, [&](Call& call) {
                const std::optional<Polymorph> value = describe(call, handle, text_of(name));
                return value ? (*out = call.store.make(*value), 1) : 0;
            });
        },
    .random =
        [](ecell_frame* frame) {
            // A sampler that rejects what it draws must still come to an end.
            return answer(frame, std::uint64_t{0x9e3779b97f4a7c15U},
                          [](Call& call) { return call.random(); });
        },
    .find =
        [](ecell_frame* frame, const char* full_id) {
            return answer(frame, Handle{ECELL_NONE}, [&](Call& call) {
                return find(call, FullId::parse(text_of(full_id), call.entity->full_id.path));
            });
        },
    .related =
        [](ecell_frame* frame, Handle handle, std::uint32_t relation) {
            return answer(frame, Handle{ECELL_NONE},
                          [&](Call& call) { return related(call, handle, relation); });
        },
    .references =
        [](ecell_frame* frame, const ecell_reference** out) {
            *out = static_cast<Call*>(frame)->references.data();
            return static_cast<Call*>(frame)->references.size();
        },
    .read =
        [](ecell_frame* frame, Handle handle) {
            return answer(frame, std::numeric_limits<double>::quiet_NaN(),
                          [&](Call& call) { return call.read(handle); });
        },
    .write = [](ecell_frame* frame, Handle handle,
                double value) { serve(frame, [&](Call& call) { call.write(handle, value); }); },
    .constant =
        [](ecell_frame* frame, double value) {
            return answer(frame, Graph::one,
                          [&](Call& call) { return call.definition().constant(value).id; });
        },
    .parse =
        [](ecell_frame* frame, const char* text) {
            return answer(frame, Graph::one,
                          [&](Call& call) { return parse(call, text_of(text)).id; });
        },
    .measure =
        [](ecell_frame* frame, std::size_t reference, std::uint32_t basis) {
            return answer(frame, Graph::one, [&](Call& call) {
                return call.definition().measure(reference_of(call, reference), basis_of(basis)).id;
            });
        },
    .apply =
        [](ecell_frame* frame, const char* name, const ecell_node* nodes, std::size_t count) {
            return answer(frame, Graph::one, [&](Call& call) {
                return apply(call, text_of(name), {nodes, count}).id;
            });
        },
    .reaction =
        [](ecell_frame* frame, ecell_node rate, ecell_node propensity) {
            serve(frame, [&](Call& call) {
                call.definition().reaction(
                    {.rate = expr_of(call, rate), .propensity = expr_of(call, propensity)});
            });
        },
    .equation =
        [](ecell_frame* frame, ecell_node residual) {
            serve(frame, [&](Call& call) { call.definition().equation(expr_of(call, residual)); });
        },
    .assignment =
        [](ecell_frame* frame, std::size_t index, std::uint32_t basis, ecell_node value) {
            serve(frame, [&](Call& call) {
                Definition& process = call.definition();
                process.assignment(
                    {process.target(reference_of(call, index)).variable, basis_of(basis)},
                    expr_of(call, value));
            });
        },
};

}  // namespace

Call::Call() : ecell_frame{.size = sizeof(ecell_frame), .host = &host_table} {}

double Call::read(Handle /*handle*/) {
    throw misuse("it reads a value where there is no run to read it from");
}

void Call::write(Handle /*handle*/, double /*value*/) {
    throw misuse("it writes a value where there is no run to write it to");
}

std::uint64_t Call::random() {
    throw misuse("it draws a random number where there is no run to draw it from");
}

Definition& Call::definition() {
    throw misuse("it uses an expression after its law has been stated");
}

Polymorph Call::property(Handle handle, std::string_view name) {
    return entity_of(handle).get(name);
}

void Call::warn(std::string_view message) {
    report(Severity::warning, fmt::format("{}: {}", entity->full_id.str(), message));
}

const Entity& Call::entity_of(Handle handle) const {
    if (handle == self) {
        return *entity;
    }
    const HandleKind kind = kind_of(handle);
    const auto& entities = model_of(*this).entities(
        kind <= HandleKind::stepper ? static_cast<EntityType>(kind) : EntityType::variable);
    if (kind == HandleKind::none || index_of(handle) >= entities.size()) {
        throw misuse("it uses a reference that names nothing in the model");
    }
    return entities[index_of(handle)];
}

std::optional<ModelError::Details> Call::take_failure() {
    return std::exchange(failure, std::nullopt);
}

void Call::require_success() {
    if (std::optional<ModelError::Details> details = take_failure()) {
        throw entity->error(std::move(details->problem), std::move(details->fix));
    }
}

}  // namespace ecell
