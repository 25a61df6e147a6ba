// How a call of the core shares the process with Python: its threads, its signals and its logging.

#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "libecs/error.hpp"
#include "libecs/log/diagnostics.hpp"
#include "pyecell/bindings/bindings.hpp"

namespace ecell::python {

/// Told the fraction done. It throws to stop the work.
using Poll = std::function<void(double)>;
using Reports = std::vector<std::pair<Severity, std::string>>;

/// Keeps this thread's reports until it is safe to run Python. The kernel reports while it holds
/// locks, for which a thread that has the GIL may be waiting.
class Postbox {
public:
    Postbox();
    Postbox(const Postbox&) = delete;
    Postbox& operator=(const Postbox&) = delete;
    ~Postbox() { deliver(); }

    void deliver();

private:
    Reports reports_;
    ReportCapture capture_;
};

/// Work on a thread of its own.
struct Errand;

struct Manner {
    /// Whether the work may go for long without a poll, as in a factorisation, libSBML or a
    /// device's compiler. It then gets a thread of its own, which Ctrl-C can leave behind.
    bool is_long = false;
    /// Whether work that is left behind may end at any point, and not just at its next poll.
    bool is_disposable = true;
    py::handle progress = Py_None;  ///< Told the fraction done, on the calling thread
    /// Receives the work if it is left behind.
    std::shared_ptr<Errand>* leftover = nullptr;
};

/// Does `work` without the GIL, and raises what a signal's handler or `progress` raises. The work
/// may outlive the call, so it has to own all that it uses.
void carry_out(const Manner& manner, std::function<void(const Poll&)> work);

/// The same for work with a result.
template <class Work>
auto perform(const Manner& manner, Work work) {
    using Result = std::invoke_result_t<Work&, const Poll&>;
    if constexpr (std::is_void_v<Result>) {
        carry_out(manner, std::move(work));
    } else {
        const auto result = std::make_shared<std::optional<Result>>();
        carry_out(manner, [result, work = std::move(work)](const Poll& poll) mutable {
            result->emplace(work(poll));
        });
        return std::move(*result).value();
    }
}

/// Turns a second caller away from an object that it would corrupt.
class Guard {
public:
    /// Sole use of the object for as long as it lives. It needs the GIL.
    class Lease {
    public:
        /// First waits for any work that Ctrl-C has left behind in the object.
        explicit Lease(Guard& guard);
        Lease(const Lease&) = delete;
        Lease& operator=(const Lease&) = delete;
        ~Lease() { guard_.is_busy_ = false; }

        [[nodiscard]] std::shared_ptr<Errand>* leftover() const { return &guard_.leftover_; }

    private:
        Postbox postbox_;
        Guard& guard_;
    };

private:
    std::atomic<bool> is_busy_ = false;
    std::shared_ptr<Errand> leftover_;
};

void bind_calls(py::module_& module);

}  // namespace ecell::python
