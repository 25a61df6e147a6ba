#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "libecs/error.hpp"
#include "libecs/property/polymorph.hpp"

namespace ecell {

class Model;
class Registry;
namespace formats {
struct Source;
}

/// The classes that a model may use.
using Classes = std::shared_ptr<const Registry>;

/// The plug-ins in `plugin_path`, ECELL_DM_PATH and ECELL3_DM_PATH, and then the built-in classes.
/// The first of a name wins.
[[nodiscard]] Classes find_classes(std::vector<std::filesystem::path> plugin_path = {});

/// How a model is run. Whatever is not given stays as it was.
struct Options {
    /// An empty string goes back to the Steppers that the model names.
    std::optional<std::string> method;
    /// Process name to method. It replaces any earlier assignment.
    std::optional<std::map<std::string, std::string>> assign;
    std::optional<double> rtol;
    std::optional<double> atol;
    std::optional<double> step;
    std::optional<double> max_step;
    std::optional<std::uint64_t> max_steps;
    std::optional<std::uint64_t> seed;
    std::optional<std::string> device;
    std::optional<int> threads;
    /// The names of the options above that go back to their defaults.
    std::vector<std::string> unset;
};

/// Called every few milliseconds of a long call, on the calling thread, with the fraction done.
/// It may throw to stop the call, which leaves the model usable.
using Progress = std::function<void(double)>;

/// Where `record` saves the model with its rows: at its start and end, when it is stopped, and
/// whenever so many seconds have passed.
struct Checkpoints {
    std::filesystem::path path;
    double seconds = 60.0;
};

struct Request {
    std::vector<double> times;                       ///< Absolute, in ascending order
    std::optional<std::vector<std::string>> select;  ///< By default, the model's own outputs
    std::vector<std::pair<std::string, double>> set;
    Options options;
    Progress progress;
    std::optional<Checkpoints> checkpoints;
};

struct Stats {
    std::uint64_t seed = 0;
    std::map<std::string, std::uint64_t> counts;  ///< Work done, summed over the Steppers
    std::map<std::string, std::string> methods;   ///< Each Stepper's algorithm at the end
    /// For each reaction on method "hybrid", whether it is on "ode" or "ssa" at the end.
    std::map<std::string, std::string> partition;
};

struct Result {
    std::vector<double> time;
    std::vector<std::string> columns;
    std::vector<double> values;  ///< One row after another
    Stats stats;
};

/// The SimulationError of `simulate`, with the rows that came before it.
class IncompleteResult : public SimulationError {
public:
    IncompleteResult(const SimulationError& error, Result result)
        : SimulationError(error), result_(std::make_shared<const Result>(std::move(result))) {}
    [[nodiscard]] const Result& result() const { return *result_; }

private:
    std::shared_ptr<const Result> result_;
};

/// The runs of an ensemble.
struct Batch {
    std::uint64_t runs = 1;
    std::vector<std::pair<std::string, std::vector<double>>> scan;  ///< A value for each run
    bool keep = true;   ///< Whether to keep every run's values, and not just their moments
    bool lanes = true;  ///< Whether runs on the processor may share its SIMD lanes
    /// If set, these runs are a part of a larger ensemble, in which they have the numbers from this
    /// one on. They give the same bits as there, and whoever joins the parts judges their failures.
    std::optional<std::uint64_t> first;
};

/// A run that failed is NaN among the values, and has no part in the moments.
struct Ensemble {
    std::uint64_t runs = 0;
    Result mean;
    Result deviation;                             ///< The sample standard deviation
    std::unique_ptr<double[]> values;             ///< One run after another; null if not kept
    std::map<std::uint64_t, std::string> errors;  ///< By the run's number
    std::uint64_t model_errors = 0;               ///< How many of those are ModelErrors
    std::vector<double> moments;                  ///< Of a part, in the form in which parts merge
};

/// One change to a model's structure. A Stepper's FullID is `Stepper::ID`.
struct Edit {
    enum Action { create, remove, update };
    Action action = update;
    std::string full_id;
    std::string class_name;  ///< For `create`
    std::vector<std::pair<std::string, Polymorph>> properties;
    Location location;  ///< Where a file states it, for messages
};

struct PropertyInfo {
    std::string name;
    std::string unit;
    std::string doc;
    bool is_settable = true;
};

/// A Stepper as it runs, which `method` and `assign` may have made.
struct StepperInfo {
    std::string id;
    std::string class_name;
    std::string method;
    double next_time = 0.0;
    std::vector<std::string> processes;   ///< FullIDs
    std::vector<std::string> dependants;  ///< The Steppers that read what it changes
    double last_time = 0.0;               ///< When it last acted or was interrupted
};

/// What one Stepper has done since a profile was started.
struct StepperWork {
    std::string method;    ///< Empty unless it is at work now
    double seconds = 0.0;  ///< By the wall clock
    std::map<std::string, std::uint64_t> counts;
};
using Profile = std::map<std::string, StepperWork>;

/// An item of a Process's VariableReferenceList, with both ends as FullIDs.
struct Link {
    std::string process;
    std::string name;
    std::string target;
    double coefficient = 0.0;
};

/// Which of the samples that it is offered a Logger keeps.
struct LoggerPolicy {
    std::uint64_t every = 1;
    double interval = 0.0;     ///< If above 0, the least time between samples, in place of `every`
    std::size_t capacity = 0;  ///< In samples; 0 for no limit
    bool overwrites = false;   ///< Whether a full Logger drops its oldest sample, or is an Error
    /// Whether an unchanged number is offered only by its own continuous or clocked Steppers.
    bool is_sparing = false;
    std::string stepper;  ///< One whose steps offer a sample though they cannot change the number
};

/// A model with its state. Copies are independent, and cheap because they share all that is
/// compiled. One Simulator serves one thread at a time.
///
/// A bad model, name or argument throws ModelError and changes nothing.
class Simulator {
public:
    /// Reads SBML, EML, a BioNetGen network or a checkpoint, gzipped or not, told apart by content.
    [[nodiscard]] static Simulator load(const std::filesystem::path& path,
                                        const Classes& classes = find_classes());
    [[nodiscard]] static Simulator parse(std::string_view text,
                                         const Classes& classes = find_classes());
    /// Applies `edits` to a model that holds only the root System.
    [[nodiscard]] static Simulator build(std::span<const Edit> edits,
                                         const Classes& classes = find_classes());
    /// Reads what `to_bytes` gave. It runs no code, and refuses damaged or newer data.
    [[nodiscard]] static Simulator from_bytes(std::string_view bytes,
                                              const Classes& classes = find_classes());

