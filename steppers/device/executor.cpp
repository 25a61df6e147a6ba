#include "steppers/device/executor.hpp"

#include <fmt/core.h>
#include <pthread.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <limits>
#include <map>
#include <mutex>
#include <numeric>
#include <stdexcept>
#include <tuple>
#include <utility>

#include "libecs/replacement.hpp"
#include "steppers/device/executors/driver.hpp"

namespace ecell::device {
namespace {

constexpr const char* prelude =
#include "steppers/device/prelude.cl.inc"
    ;

/// OpenCL promises 1024 bytes of arguments, and CUDA more.
constexpr std::size_t most_arguments = 128;

/// A driver keeps threads of its own. A forked child has none of them, and would wait for ever.
std::atomic<bool> has_driver = false;
std::atomic<bool> is_driver_lost = false;
[[maybe_unused]] const int fork_status =
    ::pthread_atfork(nullptr, nullptr, [] { is_driver_lost = has_driver.load(); });

void require_driver(const std::string& device) {
    if (is_driver_lost) {
        throw device_error(device,
                           "it cannot be used after a fork, as the parent had used its driver",
                           "start the process with multiprocessing.get_context(\"spawn\")");
    }
}

std::vector<Candidate> find_devices(const std::string& kind) {
    require_driver(kind);
    std::vector<Candidate> found = kind == "cuda" ? cuda_devices() : opencl_devices();
    has_driver = true;
    return found;
}

struct Program {
    void* handle = nullptr;
    std::map<std::string, Kernel> kernels;
};

/// Keeps what is compiled in the folder that ECELL_KERNEL_DIR names, for other tools to read.
void keep_source(const std::string& device, const std::string& source) {
    const char* const folder = std::getenv("ECELL_KERNEL_DIR");
    if (folder == nullptr || *folder == '\0') {
        return;
    }
    const std::string path = fmt::format("{}/{:016x}.cl", folder, std::hash<std::string>{}(source));
    try {
        write_atomically(path, source);
    } catch (const ModelError&) {
        throw device_error(device, "cannot write " + path, "let ECELL_KERNEL_DIR name a folder");
    }
}

void require_within(const Buffer& buffer, std::size_t offset, std::size_t bytes) {
    if (offset > buffer.bytes() || bytes > buffer.bytes() - offset) {
        throw std::logic_error("a transfer reaches past the end of a device buffer");
    }
}

}  // namespace

struct Executor::Impl {
    [[nodiscard]] std::unique_lock<std::mutex> lock() {
        require_driver(info.id);
        return std::unique_lock(mutex);
    }

