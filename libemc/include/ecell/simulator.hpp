/// E-Cell for C++ programs: link the CMake target ecell::simulator.
///
/// Names, options and results mean what they do in Python. Later versions only add to this header,
/// and append to its structs, so name the fields that you set.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#pragma GCC visibility push(default)

namespace ecell::v1 {

/// How a model is run. Whatever is not given stays as it was.
struct Options {
    /// An empty string goes back to the Steppers that the model names.
    std::optional<std::string> method{};
    /// Reaction or Process to method. It replaces any earlier assignment.
    std::optional<std::map<std::string, std::string>> assign{};
    std::optional<double> rtol{};
    std::optional<double> atol{};
    std::optional<double> step{};
    std::optional<double> max_step{};
    std::optional<std::uint64_t> max_steps{};
    std::optional<std::uint64_t> seed{};
    std::optional<std::string> device{};
    std::optional<int> threads{};
};

/// Called every few milliseconds of a long call, on the calling thread, with the fraction done.
/// It may throw to stop the call, which leaves the model usable.
using Progress = std::function<void(double)>;

/// What to simulate. Give `duration` or `times`.
struct Request {
    std::optional<double> duration{};
    std::optional<std::size_t> points{};  ///< Evenly spaced over `duration`; 101 by default
    std::vector<double> times{};          ///< Absolute, in ascending order
    std::vector<std::string> select{};    ///< If empty, the model's own outputs
    std::map<std::string, double> set{};  ///< Values for this call only
    Options options{};
    Progress progress{};
};

struct Result {
    std::vector<double> time;
    std::vector<std::string> columns;
    std::vector<double> values;  ///< One row after another
    std::uint64_t seed = 0;      ///< The one that was given, or else drawn

    [[nodiscard]] std::vector<double> column(std::string_view name) const;
};

/// The runs of an ensemble.
struct Batch {
    std::optional<std::uint64_t> runs{};  ///< By default, the length of `scan`'s lists
    std::map<std::string, std::vector<double>> scan{};  ///< A value for each run
    bool keep = true;  ///< Whether to keep every run's values, and not just their moments
};

/// A run that failed is NaN among the values, and has no part in the moments.
struct Ensemble {
    std::uint64_t runs = 0;
    Result mean;
    Result deviation;                             ///< The sample standard deviation
    std::shared_ptr<const double[]> values;       ///< By run, row and column; null if not kept
    std::map<std::uint64_t, std::string> errors;  ///< By the run's number
};

/// The base of every error that a user can cause. `what()` says where, what, and what to try.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A bad model, name or argument. The call has changed nothing.
class ModelError : public Error {
public:
    using Error::Error;
};

/// A run that cannot go on.
class SimulationError : public Error {
public:
    SimulationError(const std::string& message, double time, Result result);

    [[nodiscard]] double time() const { return time_; }
    /// From `simulate`, the rows that came before the failure.
    [[nodiscard]] const Result& result() const { return *result_; }

private:
    double time_;
    std::shared_ptr<const Result> result_;
};

/// A model with its state. Copies are independent, and cheap because they share all that is
/// compiled. One Simulator serves one thread at a time.
class Simulator {
public:
    /// Folders of plug-ins, searched before those of ECELL_DM_PATH and ECELL3_DM_PATH.
    using PluginPath = std::vector<std::filesystem::path>;

    /// Reads SBML, EML or a BioNetGen network, gzipped or not, told apart by content.
    [[nodiscard]] static Simulator load(const std::filesystem::path& path,
                                        const PluginPath& plugin_path = {});
    [[nodiscard]] static Simulator parse(std::string_view text, const PluginPath& plugin_path = {});

    Simulator(const Simulator& other);
    Simulator(Simulator&& other) noexcept;
    Simulator& operator=(const Simulator& other);
    Simulator& operator=(Simulator&& other) noexcept;
    ~Simulator();

    /// Writes the model with its present values, whole or not at all, as the extension says.
    void save(const std::filesystem::path& path);

    /// Sets the options of all later calls.
    void configure(const Options& options);
    /// Runs a copy from where the model stands.
    [[nodiscard]] Result simulate(const Request& request);
    /// Runs many copies, on every core unless `threads` is given. A run that fails stops no other.
    [[nodiscard]] Ensemble ensemble(const Request& request, const Batch& batch);

    /// Advances the model itself.
    void run(double duration, const Progress& progress = {});
    /// Takes `count` steps of the scheduler, or fewer if nothing is left to happen.
    void step(std::uint64_t count = 1);
    [[nodiscard]] double time() const;
    /// Goes back to the model as it was loaded. The options of `configure` stay.
    void reset();

    /// The short names that `get`, `set` and `select` take. They take FullPNs too.
    [[nodiscard]] std::vector<std::string> names() const;
    [[nodiscard]] double get(std::string_view name);
    void set(std::string_view name, double value);

private:
    struct Impl;
    explicit Simulator(std::unique_ptr<Impl> impl);
    std::unique_ptr<Impl> impl_;
};

enum class Severity { notice, warning };

/// Sends the notices and warnings of all models to `receiver`, or to standard error if it is empty.
/// It is called on whichever thread has something to say.
void redirect_messages(std::function<void(Severity, std::string_view)> receiver);

}  // namespace ecell::v1

#pragma GCC visibility pop

namespace ecell {
// Not an inline namespace, since inside the library ecell::Simulator is the class behind this one.
using namespace v1;
}  // namespace ecell
