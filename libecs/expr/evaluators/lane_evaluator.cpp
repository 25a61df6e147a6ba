// Straight-line AVX2 code for the System V calling convention of x86-64.

#include "libecs/expr/lane_evaluator.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "libecs/expr/evaluators/executable.hpp"
#include "libecs/expr/evaluators/lane_code.hpp"
#include "libecs/expr/evaluators/register_file.hpp"

namespace ecell {
namespace {

namespace x86 = asmjit::x86;

constexpr std::uint32_t vector_width = 4;
constexpr std::uint32_t vectors = lane_count / vector_width;
constexpr std::uint32_t vector_bytes = vector_width * sizeof(double);

/// Replaces the first of two vectors. They come in memory, since compilers differ in how they pass
/// vectors in a file that is not compiled for AVX.
void apply_to_each(Op op, double* operands) {
    for (std::uint32_t i = 0; i < vector_width; ++i) {
        operands[i] = apply(op, operands[i], operands[vector_width + i]);
    }
}

/// The vector version of `op` in glibc, or null.
void* function_for(Op op) {
    constexpr auto names = std::to_array<std::pair<Op, const char*>>({
        {Op::exp, "_ZGVdN4v_exp"},
        {Op::log, "_ZGVdN4v_log"},
        {Op::log10, "_ZGVdN4v_log10"},
        {Op::pow, "_ZGVdN4vv_pow"},
        {Op::sin, "_ZGVdN4v_sin"},
        {Op::cos, "_ZGVdN4v_cos"},
        {Op::tanh, "_ZGVdN4v_tanh"},
    });
    static void* const library = ::dlopen("libmvec.so.1", RTLD_NOW | RTLD_LOCAL);
    const auto* const name = std::ranges::find(names, op, &decltype(names)::value_type::first);
    return library != nullptr && name != names.end() ? ::dlsym(library, name->second) : nullptr;
}

/// Compiles LaneCode to its constants, followed by a function of x, p and scratch.
class Compiler {
public:
    Compiler(const LaneCode& code, asmjit::CodeHolder& holder)
        : instructions_(code.program.instructions),
          actions_(code.actions),
          calls_(std::ranges::count(actions_, LaneAction::call, &LaneAction::kind) > 0),
          bases_(calls_ ? Bases{x86::r12, x86::rbx, x86::rbp} : arguments),
          a_(&holder),
          registers_(code.program, a_, bases_[2], true) {
        place_leaves();
        entry_ = a_.offset();
        // Three pushes also align the stack to 16 bytes.
        for (std::size_t k = 0; k < bases_.size() && calls_; ++k) {
            a_.push(bases_[k]);
            a_.mov(bases_[k], arguments[k]);
        }
        for (std::uint32_t at = 0; at < actions_.size(); ++at) {
            emit(at);
            registers_.release_if_dead(at);
        }
        for (std::size_t k = bases_.size(); k-- > 0 && calls_;) {
            a_.pop(bases_[k]);
        }
        a_.vzeroupper();
        a_.ret();
    }

    [[nodiscard]] std::size_t entry() const { return entry_; }
    [[nodiscard]] std::size_t scratch_size() const { return registers_.spill_size() / vectors + 1; }

private:
    using Bases = std::array<x86::Gp, 3>;
    static constexpr Bases arguments{x86::rdi, x86::rsi, x86::rdx};

    [[nodiscard]] x86::Mem memory_of(std::uint32_t at) const {
        const std::size_t offset =
            (std::size_t{instructions_[at].index} * vectors + actions_[at].vector) * vector_bytes;
        return x86::ptr(bases_[instructions_[at].bank == Input::x ? 0 : 1],
                        static_cast<std::int32_t>(offset));
    }

    void place_leaves() {
        const asmjit::Label pool = a_.newLabel();
        a_.bind(pool);
        for (std::uint32_t at = 0; at < actions_.size(); ++at) {
            if (instructions_[at].op == Op::constant) {
                registers_.set_home(at, x86::ptr(pool, static_cast<std::int32_t>(a_.offset())));
                a_.embedDouble(instructions_[at].value, vector_width);
            } else if (instructions_[at].op == Op::slot) {
                registers_.set_home(at, memory_of(at));
            }
        }
        a_.align(asmjit::AlignMode::kZero, 64);
    }

    [[nodiscard]] asmjit::Operand find(std::uint32_t value) {
        const asmjit::Operand place = registers_.find(value);
        return place.isMem() ? place : place.as<x86::Xmm>().ymm();
    }