    DeviceInfo info;
    std::unique_ptr<Driver> driver;
    std::mutex mutex;
    std::size_t held = 0;
    std::vector<double> parts;
    std::map<std::string, Program> programs;
};

void Buffer::Release::operator()(void* /*unused*/) const noexcept {
    if (is_driver_lost) {
        return;
    }
    Executor::Impl& impl = *executor->impl_;
    const std::scoped_lock lock(impl.mutex);
    impl.driver->release(handle);
    impl.held -= bytes;
}

std::shared_ptr<Executor> Executor::open(std::string_view device) {
    const std::string asked(device);
    const std::string_view kind = device.substr(0, device.find(':'));
    if (kind != "cuda" && kind != "opencl") {
        throw device_error(asked, "there is no such kind of device",
                           "use \"cpu\", \"cuda\" or \"opencl\"");
    }
    const std::vector<Candidate> found = find_devices(std::string(kind));
    const auto named =
        std::ranges::find(found, device, [](auto& each) { return std::string_view(each.info.id); });
    if (device != kind && named == found.end()) {
        throw device_error(asked, "it is not available: the last is " + found.back().info.id,
                           "ecell.devices() lists what is there");
    }
    const Candidate& chosen = device == kind ? found.front() : *named;
    if (!chosen.info.has_double) {
        throw device_error(chosen.info.id, chosen.info.name + " has no double precision",
                           "ecell.devices() lists those that have");
    }
    return std::make_shared<Executor>(chosen.info, chosen.open());
}

Executor::Executor(DeviceInfo info, std::unique_ptr<Driver> driver)
    : impl_(std::make_unique<Impl>()) {
    impl_->info = std::move(info);
    impl_->driver = std::move(driver);
}

Executor::~Executor() {
    if (is_driver_lost) {
        std::ignore = impl_->driver.release();
    }
}

const DeviceInfo& Executor::info() const {
    return impl_->info;
}

std::size_t Executor::memory_left() const {
    const auto lock = impl_->lock();
    return info().memory - impl_->held;
}

Buffer Executor::allocate(std::size_t bytes) {
    // Neither driver allocates nothing.
    const std::size_t taken = std::max(bytes, sizeof(double));
    const auto lock = impl_->lock();
    const std::size_t room = std::min(info().largest_buffer, info().memory - impl_->held);
    if (taken > room) {
        throw device_error(
            info().id,
            fmt::format("too little memory: a buffer needs {} bytes, and {} are to be had", taken,
                        room),
            "use a device with more memory, or device=\"cpu\"");
    }
    Buffer buffer;
    buffer.handle_ = impl_->driver->allocate(taken);
    buffer.bytes_ = bytes;
    buffer.owner_ = {this, Buffer::Release{shared_from_this(), buffer.handle_, taken}};
    impl_->held += taken;
    return buffer;
}

void Executor::write(const Buffer& to, std::size_t offset, const void* data, std::size_t bytes) {
    require_within(to, offset, bytes);
    if (bytes > 0) {
        const auto lock = impl_->lock();
        impl_->driver->write(to.handle(), offset, data, bytes);
    }
}

void Executor::read(const Buffer& from, std::size_t offset, void* data, std::size_t bytes) {
    require_within(from, offset, bytes);
    if (bytes > 0) {
        const auto lock = impl_->lock();
        impl_->driver->read(from.handle(), offset, data, bytes);
    }
}

Buffer Executor::duplicate(const Buffer& original) {
    Buffer copy = allocate(original.bytes());
    if (original.bytes() > 0) {
        const auto lock = impl_->lock();
        impl_->driver->copy(copy.handle(), original.handle(), original.bytes());
    }
    return copy;
}

Kernel Executor::compile(const std::string& source, const std::string& name) {
    const auto lock = impl_->lock();
    Program& program = impl_->programs[source];
    if (program.handle == nullptr) {
        const std::string whole = prelude + source;
        keep_source(info().id, whole);
        program.handle = impl_->driver->build(whole);
    }
    if (!program.kernels.contains(name)) {
        program.kernels.emplace(name, impl_->driver->find(program.handle, name));
    }
    return program.kernels.at(name);
}

void Executor::launch(const Kernel& kernel, Grid grid, std::initializer_list<Argument> arguments) {
    if (grid.groups == 0) {
        return;
    }
    // Kernels number their threads with an int, which is also CUDA's limit on the groups.
    constexpr std::size_t most_threads = std::numeric_limits<std::int32_t>::max();
    if (grid.group_size == 0 || grid.group_size > kernel.largest_group ||
        grid.groups > most_threads / grid.group_size || arguments.size() > most_arguments) {
        throw device_error(info().id, fmt::format("it cannot launch {} in {} groups of {} threads",
                                                  kernel.name, grid.groups, grid.group_size));
    }
    std::array<RawArgument, most_arguments> raw;
    std::size_t count = 0;
    for (const Argument& argument : arguments) {
        const auto* const buffer = std::get_if<const Buffer*>(&argument.value);
        const auto bytes_of = [](const auto& value) { return RawArgument{&value, sizeof(value)}; };
        raw[count++] =
            buffer != nullptr ? bytes_of((*buffer)->handle_) : std::visit(bytes_of, argument.value);
    }
    const auto lock = impl_->lock();
    impl_->driver->launch(kernel, grid, {raw.data(), count});
}

void Executor::reduce(const Buffer& parts, std::size_t groups, std::size_t maxima,
                      std::span<double> results) {
    const std::size_t count = groups * results.size();
    require_within(parts, 0, count * sizeof(double));
    const auto lock = impl_->lock();
    std::vector<double>& numbers = impl_->parts;
    numbers.resize(count);
    impl_->driver->read(parts.handle(), 0, numbers.data(), count * sizeof(double));
    for (std::size_t k = 0; k < results.size(); ++k) {
        const double* const first = &numbers[k * groups];
        results[k] = k < maxima ? *std::max_element(first, first + groups)
                                : std::accumulate(first, first + groups, 0.0);
    }
}

std::vector<DeviceInfo> list_devices() {
    std::vector<DeviceInfo> all;
    for (const char* kind : {"cuda", "opencl"}) {
        try {
            for (Candidate& candidate : find_devices(kind)) {
                all.push_back(std::move(candidate.info));
            }
        } catch (const ModelError&) {
            // Executor::open gives the reason to whoever asks for this kind.
        }
    }
    return all;
}

}  // namespace ecell::device
