#pragma once

namespace ecell {

class Registry;

/// Adds the Process classes of docs/classes.md.
void add_builtin_processes(Registry& registry);

}  // namespace ecell
