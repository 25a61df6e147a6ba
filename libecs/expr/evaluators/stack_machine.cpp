#include "libecs/expr/evaluators/compute_stack.hpp"
#include "libecs/expr/evaluators/kinds.hpp"

namespace ecell {
namespace {

class StackMachine final : public Evaluator {
public:
    explicit StackMachine(const Program& program) : stack_(program), cost_(program.cost) {}

    void run(const Frame& frame) const override {
        using enum ComputeStack::Action;
        double* const kept = frame.scratch;
        double* below = kept + stack_.kept;  // One past the values under the top
        double top = 0.0;
        const auto push = [&](double value) {
            *below++ = top;
            top = value;
        };
        for (const ComputeStack::Item& item : stack_.items) {
            switch (item.action) {
                case push_constant: push(item.value); break;
                case push_x: push(frame.x[item.index]); break;
                case push_p: push(frame.p[item.index]); break;
                case push_kept: push(kept[item.index]); break;
                case keep: kept[item.index] = top; break;
                case output:
                    frame.out[item.index] = top;
                    --below;
                    break;
                case add: top = *--below + top; break;
                case sub: top = *--below - top; break;
                case mul: top = *--below * top; break;
                case div: top = *--below / top; break;
                case unary: top = apply(item.op, top); break;
                case twin: top = item.op == Op::mul ? top * top : apply(item.op, top, top); break;
                case binary: top = apply(item.op, *--below, top); break;
                case select:
                    below -= 2;
                    top = below[0] != 0.0 ? below[1] : top;
                    break;
                case host:
                    below -= 2;
                    top = frame.host->call(item.op, item.index, below[0], below[1], top);
                    break;
            }
        }
    }

    [[nodiscard]] std::size_t scratch_size() const override { return stack_.kept + stack_.depth; }
    [[nodiscard]] double cost() const override { return cost_; }
    [[nodiscard]] std::string_view name() const override { return "stack"; }

private:
    ComputeStack stack_;
    double cost_;
};

}  // namespace

std::shared_ptr<const Evaluator> make_stack_machine(const Program& program) {
    return std::make_shared<StackMachine>(program);
}

}  // namespace ecell
