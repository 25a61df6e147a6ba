#pragma once

namespace ecell {

class Registry;

void add_builtin_steppers(Registry& registry);

}  // namespace ecell
