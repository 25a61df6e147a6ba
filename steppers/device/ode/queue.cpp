#include "steppers/device/ode/queue.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "steppers/device/ode/rows.hpp"

namespace ecell::device {
namespace {

constexpr const char* kernel_text =
#include "steppers/device/ode/kernels.cl.inc"
    ;

constexpr std::array task_names{"run_rows",      "load_input", "find_largest",   "compare_signs",
                                "interpolate",   "gather",     "explicit_stage", "explicit_end",
                                "explicit_step", "bdf_begin",  "bdf_predict",    "bdf_residual",
                                "bdf_correct",   "bdf_commit", "krylov_project", "krylov_extend",
                                "krylov_step"};
static_assert(task_names.size() == static_cast<std::size_t>(Task::krylov_step) + 1);

constexpr std::size_t most_lanes = 256;
/// Of a kernel over a vector. Each sends a part of every result to the host.
constexpr std::size_t most_groups = 128;
/// The operations that pay for waking another core of a CPU.
constexpr std::size_t work_per_core = 1U << 17U;
/// The items for each lane of a GPU up to which one group is quicker than a launch of their own.
constexpr std::size_t items_per_lane = 4;

std::string kernel_source(const Machine& machine) {
    const auto names = std::to_array<std::pair<const char*, int>>({
        {"MOST_LANES", most_lanes},
        {"HEIGHT", machine.height},
        {"ROWS_PER_THREAD", machine.is_cpu ? machine.height : 1},
        {"TIMES", Operation(Op::mul).code},
        {"TIME", Cells::time},
        {"MINUS_SHIFT", Cells::minus_shift},
        {"INPUT", Cells::input},
        {"ABSOLUTE", Vector::absolute},
        {"ERROR", Vector::error},
        {"SCRATCH", Vector::scratch},
        {"SLOPE", Vector::slope},
        {"CORRECTION", Vector::correction},
        {"WEIGHTS", Vector::weights},
        {"DENSE", Vector::dense},
        {"STAGES", Vector::stages},
    });
    std::string source;
    for (const auto& [name, value] : names) {
        source += fmt::format("#define {} {}\n", name, value);
    }
    return source + operations_source() + kernel_text;
}

}  // namespace

Machine::Machine(std::shared_ptr<Executor> opened)
    : executor(std::move(opened)),
      is_cpu(executor->info().is_cpu),
      lanes(is_cpu ? 1 : most_lanes),
      height(is_cpu ? 4 : 32) {
    const std::string source = kernel_source(*this);
    for (const char* name : task_names) {
        kernels.push_back(executor->compile(source, name));
        lanes = std::min(lanes, std::bit_floor(kernels.back().largest_group));
    }
}

Grid Machine::grid(std::size_t items, std::size_t work) const {
    if (is_cpu) {
        return {std::clamp<std::size_t>(work / work_per_core, 1, most_groups), 1};
    }
    return items <= items_per_lane * lanes ? Grid{1, lanes} : Grid::covering(items, lanes);
}

void RunBuffer::transfer(Archive& archive) {
    std::vector<double> values(bytes() / sizeof(double));
    if (!archive.is_reading() && !values.empty()) {
        executor_->read(*this, 0, values.data(), values.size() * sizeof(double));
    }
    archive(values);
    if (archive.is_reading() && !values.empty()) {
        executor_->write(*this, 0, values.data(), values.size() * sizeof(double));
    }
}

Queue::Queue(const Machine& machine)
    : machine_(&machine), parts_(allocate(most_results * most_groups)) {}

double Queue::effort() const {
    const double per_call = machine_->is_cpu ? 1e4 : 3e5;
    return spent_ + per_call * static_cast<double>(traffic_.launches + 2 * traffic_.reads);
}

Grid Queue::grid(int size) const {
    const auto items = static_cast<std::size_t>(size);
    const Grid wide = machine_->grid(items, 4 * items);
    return {std::min(wide.groups, most_groups), wide.group_size};
}

void Queue::launch(Task task, Grid grid, std::initializer_list<Argument> arguments) {
    ++traffic_.launches;
    machine_->executor->launch(machine_->kernels[static_cast<std::size_t>(task)], grid, arguments);
}

Queue::Results Queue::results(Grid grid, std::size_t maxima, std::size_t sums) {
    ++traffic_.reads;
    traffic_.bytes_from_device += (maxima + sums) * grid.groups * sizeof(double);
    Results values{};
    machine_->executor->reduce(parts_, grid.groups, maxima, {values.data(), maxima + sums});
    return values;
}

RunBuffer Queue::allocate(std::size_t count) const {
    return {*machine_->executor, machine_->executor->allocate(count * sizeof(double))};
}

RunBuffer Queue::zeros(std::size_t count) {
    return upload(std::vector<double>(count));
}

void Queue::write(const Buffer& to, std::size_t first, std::span<const double> values) {
    traffic_.bytes_to_device += values.size_bytes();
    machine_->executor->write(to, first * sizeof(double), values.data(), values.size_bytes());
}

void Queue::read(const Buffer& from, std::size_t first, std::span<double> values) {
    ++traffic_.reads;
    traffic_.bytes_from_device += values.size_bytes();
    machine_->executor->read(from, first * sizeof(double), values.data(), values.size_bytes());
}

}  // namespace ecell::device
