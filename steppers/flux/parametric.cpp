// The reduced costs of a basis do not depend on the bounds, so it stays optimal for as long as its
// fluxes, which are linear in the bounds, stay within them (Höffner, Harwood and Barton 2013,
// Biotechnol. Bioeng. 110:792).
//
// A region is left only once a margin is below zero by more than the solver's tolerance. The next
// solution is thus taken just beyond the boundary, where only those of a degenerate vertex's bases
// are feasible that hold on the far side.

#include "steppers/flux/parametric.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <utility>

#include "libecs/sorted.hpp"

namespace ecell {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// These are in units of Piece::unit.
constexpr double solver_tolerance = 1e-9;
constexpr double overshoot = 10.0 * solver_tolerance;
/// A gain below this is what rounding has left of zero.
constexpr double least_gain = 1e-11;

/// A power of two, about a tenth of a typical bound. Huge bounds often stand for none at all.
double unit_of(const LinearProgram& program) {
    std::vector<double> sizes;
    for (const std::vector<double>* bounds : {&program.lower, &program.upper}) {
        for (const double bound : *bounds) {
            if (std::abs(bound) > 1e-200 && std::abs(bound) < 1e30) {
                sizes.push_back(std::abs(bound));
            }
        }
    }
    if (sizes.empty()) {
        return 1.0;
    }
    sort_unique(sizes);
    const double median = sizes[(sizes.size() - 1) / 2];
    const double largest = *(std::ranges::upper_bound(sizes, 1e15 * median) - 1);
    return std::ldexp(1.0, std::ilogb(std::max(median, 1e-7 * largest)) - 3);
}

/// Brings the costs, each row and the bounds to sizes near 1, without rounding.
void normalise(LinearProgram& program, double unit) {
    const auto scaled = [](double x, double largest) {
        return largest > 0.0 ? std::ldexp(x, -std::ilogb(largest)) : x;
    };
    std::vector<double> largest(program.row_count);
    for (std::size_t k = 0; k < program.rows.size(); ++k) {
        double& size = largest[program.rows[k]];
        size = std::max(size, std::abs(program.coefficients[k]));
    }
    for (std::size_t k = 0; k < program.rows.size(); ++k) {
        program.coefficients[k] = scaled(program.coefficients[k], largest[program.rows[k]]);
    }
    double dearest = 0.0;
    for (const double cost : program.costs) {
        dearest = std::max(dearest, std::abs(cost));
    }
    for (std::size_t j = 0; j < program.costs.size(); ++j) {
        program.costs[j] = scaled(program.costs[j], dearest);
        program.lower[j] /= unit;
        program.upper[j] /= unit;
    }
}

/// The program that minimises the sum of |S v| within the bounds.
LinearProgram least_imbalance(LinearProgram program) {
    std::ranges::fill(program.costs, 0.0);
    for (int i = 0; i < program.row_count; ++i) {
        for (const double sign : {-1.0, 1.0}) {
            program.rows.push_back(i);
            program.coefficients.push_back(sign);
            program.starts.push_back(program.starts.back() + 1);
            program.costs.push_back(1.0);
            program.lower.push_back(0.0);
            program.upper.push_back(infinity);
        }
    }
    return program;
}

void add(Affine& sum, double weight, const Affine& term) {
    for (std::size_t k = 0; k < sum.size(); ++k) {
        sum[k] += weight * term[k];
    }
}

double largest_gain(const Affine& f) {
    double largest = 0.0;
    for (std::size_t k = 1; k < f.size(); ++k) {
        largest = std::max(largest, std::abs(f[k]));
    }
    return largest;
}

/// Works in units of Piece::unit, and gives its Piece in the model's.
class PieceFinder {
public:
    PieceFinder(LinearProgram program, const BoundSources& sources, std::span<const double> moving)
        : program_(std::move(program)), sources_(sources), moving_(moving) {
        piece_.unit = unit_of(program_);
        normalise(program_, piece_.unit);
    }

    Piece find(std::span<const Place> start) {
        piece_.basis.assign(start.begin(), start.end());
        if (!find_crossed_bounds()) {
            optimise(start);
        }
        for (const auto& [gains, offset] : offsets_) {
            piece_.margins.emplace_back(gains).front() = offset;
        }
        return std::move(piece_);
    }

private:
    void optimise(std::span<const Place> start) {
        // Within rounding of the edge of feasibility, neither answer may be provable at first.
        for (const double slack : {1.0, 1e1, 1e2, 1e3}) {
            const Vertex vertex = solve(program_, start, slack * solver_tolerance);
            if (vertex.outcome == Vertex::optimal ? follow(vertex) : prove_infeasible()) {
                break;
            }
            if (vertex.outcome == Vertex::unbounded) {
                piece_.outcome = Vertex::unbounded;
                break;
            }
            start = vertex.outcome == Vertex::infeasible ? start : std::span<const Place>();
        }
    }

    [[nodiscard]] Affine bound(std::size_t j, Place side) const {
        Affine f(sources_.count + 1);
        const std::uint32_t source = (side == Place::lower ? sources_.lower : sources_.upper)[j];
        f[source] = source != 0 ? 1.0 : (side == Place::lower ? program_.lower : program_.upper)[j];
        return f;
    }

    [[nodiscard]] double present(const Affine& f) const {
        double sum = f[0];
        for (std::size_t k = 1; k < f.size(); ++k) {
            sum += f[k] * (moving_[k - 1] / piece_.unit);
        }
        return sum;
    }