    Simulator(const Simulator& other);
    Simulator(Simulator&& other) noexcept;
    Simulator& operator=(const Simulator& other);
    Simulator& operator=(Simulator&& other) noexcept;
    ~Simulator();

    /// Writes the model with its present values, whole or not at all, as the extension says.
    void save(const std::filesystem::path& path);
    /// The model with its options, state and Loggers. Once read, it goes on bit for bit.
    [[nodiscard]] std::string to_bytes() const;
    /// Writes those bytes, whole or not at all.
    void checkpoint(const std::filesystem::path& path) const;
    /// The part of `to_bytes` that decides what runs give, for comparing and hashing.
    [[nodiscard]] std::string identity() const;

    void configure(const Options& options);
    /// Runs a copy from where the model stands.
    [[nodiscard]] Result simulate(const Request& request);
    /// Runs many copies, each with the random stream of its number, on `threads` threads or else on
    /// every core. The numbers do not depend on the threads. A run that fails stops no other.
    [[nodiscard]] Ensemble ensemble(const Request& request, const Batch& batch);
    void run(double duration, const Progress& progress = {});
    /// Advances the model itself through the times of `request`, whose `set` and `options` are
    /// unused.
    [[nodiscard]] Result record(const Request& request);
    /// Finishes the call of `record` that saved this model, just loaded, and returns all its rows.
    /// Of `request` it uses the progress and the checkpoints.
    [[nodiscard]] Result resume(const Request& request);
    /// Takes `count` steps of the scheduler, or fewer if nothing is left to happen.
    void step(std::uint64_t count, const Progress& progress = {});
    /// Runs as E-Cell 3 does: up to the time `end`, where passive Steppers fire and fixed steps
    /// are cut off. Returns false if it has paused first, after `steps` steps; 0 sets no limit.
    bool run_and_interrupt(double end, std::uint64_t steps, const Progress& progress = {});
    [[nodiscard]] double time() const;
    /// Goes back to the model as it was loaded. The options of `configure` stay.
    void reset(bool parameters = true);

    /// The optimal flux of each reaction that has bounds, then the objective's value, by name, for
    /// the bounds as they stand. All are NaN if no fluxes meet the bounds.
    [[nodiscard]] std::vector<std::pair<std::string, double>> flux_balance();

    /// Takes an id, `[id]`, `process.parameter`, a FullID or a FullPN.
    [[nodiscard]] Polymorph get(std::string_view name);
    void set(std::string_view name, const Polymorph& value);
    /// Applies all of `edits` or none. Time and values survive. If `classes` are given, new
    /// entities take theirs from those from now on.
    void edit(std::span<const Edit> edits, const Classes& classes = nullptr);

    /// The short names that `get` and `select` take.
    [[nodiscard]] std::vector<std::string> names() const;
    /// What `simulate` selects by default.
    [[nodiscard]] std::vector<std::string> outputs() const;
    /// The FullIDs of each "Variable", "Process", "System" or "Stepper".
    [[nodiscard]] std::vector<std::string> entities(std::string_view type) const;
    /// The FullID of what an id or a FullID names.
    [[nodiscard]] std::string full_id(std::string_view name) const;
    [[nodiscard]] std::string class_name(std::string_view name) const;
    [[nodiscard]] std::vector<PropertyInfo> properties(std::string_view name) const;
    /// In the order in which they will act.
    [[nodiscard]] std::vector<StepperInfo> steppers();
    /// The references that an entity makes, and those that are made to it.
    [[nodiscard]] std::vector<Link> links(std::string_view name) const;
    [[nodiscard]] Stats stats();
    /// Takes account of each Stepper's work from now on. `reset` sets the account to zero.
    void start_profile();
    [[nodiscard]] Profile profile() const;
    /// The entities as they were loaded and edited, without the state.
    [[nodiscard]] const Model& description() const;

    /// Starts to record a number, now and after each step that may change it.
    void add_logger(std::string_view name);
    void remove_logger(std::string_view name);
    [[nodiscard]] std::vector<std::string> loggers() const;
    void set_logger_policy(std::string_view name, const LoggerPolicy& policy);
    /// The bytes of memory that the Loggers added from now on share. The rest goes to disk.
    void set_logger_budget(std::size_t budget);
    [[nodiscard]] std::size_t logged_size(std::string_view name) const;
    /// Up to `count` of the samples so far, from number `first` on, as a Result of one column.
    [[nodiscard]] Result logged(std::string_view name, std::size_t first = 0,
                                std::size_t count = SIZE_MAX) const;

private:
    friend class Analysis;
    struct Impl;
    explicit Simulator(std::unique_ptr<Impl> impl);
    [[nodiscard]] static Simulator open(formats::Source source, const Classes& classes);
    std::unique_ptr<Impl> impl_;
};

}  // namespace ecell
