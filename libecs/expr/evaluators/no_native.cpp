#include "libecs/expr/evaluators/kinds.hpp"

namespace ecell {

std::shared_ptr<const Evaluator> make_native(const Program& /*program*/) {
    return nullptr;
}

}  // namespace ecell