    /// Fluxes along one pathway give parallel margins, of which the nearest is kept. Gains are
    /// rounded so that these can be told.
    void add_margin(Affine margin) {
        const double gain = largest_gain(margin);
        if (!std::isfinite(margin[0]) || gain <= least_gain) {
            return;
        }
        double rounding = 0.0;
        for (std::size_t k = 1; k < margin.size(); ++k) {
            margin[k] = std::round(margin[k] / gain * 0x1p44) * 0x1p-44;
            rounding += 1e-14 * std::abs(margin[k] * moving_[k - 1] / piece_.unit);
        }
        margin[0] /= gain;
        // What the solver has let pass is allowed twice over, so that each region gains ground.
        const double slack = overshoot / gain + rounding + std::max(0.0, -2.0 * present(margin));
        const double offset = (std::exchange(margin[0], 0.0) + slack) * piece_.unit;
        double& least = offsets_.try_emplace(std::move(margin), offset).first->second;
        least = std::min(least, offset);
    }

    /// No fluxes meet the bounds while `proof` is positive.
    void set_infeasible(const Affine& proof) {
        piece_.outcome = Vertex::infeasible;
        if (const double gain = largest_gain(proof); gain > least_gain) {
            Affine margin(proof.size());
            add(margin, 1.0 / gain, proof);
            add_margin(std::move(margin));
        }
    }

    /// Bounds that cross by no more than the tolerance are made equal.
    bool find_crossed_bounds() {
        for (std::size_t j = 0; j < program_.costs.size(); ++j) {
            double& lower = program_.lower[j];
            double& upper = program_.upper[j];
            if (lower - upper > solver_tolerance || lower == infinity || upper == -infinity) {
                Affine gap = bound(j, Place::lower);
                add(gap, -1.0, bound(j, Place::upper));
                set_infeasible(gap);
                return true;
            }
            if (lower > upper) {
                lower = upper = sources_.lower[j] != 0 ? upper : lower;
            }
        }
        return false;
    }

    /// By weak duality, whatever the bounds, the least imbalance is at least the sum of each
    /// reduced cost times the bound on its side.
    bool prove_infeasible() {
        const Vertex vertex = solve(least_imbalance(program_), {}, solver_tolerance);
        if (vertex.outcome != Vertex::optimal) {
            return false;
        }
        Affine proof(sources_.count + 1);
        for (std::size_t j = 0; j < program_.costs.size(); ++j) {
            if (const double cost = vertex.reduced_costs[j]; cost != 0.0) {
                add(proof, cost, bound(j, cost > 0.0 ? Place::lower : Place::upper));
            }
        }
        if (!(present(proof) > 0.5 * solver_tolerance)) {
            return false;
        }
        set_infeasible(proof);
        return true;
    }

    bool follow(const Vertex& vertex) {
        const std::size_t columns = program_.costs.size();
        std::vector parts(sources_.count + 1, std::vector<double>(columns));
        for (std::size_t j = 0; j < columns; ++j) {
            const Place place = vertex.places[j];
            if (place == Place::lower || place == Place::upper) {
                const Affine f = bound(j, place);
                for (std::size_t k = 0; k < f.size(); ++k) {
                    parts[k][j] = f[k];
                }
            } else {
                parts[0][j] = vertex.values[j];
            }
        }
        if (!complete(program_, vertex.places, parts)) {
            return false;
        }
        piece_.outcome = Vertex::optimal;
        piece_.basis = vertex.places;
        piece_.fluxes.assign(columns, Affine(parts.size()));
        for (std::size_t j = 0; j < columns; ++j) {
            for (std::size_t k = 0; k < parts.size(); ++k) {
                piece_.fluxes[j][k] = parts[k][j];
            }
        }
        add_flux_margins();
        for (Affine& flux : piece_.fluxes) {
            flux[0] *= piece_.unit;
        }
        return true;
    }

    /// Each flux has to stay within its bounds, and each row that the basis leaves out, at zero.
    void add_flux_margins() {
        const std::size_t columns = program_.costs.size();
        std::vector imbalances(program_.row_count, Affine(sources_.count + 1));
        const auto add_difference = [&](Affine greater, const Affine& lesser) {
            add(greater, -1.0, lesser);
            add_margin(std::move(greater));
        };
        for (std::size_t j = 0; j < columns; ++j) {
            const Affine& flux = piece_.fluxes[j];
            add_difference(flux, bound(j, Place::lower));
            add_difference(bound(j, Place::upper), flux);
            for (int k = program_.starts[j]; k < program_.starts[j + 1]; ++k) {
                add(imbalances[program_.rows[k]], program_.coefficients[k], flux);
            }
        }
        const Affine zero(sources_.count + 1);
        for (std::size_t i = 0; i < imbalances.size(); ++i) {
            if (piece_.basis[columns + i] == Place::basic) {
                add_difference(imbalances[i], zero);
                add_difference(zero, imbalances[i]);
            }
        }
    }

    LinearProgram program_;
    const BoundSources& sources_;
    std::span<const double> moving_;
    std::map<Affine, double> offsets_;  ///< Of the margins, by their gains
    Piece piece_;
};

}  // namespace

Piece solve_piece(LinearProgram program, const BoundSources& sources,
                  std::span<const double> moving, std::span<const Place> start) {
    return PieceFinder(std::move(program), sources, moving).find(start);
}

}  // namespace ecell
