#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "libecs/archive.hpp"
#include "steppers/device/executor.hpp"

namespace ecell::device {

/// The kernels of kernels.cl.
enum class Task {
    run_rows,
    load_input,
    find_largest,
    compare_signs,
    interpolate,
    gather,
    explicit_stage,
    explicit_end,
    explicit_step,
    bdf_begin,
    bdf_predict,
    bdf_residual,
    bdf_correct,
    bdf_commit,
    krylov_project,
    krylov_extend,
    krylov_step,
};

/// The vectors of one run. The state is 0 or 1, and the end of an attempt the other.
struct Vector {
    enum : int {
        absolute = 2,  ///< The tolerance
        error,         ///< Of the latest attempt, as a multiple of the tolerance
        scratch,
        slope,
        correction,
        weights,
        dense,               ///< The coefficients of the latest step
        stages = dense + 6,  ///< Or the differences of BDF
        count = stages + 7,
    };
};

/// `count` rounded up, so that what follows it is aligned for a coalesced read.
[[nodiscard]] constexpr int aligned(int count) {
    return (count + 31) / 32 * 32;
}

/// A device with the kernels compiled, and the shapes of work that suit it.
struct Machine {
    explicit Machine(std::shared_ptr<Executor> opened);

    /// The launch for a number of items, which takes `work` operations.
    [[nodiscard]] Grid grid(std::size_t items, std::size_t work) const;

    std::shared_ptr<Executor> executor;
    std::vector<Kernel> kernels;  ///< By Task
    bool is_cpu = false;
    std::size_t lanes;  ///< In a group
    /// The rows in a slice. A GPU's warp takes them, or a CPU's thread all at once.
    std::size_t height;
};

/// A Buffer that is part of a run, and so is copied with it.
class RunBuffer : public Buffer {
public:
    RunBuffer() = default;
    RunBuffer(Executor& executor, Buffer buffer)
        : Buffer(std::move(buffer)), executor_(&executor) {}
    RunBuffer(const RunBuffer& other)
        : Buffer(other.executor_ != nullptr ? other.executor_->duplicate(other) : Buffer()),
          executor_(other.executor_) {}
    RunBuffer(RunBuffer&&) = default;
    RunBuffer& operator=(RunBuffer&&) = default;

    /// It has to hold doubles. This is no traffic of the run's.
    void transfer(Archive& archive);

private:
    Executor* executor_ = nullptr;  ///< The Buffer keeps it alive
};

/// One run's way to a Machine. It counts what passes.
class Queue {
public:
    static constexpr std::size_t most_results = 32;
    using Results = std::array<double, most_results>;

    struct Traffic {
        std::uint64_t launches = 0;
        std::uint64_t reads = 0;
        std::uint64_t bytes_to_device = 0;
        std::uint64_t bytes_from_device = 0;
    };

    explicit Queue(const Machine& machine);

    [[nodiscard]] const Machine& machine() const { return *machine_; }
    [[nodiscard]] const Traffic& traffic() const { return traffic_; }
    /// An estimate of all the work so far, in products. It counts, and reads no clock.
    [[nodiscard]] double effort() const;
    void spend(double products) { spent_ += products; }
    /// Does what only serves a look at the run, and so must have no say in its choices.
    template <class Action>
    void without_effort(const Action& action) {
        const double before = effort();
        action();
        spent_ -= effort() - before;
    }
    void transfer(Archive& archive) {
        archive(traffic_.launches, traffic_.reads, traffic_.bytes_to_device,
                traffic_.bytes_from_device, spent_);
    }

    /// The launch of a kernel over a vector.
    [[nodiscard]] Grid grid(int size) const;
    void launch(Task task, Grid grid, std::initializer_list<Argument> arguments);

    /// Where a kernel leaves its groups' parts of its results.
    [[nodiscard]] const Buffer& parts() const { return parts_; }
    /// The results of the kernel just launched: `maxima` of those, then `sums`.
    [[nodiscard]] Results results(Grid grid, std::size_t maxima, std::size_t sums = 0);

    /// Room for `count` doubles.
    [[nodiscard]] RunBuffer allocate(std::size_t count) const;
    [[nodiscard]] RunBuffer zeros(std::size_t count);
    template <class T>
    [[nodiscard]] RunBuffer upload(const std::vector<T>& values) {
        traffic_.bytes_to_device += values.size() * sizeof(T);
        return {*machine_->executor, machine_->executor->upload(values)};
    }
    /// `first` counts doubles.
    void write(const Buffer& to, std::size_t first, std::span<const double> values);
    void read(const Buffer& from, std::size_t first, std::span<double> values);

private:
    const Machine* machine_;
    RunBuffer parts_;
    Traffic traffic_;
    double spent_ = 0.0;
};

}  // namespace ecell::device
