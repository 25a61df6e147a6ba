#include "steppers/differential/switched_system.hpp"

#include <algorithm>
#include <cmath>

namespace ecell {

SwitchedSystem::SwitchedSystem(const Equations& equations)
    : equations_(&equations),
      held_(equations.switches.size()),
      members_(equations.members.size()) {}

void SwitchedSystem::invalidate() {
    const auto invalidate_all = [](Workspaces& workspaces) {
        workspaces.rates.invalidate();
        workspaces.live_rates.invalidate();
        workspaces.jacobian.invalidate();
    };
    invalidate_all(workspaces_);
    for (Member& member : members_) {
        invalidate_all(member.workspaces);
    }
    level_workspace_.invalidate();
    gross_workspace_.invalidate();
    denominator_workspace_.invalidate();
    mass_.clear();
}

void SwitchedSystem::transfer(Archive& archive) {
    archive(held_);
    archive.list(mass_);
    archive.require(mass_.empty() ||
                    (equations_->has_mass && mass_.size() == analysis().pattern().entries()));
    archive.list(slides_, [&](Slide& slide) {
        archive(slide.weight);
        archive.list(slide.switches, [&](Sides& sides) {
            archive.index(sides.index, held_.size());
            archive(sides.below, sides.above);
        });
        archive.require(!slide.switches.empty());
    });
}

void SwitchedSystem::hold(const Locator& locator) {
    for (std::size_t k = 0; k < held_.size(); ++k) {
        held_[k] = locator.value(k);
    }
}

void SwitchedSystem::held_rates(const Block& block, Workspaces& workspaces, double t,
                                const double* y, double* f) {
    if (!workspaces.rates.is_prepared()) {
        workspaces.rates.prepare(equations_->rates(block), values_);
    }
    workspaces.rates.run(t, held_, y, f, host_);
    // A branch may have no value beyond its switch, as sqrt(x) where x > 0. A step has to get there
    // all the same for the switch to be found, so it then sees the other branch.
    if (!held_.empty() &&
        !std::all_of(f, f + block.moved.size(), [](double x) { return std::isfinite(x); })) {
        if (!workspaces.live_rates.is_prepared()) {
            workspaces.live_rates.prepare(equations_->live_rates(block), values_);
        }
        workspaces.live_rates.run(t, held_, y, f, host_);
    }
}

void SwitchedSystem::held_jacobian(const Block& block, Workspaces& workspaces, double t,
                                   const double* y, double* values) {
    const Jacobian& jacobian = equations_->jacobian(block);
    if (!workspaces.jacobian.is_prepared()) {
        workspaces.jacobian.prepare(jacobian.values, values_);
    }
    workspaces.jacobian.run(t, held_, y, values, host_);
    // A root has no slope at 0. Newton's method only converges more slowly without it.
    std::replace_if(
        values, values + jacobian.analysis->pattern().entries(),
        [](double x) { return !std::isfinite(x); }, 0.0);
}

void SwitchedSystem::rates(double t, const double* y, double* f) {
    if (slides_.empty()) {
        held_rates(equations_->whole, workspaces_, t, y, f);
    } else {
        sliding_rates(t, y, f);
    }
}

void SwitchedSystem::jacobian(double t, const double* y, double* values) {
    held_jacobian(equations_->whole, workspaces_, t, y, values);
}

void SwitchedSystem::denominators(double t, const double* y, double* values) {
    if (!denominator_workspace_.is_prepared()) {
        denominator_workspace_.prepare(equations_->denominator_values(), values_);
    }
    denominator_workspace_.run(t, held_, y, values, host_);
}

void SwitchedSystem::gross_rates(double t, const double* y, double* f) {
    if (!gross_workspace_.is_prepared()) {
        gross_workspace_.prepare(equations_->gross_rates(), values_);
    }
    gross_workspace_.run(t, held_, y, f, host_);
}

std::span<const double> SwitchedSystem::mass() {
    if (equations_->has_mass && mass_.empty()) {
        const Evaluator& evaluator = *equations_->jacobian(equations_->whole).mass;
        mass_.resize(analysis().pattern().entries());
        trial_.resize(std::max(trial_.size(), evaluator.scratch_size()));
        evaluator.run({nullptr, values_, mass_.data(), trial_.data()});
    }
    return mass_;
}

const LinearAnalysis& SwitchedSystem::analysis() {
    return *equations_->jacobian(equations_->whole).analysis;
}

double SwitchedSystem::rates_cost() {
    return equations_->rates(equations_->whole).body->cost();
}

double SwitchedSystem::jacobian_cost() {
    return equations_->jacobian(equations_->whole).values.body->cost();
}

OdeSystem& SwitchedSystem::member(std::size_t index) {
    members_[index].whole = this;
    members_[index].block = &equations_->members[index];
    return members_[index];
}

void SwitchedSystem::take_side(const Slide& slide, double Sides::*side) {
    for (const Sides& sides : slide.switches) {
        held_[sides.index] = sides.*side;
    }
}

const std::vector<double>& SwitchedSystem::level_rates(double t, const double* y, const double* f) {
    const std::size_t n = equations_->size();
    if (!level_workspace_.is_prepared()) {
        level_workspace_.prepare(equations_->level_rates(), values_);
        motion_.resize(2 * n);
        level_rates_.resize(held_.size());
    }
    std::copy_n(f, n, std::copy_n(y, n, motion_.begin()));
    level_workspace_.run(t, held_, motion_.data(), level_rates_.data(), host_);
    return level_rates_;
}

bool SwitchedSystem::attracts(const Slide& slide, double t, const double* y) {
    trial_.resize(std::max(trial_.size(), equations_->size()));
    const auto level_rate = [&](double Sides::*side) {
        take_side(slide, side);
        rates(t, y, trial_.data());
        return level_rates(t, y, trial_.data())[slide.switches.front().index];
    };
    return level_rate(&Sides::below) > 0.0 && level_rate(&Sides::above) < 0.0;
}

void SwitchedSystem::sliding_rates(double t, const double* y, double* f) {
    const std::size_t n = equations_->size();
    const std::size_t m = slides_.size();
    differences_.resize(m * n);
    gains_.resize(m * (m + 1));
    const auto measure = [&](const double* motion, std::size_t column) {
        const std::vector<double>& rates = level_rates(t, y, motion);
        for (std::size_t j = 0; j < m; ++j) {
            double* row = &gains_[j * (m + 1)];
            row[column] = rates[slides_[j].switches.front().index] - (column > 0 ? row[0] : 0.0);
        }
    };
    for (const Slide& slide : slides_) {
        take_side(slide, &Sides::below);
    }
    held_rates(equations_->whole, workspaces_, t, y, f);
    measure(f, 0);
    for (std::size_t k = 0; k < m; ++k) {
        double* difference = &differences_[k * n];
        take_side(slides_[k], &Sides::above);
        held_rates(equations_->whole, workspaces_, t, y, difference);
        measure(difference, k + 1);
        take_side(slides_[k], &Sides::below);
        std::transform(difference, difference + n, f, difference, std::minus{});
        slides_[k].weight = 0.5;
    }

    // Projected Gauss-Seidel for the weights in [0, 1] that keep every level constant.
    const auto share = [&](std::size_t k) { return std::clamp(slides_[k].weight, 0.0, 1.0); };
    double change = 1.0;
    for (int sweep = 0; sweep < 200 && change > 1e-15; ++sweep) {
        change = 0.0;
        for (std::size_t j = 0; j < m; ++j) {
            const double* row = &gains_[j * (m + 1)];
            double drift = row[0];
            for (std::size_t k = 0; k < m; ++k) {
                drift += k == j ? 0.0 : row[k + 1] * share(k);
            }
            const double before = share(j);
            slides_[j].weight = row[j + 1] < 0.0 ? -drift / row[j + 1] : (drift > 0.0 ? 2.0 : -1.0);
            change = std::max(change, std::abs(share(j) - before));
        }
    }
    for (std::size_t k = 0; k < m; ++k) {
        for (std::size_t i = 0; i < n; ++i) {
            f[i] += share(k) * differences_[k * n + i];
        }
    }
}

}  // namespace ecell
