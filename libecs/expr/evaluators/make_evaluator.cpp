#include "libecs/expr/evaluators/kinds.hpp"

namespace ecell {

std::shared_ptr<const Evaluator> make_evaluator(const Graph& graph, std::span<const NodeId> roots,
                                                const Bindings& bindings, EvaluatorKind /*kind*/) {
    return make_stack_machine(lower(graph, roots, bindings));
}

}  // namespace ecell
