#pragma once

#include <functional>

namespace ecell::formats::sbml {

/// Does `work` on a stack that holds libSBML's recursion over the deepest maths that we accept,
/// whichever thread calls. Its reports and its exception become this thread's.
void on_deep_stack(const std::function<void()>& work);

}  // namespace ecell::formats::sbml
