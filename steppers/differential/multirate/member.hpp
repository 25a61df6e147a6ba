#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "libecs/clone_ptr.hpp"
#include "steppers/differential/multirate/multirate.hpp"
#include "steppers/differential/multirate/track.hpp"

namespace ecell::multirate {

class Member;

/// The macro step under way, as all members see it.
struct Stretch {
    double start = 0.0;
    double end = 0.0;
    std::span<const double> y;  ///< At the start
    std::span<const Member> members;
};

/// One term of the equations at work.
///
/// Its state z is the start of the macro step plus what its own rates have added since. So a
/// component that several members move has the value z_1 + (z_2 - y) + (z_3 - y) + ...
class Member {
public:
    /// What one member takes from another's Track.
    struct Source {
        struct Link {
            std::uint32_t from = 0;  ///< Among the source's components
            std::uint32_t to = 0;    ///< Among the arguments of the reader's rates
            bool is_increment = false;
        };
        std::uint32_t member = 0;
        std::vector<Link> links;
    };

    /// It is number `own` of `all`. `movers` lists, for each component, the members that move it.
    Member(std::span<const MultirateMember> all, std::uint32_t own,
           std::span<const std::vector<std::uint32_t>> movers);

    [[nodiscard]] const std::vector<Source>& sources() const { return sources_; }
    [[nodiscard]] const Track& track() const { return track_; }
    [[nodiscard]] const Integrator& integrator() const { return *integrator_; }
    void transfer(Archive& archive, OdeSystem& whole);

    /// Its Track and its Integrator say nothing of what comes next.
    void forget() { is_in_step_ = can_extrapolate_ = false; }
    /// Gets ready for a macro step, with a guess for its Track. `strictness` scales its tolerance.
    void begin(const Stretch& stretch, const Tolerance& tolerance, double strictness);
    /// Makes a new Track, to the end of the stretch or of `most` steps. Returns false on failure.
    [[nodiscard]] bool run(const Stretch& stretch, OdeSystem& whole, std::size_t most);
    /// Works out how far the new Track is from the one before it.
    void measure_change(const Stretch& stretch);
    /// That distance in what `source` reads, as a multiple of the tolerance.
    [[nodiscard]] double change_in(const Source& source) const;
    /// Whether its rates at `time` show that its step there has passed over something which lasts
    /// for `duration`.
    [[nodiscard]] bool has_missed(const Stretch& stretch, OdeSystem& whole, double time,
                                  double duration);
    /// Makes a step end at `time` in the further runs of this macro step.
    void stop_at(double time);
    /// Whether z is so much larger than y, the values at the end, that its tolerance is too loose.
    [[nodiscard]] bool has_cancelled(const Stretch& stretch, std::span<const double> y) const;
    /// The macro step is accepted.
    void finish(const Stretch& stretch);

    /// Each puts in this member's part, and so is called on all members in order.
    void contribute(double time, std::span<double> y) const;
    void contribute(Interpolant& sum) const;

    [[nodiscard]] std::uint64_t probes() const { return probes_; }

private:
    class View;

    /// Fills `arguments_`.
    void gather(const Stretch& stretch, double time, const double* z);
    [[nodiscard]] double allowance(std::size_t i, double z) const;

    MultirateMember term_;
    std::vector<Source> sources_;
    std::vector<bool> is_first_mover_;
    std::vector<std::uint32_t> shared_;  ///< Those of its components that others move too
    ClonePtr<Integrator> integrator_;
    bool is_in_step_ = false;  ///< Whether the Integrator stands at the start of the stretch
    bool can_extrapolate_ = false;
    double first_step_ = 0.0;  ///< Of the latest run in this macro step, if it took several
    std::uint64_t probes_ = 0;

    double relative_ = 0.0;
    std::vector<double> absolute_;
    std::vector<double> origin_;  ///< z at the start
    std::vector<double> stops_;   ///< In ascending order
    Track track_;
    Track previous_;
    std::vector<double> change_;
    std::vector<double> arguments_;
    std::vector<double> work_;
};

}  // namespace ecell::multirate
