#pragma once

#include <memory>

#include "libecs/expr/evaluators/batches.hpp"
#include "libecs/expr/evaluators/program.hpp"

namespace ecell {

[[nodiscard]] std::shared_ptr<const Evaluator> make_stack_machine(const Program& program);
[[nodiscard]] std::shared_ptr<const Evaluator> make_batched(Batches batches, double cost);
/// Returns null unless this is x86-64 with AVX, and the system grants executable memory.
[[nodiscard]] std::shared_ptr<const Evaluator> make_native(const Program& program);

}  // namespace ecell