    void emit(std::uint32_t at) {
        switch (actions_[at].kind) {
            case LaneAction::leaf: return;
            case LaneAction::machine: return emit_machine(at);
            case LaneAction::call: return emit_call(at);
            case LaneAction::store:
                a_.vmovapd(memory_of(at), registers_.load(instructions_[at].operands[0]).ymm());
                return registers_.retire(at);
        }
    }

    /// The second operand, or an only one, may be in memory.
    void emit_machine(std::uint32_t at) {
        const LaneAction& action = actions_[at];
        const int count = arity(instructions_[at].op);
        std::array<std::uint32_t, 3> values = instructions_[at].operands;
        if (action.commutes && !registers_.is_loaded(values[0])) {
            std::swap(values[0], values[1]);
        }
        std::array<asmjit::Operand, 4> operands{};
        const int loose = std::min(count - 1, 1);
        for (int k = 0; k < count; ++k) {
            if (k != loose) {
                operands[k] = registers_.load(values[k]).ymm();
            }
        }
        operands[loose] = find(values[loose]);
        registers_.retire(at);
        // A value evicted for the result must not be spilled over an operand that is yet to be
        // read.
        if (operands[loose].isMem() && registers_.is_full()) {
            a_.vmovapd(x86::ymm15, operands[loose].as<x86::Mem>());
            operands[loose] = x86::ymm15;
        }
        if (action.immediate >= 0) {
            operands[count] = asmjit::Imm(action.immediate);
        }
        a_.emit(action.id, registers_.define(at).ymm(), operands[0], operands[1], operands[2]);
    }

    void emit_call(std::uint32_t at) {
        const Instruction& instruction = instructions_[at];
        a_.emit(x86::Inst::kIdVmovapd, x86::ymm14, find(instruction.operands[0]));
        a_.emit(x86::Inst::kIdVmovapd, x86::ymm15, find(instruction.children().back()));
        registers_.retire(at);
        registers_.vacate();
        if (void* const function = function_for(instruction.op)) {
            a_.vmovapd(x86::ymm0, x86::ymm14);
            a_.vmovapd(x86::ymm1, x86::ymm15);
            call(function);
        } else {
            a_.sub(x86::rsp, 2 * vector_bytes);
            a_.vmovupd(x86::ptr(x86::rsp), x86::ymm14);
            a_.vmovupd(x86::ptr(x86::rsp, vector_bytes), x86::ymm15);
            a_.vzeroupper();
            a_.mov(x86::edi, static_cast<std::uint32_t>(instruction.op));
            a_.mov(x86::rsi, x86::rsp);
            call(std::bit_cast<void*>(&apply_to_each));
            a_.vmovupd(x86::ymm0, x86::ptr(x86::rsp));
            a_.add(x86::rsp, 2 * vector_bytes);
        }
        registers_.define(at);  // The first free register is ymm0, which holds the result
    }

    void call(void* function) {
        a_.mov(x86::rax, std::bit_cast<std::uintptr_t>(function));
        a_.call(x86::rax);
    }

    const std::vector<Instruction>& instructions_;
    const std::vector<LaneAction>& actions_;
    bool calls_;
    Bases bases_;
    x86::Assembler a_;
    RegisterFile registers_;
    std::size_t entry_ = 0;
};

}  // namespace

std::optional<LaneEvaluator> LaneEvaluator::compile(const Graph& graph,
                                                    std::span<const NodeId> roots,
                                                    std::span<const Slot> targets,
                                                    const Bindings& bindings) {
    // The C library's functions use fused multiplication.
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) {
        return std::nullopt;
    }
    FailureFlag failure;
    asmjit::CodeHolder holder;
    holder.init(asmjit::Environment::host());
    holder.setErrorHandler(&failure);
    const LaneCode code = select_instructions(lower(graph, roots, bindings), targets, vectors);
    const Compiler compiler(code, holder);
    Pages pages = failure.is_set ? nullptr : map_executable(holder.textSection()->buffer());
    if (!pages) {
        return std::nullopt;
    }
    LaneEvaluator evaluator;
    evaluator.function_ =
        std::bit_cast<Function>(static_cast<char*>(pages.get()) + compiler.entry());
    evaluator.scratch_size_ = compiler.scratch_size();
    evaluator.pages_ = std::move(pages);
    return evaluator;
}

}  // namespace ecell
