#include "libecs/plugin/code.hpp"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "libecs/text.hpp"

namespace ecell {
namespace {

PropertySlot slot_of(const ecell_property& property) {
    constexpr std::array types{PropertyType::real, PropertyType::integer, PropertyType::string,
                               PropertyType::list, PropertyType::list};
    const auto may = [&](std::uint32_t bit) { return (property.access & bit) != 0; };
    return {.name = property.name,
            .type = types.at(property.type),
            .initial = property.initial,
            .unit = text_of(property.unit),
            .range = static_cast<Range>(property.range),
            .access = {may(ECELL_SET) || may(ECELL_LOAD), may(ECELL_GET), may(ECELL_LOAD),
                       may(ECELL_SAVE)},
            .doc = text_of(property.doc)};
}

}  // namespace

Code::Code(const ecell_class* given, EntityType type, Origin from)
    : ecell_class(given != nullptr ? widened(*given) : ecell_class{}), origin(std::move(from)) {
    if (!is_identifier(text_of(name))) {
        throw ModelError({.problem = fmt::format("'{}' cannot name a class", text_of(name)),
                          .fix = "use letters, digits and _"});
    }
    const EntityClass plain(type, name, {});
    for (std::size_t i = 0; i < property_count; ++i) {
        const ecell_property property = widened(*properties[i]);
        const std::string_view id = text_of(property.name);
        if (!is_identifier(id) || property.type > ECELL_ANY || property.range > ECELL_POSITIVE ||
            std::ranges::count(slots, id, &PropertySlot::name) > 0) {
            throw ModelError(
                {.problem = fmt::format("the property '{}' of {} is ill-formed", id, name),
                 .fix = "declare each once, under a name of letters, digits and _"});
        }
        // The kernel answers for the properties that every entity has.
        if (plain.find_slot(id) == nullptr) {
            slots.push_back(slot_of(property));
        }
        if (property.type == ECELL_ANY) {
            untyped.push_back(id);
        }
    }
}

Polymorph Code::as_declared(std::string_view property, const Polymorph& value) const {
    const auto* list = std::get_if<Polymorph::List>(&value.variant());
    const bool is_single = list != nullptr && list->size() == 1 && !list->front().is_list();
    return is_single && std::ranges::count(untyped, property) > 0 ? list->front() : value;
}

Object::Object(std::shared_ptr<const Code> code, Call& call) : code_(std::move(code)) {
    pointer_ = code_->create != nullptr ? code_->create(code_->data, &call) : code_->data;
}

Object::~Object() {
    if (pointer_ != nullptr && code_->create != nullptr && code_->destroy != nullptr) {
        code_->destroy(pointer_);
    }
}

std::string Object::save(Call& call) const {
    std::string bytes;
    // The first call tells the length.
    for (int attempt = 0; attempt < 2 && !call.failure; ++attempt) {
        bytes.resize(code_->save(pointer_, &call, reinterpret_cast<unsigned char*>(bytes.data()),
                                 bytes.size()));
    }
    return bytes;
}

void Object::restore(std::string_view bytes, Call& call) const {
    code_->restore(pointer_, &call, reinterpret_cast<const unsigned char*>(bytes.data()),
                   bytes.size());
}

void Object::copy_to(std::shared_ptr<Object>& copy, Call& call) const {
    if (!copy) {
        copy.reset(new Object(code_));
    }
    copy->pointer_ =
        code_->create != nullptr ? code_->clone(pointer_, copy->pointer_, &call) : pointer_;
}

}  // namespace ecell
