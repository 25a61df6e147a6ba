#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "steppers/differential/equations.hpp"
#include "steppers/differential/integrators/integrator.hpp"

namespace ecell {

/// Equations in one run, with their switches held.
///
/// Where the flow on each side of a switch points at the other, the state slides along it. The rate
/// is then the mixture of the two that keeps it there (Filippov 1988, Differential Equations with
/// Discontinuous Righthand Sides).
class SwitchedSystem final : public OdeSystem {
public:
    /// A switch and its values on the two sides of a surface.
    struct Sides {
        std::size_t index = 0;
        double below = 0.0;
        double above = 0.0;
    };
    /// The switches of one surface. The level of the first rises from below to above.
    struct Slide {
        std::vector<Sides> switches;
        double weight = 0.5;  ///< Of the flow above. Outside (0, 1) the state is leaving
    };

    explicit SwitchedSystem(const Equations& equations);

    /// Points it at the run, which a copy has moved. Call it before any other.
    void attach(const Context& context) {
        values_ = context.values().data();
        host_ = &context.host();
    }
    /// A slot that it reads but does not move has changed.
    void invalidate();
    void transfer(Archive& archive);
    void hold(const Locator& locator);
    [[nodiscard]] std::span<const double> held() const { return held_; }

    /// Whether the state would slide along this surface, from where it is.
    [[nodiscard]] bool attracts(const Slide& slide, double t, const double* y);
    /// Their weights are those of the latest call of `rates`.
    [[nodiscard]] std::vector<Slide>& slides() { return slides_; }
    [[nodiscard]] const std::vector<Slide>& slides() const { return slides_; }
    void denominators(double t, const double* y, double* values);
    void gross_rates(double t, const double* y, double* f);

    void rates(double t, const double* y, double* f) override;
    void jacobian(double t, const double* y, double* values) override;
    [[nodiscard]] std::span<const double> mass() override;
    [[nodiscard]] const LinearAnalysis& analysis() override;
    [[nodiscard]] double rates_cost() override;
    [[nodiscard]] double jacobian_cost() override;
    [[nodiscard]] OdeSystem& member(std::size_t index) override;

private:
    struct Workspaces {
        Workspace rates;
        Workspace live_rates;
        Workspace jacobian;
    };

    /// One member of a coupled group.
    class Member final : public OdeSystem {
    public:
        void rates(double t, const double* y, double* f) override {
            whole->held_rates(*block, workspaces, t, y, f);
        }
        void jacobian(double t, const double* y, double* values) override {
            whole->held_jacobian(*block, workspaces, t, y, values);
        }
        [[nodiscard]] std::span<const double> mass() override { return {}; }
        [[nodiscard]] const LinearAnalysis& analysis() override {
            return *whole->equations_->jacobian(*block).analysis;
        }
        [[nodiscard]] double rates_cost() override {
            return whole->equations_->rates(*block).body->cost();
        }
        [[nodiscard]] double jacobian_cost() override {
            return whole->equations_->jacobian(*block).values.body->cost();
        }

        SwitchedSystem* whole = nullptr;
        const Block* block = nullptr;
        Workspaces workspaces;
    };

    void held_rates(const Block& block, Workspaces& workspaces, double t, const double* y,
                    double* f);
    void held_jacobian(const Block& block, Workspaces& workspaces, double t, const double* y,
                       double* values);
    void sliding_rates(double t, const double* y, double* f);
    void take_side(const Slide& slide, double Sides::*side);
    /// The rate of each switch's level, given y'.
    [[nodiscard]] const std::vector<double>& level_rates(double t, const double* y,
                                                         const double* f);

    const Equations* equations_;
    const double* values_ = nullptr;
    Host* host_ = nullptr;
    std::vector<double> held_;
    Workspaces workspaces_;
    Workspace level_workspace_;
    Workspace gross_workspace_;
    Workspace denominator_workspace_;
    std::vector<Member> members_;
    std::vector<double> mass_;

    std::vector<Slide> slides_;
    std::vector<double> motion_;  ///< y, then y'
    std::vector<double> level_rates_;
    std::vector<double> trial_;
    std::vector<double> differences_;  ///< Per slide, f above less f below
    std::vector<double>
        gains_;  ///< Per slide, its level's rate below, then each weight's effect on it
};

}  // namespace ecell
