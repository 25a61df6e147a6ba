#pragma once

#include <cstdint>
#include <vector>

#include "libecs/archive.hpp"
#include "steppers/differential/equations.hpp"
#include "steppers/differential/integrators/grid.hpp"

namespace ecell {

/// Takes the Euler steps of a small model several at a time, in one program, so that the state
/// stays in registers between them. They have the bits of single steps.
class EulerStrider {
public:
    /// @pre equations.can_fuse_steps()
    EulerStrider(const Equations& equations, double step) : equations_(&equations), grid_(step) {}

    /// A slot that the rates read has changed.
    void invalidate() { workspace_.invalidate(); }
    /// Carries `integrator`, which stands at the committed time, along its grid for as long as the
    /// burst lasts and the values are finite. The step after that is the integrator's own.
    void stride(const Context& context, Integrator& integrator);
    [[nodiscard]] std::uint64_t steps() const { return steps_; }
    void transfer(Archive& archive) { archive(steps_); }

private:
    const Equations* equations_;
    Grid grid_;
    Workspace workspace_;
    std::vector<double> inputs_;  ///< Two of the program's bank x, each the output for the other
    std::uint64_t steps_ = 0;
};

}  // namespace ecell
