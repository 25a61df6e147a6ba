#include "libecs/model/process_class.hpp"

#include "libecs/expr/functions.hpp"

namespace ecell {

bool is_reserved_name(const EntityClass& entity_class, std::string_view name) {
    return entity_class.find_slot(name) != nullptr || named_constant(name).has_value();
}

}  // namespace ecell
