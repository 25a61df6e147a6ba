#pragma once

#include <memory>

#include "libecs/expr/evaluators/program.hpp"

namespace ecell {

[[nodiscard]] std::shared_ptr<const Evaluator> make_stack_machine(const Program& program);

}  // namespace ecell
