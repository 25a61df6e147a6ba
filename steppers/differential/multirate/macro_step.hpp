#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "libecs/digraph.hpp"
#include "steppers/differential/integrators/grid.hpp"
#include "steppers/differential/multirate/member.hpp"

namespace ecell::multirate {

/// Takes all members over one stretch of time, and chooses its length.
///
/// Upstream members run first. Those that read each other run in turn, the slowest first, each on
/// the latest Tracks of the others, until none has read anything that has since changed by more
/// than the tolerance. This is Gauss-Seidel waveform relaxation (Lelarasmee, Ruehli and
/// Sangiovanni-Vincentelli 1982, IEEE Trans. CAD 1:131). It converges on any stretch that is short
/// against the time scale of the coupling.
class MacroStep {
public:
    MacroStep(std::size_t size, std::span<const MultirateMember> terms);

    /// The run goes on from `time` with other values or rates.
    void restart(double time);
    void propose(double width) { width_ = width; }
    void transfer(Archive& archive, OdeSystem& system);
    /// Goes from (start, y) towards `stop`. Returns false if the members cannot go on apart.
    [[nodiscard]] bool take(OdeSystem& system, const Tolerance& tolerance, double start,
                            std::span<const double> y, double stop);

    [[nodiscard]] double end() const { return end_; }
    /// The first end of any member's step after `time`, or else that of the stretch.
    [[nodiscard]] double knot_after(double time) const;
    void values(double time, std::span<double> y) const;
    [[nodiscard]] std::span<const Member> members() const { return members_; }

private:
    [[nodiscard]] double grid_point_before(double time) const;
    [[nodiscard]] double aligned(double end) const;
    [[nodiscard]] bool relax(Stretch& stretch, OdeSystem& system, Component& group);
    void pass_on_change(const Stretch& stretch, std::uint32_t changed);
    [[nodiscard]] bool attempt(Stretch& stretch, OdeSystem& system, const Tolerance& tolerance);
    [[nodiscard]] bool find_misses(const Stretch& stretch, OdeSystem& system);
    [[nodiscard]] double growth() const;
    void note_strain(const Stretch& stretch, const Tolerance& tolerance, int setbacks);

    std::vector<Member> members_;
    std::vector<Component> groups_;  ///< Each after those that it reads
    /// The grid that all fixed-step members share, if there is one, and then their coarsest.
    std::vector<Grid> grids_;
    std::size_t step_budget_;  ///< Of one member in one stretch

    double start_ = 0.0;
    double end_ = 0.0;
    double width_ = 0.0;  ///< To try next; 0 before the first
    double restarted_at_ = 0.0;
    int sweeps_ = 0;  ///< The most that a group took in the latest attempt
    double strain_ = 0.0;
    std::vector<double> drifts_;      ///< By member: the change in what it read, since it ran
    std::vector<std::size_t> paces_;  ///< By member: its steps in the latest stretch
    std::vector<double> end_values_;
};

}  // namespace ecell::multirate
