// The one file that sees COIN-OR.

#include "steppers/flux/linear_program.hpp"

#include <ClpFactorization.hpp>
#include <ClpSimplex.hpp>
#include <CoinFactorization.hpp>
#include <CoinIndexedVector.hpp>
#include <CoinPackedMatrix.hpp>
#include <algorithm>
#include <cmath>

namespace ecell {
namespace {

constexpr double cost_tolerance = 1e-9;

std::vector<double> finite(std::vector<double> bounds) {
    for (double& bound : bounds) {
        bound = std::clamp(bound, -COIN_DBL_MAX, COIN_DBL_MAX);
    }
    return bounds;
}

void load(ClpSimplex& simplex, const LinearProgram& program) {
    const std::vector<double> zeros(program.row_count);
    simplex.setLogLevel(0);
    simplex.loadProblem(static_cast<int>(program.costs.size()), program.row_count,
                        program.starts.data(), program.rows.data(), program.coefficients.data(),
                        finite(program.lower).data(), finite(program.upper).data(),
                        program.costs.data(), zeros.data(), zeros.data());
    // The caller has scaled the program, and its tolerance is meant in those units.
    simplex.scaling(0);
    simplex.setDualTolerance(cost_tolerance);
    simplex.setMaximumIterations(10'000 + 100 * simplex.numberColumns());
    // Dense blocks would go to LAPACK, whose bits may depend on its threads.
    simplex.factorization()->setDenseThreshold(0);
}

void set_basis(ClpSimplex& simplex, std::span<const Place> places) {
    const auto status = [](Place place) {
        switch (place) {
            case Place::basic: return ClpSimplex::basic;
            case Place::lower: return ClpSimplex::atLowerBound;
            case Place::upper: return ClpSimplex::atUpperBound;
            default: return ClpSimplex::isFree;
        }
    };
    for (int k = 0; k < std::ssize(places); ++k) {
        simplex.setStatus(k, status(places[k]));
    }
}

Place place_of(const ClpSimplex& simplex, const LinearProgram& program, int column) {
    if (simplex.getColumnStatus(column) == ClpSimplex::basic) {
        return Place::basic;
    }
    const double value = simplex.getColSolution()[column];
    const double above = value - program.lower[column];
    const double below = program.upper[column] - value;
    const double tolerance = 10.0 * simplex.primalTolerance();
    if (std::min(above, below) > tolerance) {
        return Place::between;
    }
    if (std::max(above, below) <= tolerance) {
        return simplex.getReducedCost()[column] < 0.0 ? Place::upper : Place::lower;
    }
    return below < above ? Place::upper : Place::lower;
}

}  // namespace

Vertex solve(const LinearProgram& program, std::span<const Place> start, double tolerance) {
    ClpSimplex simplex;
    load(simplex, program);
    simplex.setPrimalTolerance(tolerance);
    if (!start.empty()) {
        // A change of bounds leaves a basis dual feasible.
        set_basis(simplex, start);
        simplex.dual();
    }
    if (start.empty() || simplex.status() > 1) {
        simplex.primal();
    }
    if (!simplex.isProvenOptimal()) {
        return {simplex.isProvenPrimalInfeasible() ? Vertex::infeasible
                : simplex.isProvenDualInfeasible() ? Vertex::unbounded
                                                   : Vertex::failed};
    }
    const int columns = simplex.numberColumns();
    Vertex vertex{Vertex::optimal};
    vertex.values.assign(simplex.getColSolution(), simplex.getColSolution() + columns);
    for (int j = 0; j < columns; ++j) {
        const double reduced = simplex.getReducedCost()[j];
        vertex.reduced_costs.push_back(std::abs(reduced) > cost_tolerance ? reduced : 0.0);
        vertex.places.push_back(place_of(simplex, program, j));
    }
    for (int i = 0; i < program.row_count; ++i) {
        vertex.places.push_back(simplex.getRowStatus(i) == ClpSimplex::basic ? Place::basic
                                                                             : Place::lower);
    }
    return vertex;
}

bool complete(const LinearProgram& program, std::span<const Place> places,
              std::span<std::vector<double>> vectors) {
    const int columns = static_cast<int>(program.costs.size());
    if (std::ranges::count(places.first(columns), Place::basic) == 0) {
        return true;
    }
    const CoinPackedMatrix matrix(true, program.row_count, columns, program.starts.back(),
                                  program.coefficients.data(), program.rows.data(),
                                  program.starts.data(), nullptr);
    CoinFactorization factors;
    factors.setDenseThreshold(0);
    std::vector<int> pivots(places.size());
    constexpr int out_of_room = -99;
    int status = out_of_room;
    for (int room = 2; status == out_of_room && room <= 1024; room *= 2) {
        std::ranges::transform(places, pivots.begin(),
                               [](Place place) { return place == Place::basic ? 1 : -1; });
        status = factors.factorize(matrix, pivots.data() + columns, pivots.data(), room);
    }
    if (status != 0) {
        return false;
    }
    CoinIndexedVector work;
    CoinIndexedVector side;
    work.reserve(program.row_count + factors.maximumPivots() + 1);
    side.reserve(work.capacity());
    for (std::vector<double>& v : vectors) {
        for (int j = 0; j < columns; ++j) {
            v[j] = places[j] == Place::basic ? 0.0 : v[j];
            for (int k = program.starts[j]; k < program.starts[j + 1] && v[j] != 0.0; ++k) {
                side.add(program.rows[k], -program.coefficients[k] * v[j]);
            }
        }
        factors.updateColumn(&work, &side);
        for (int j = 0; j < columns; ++j) {
            v[j] = places[j] == Place::basic ? side.denseVector()[pivots[j]] : v[j];
        }
        side.clear();
    }
    return true;
}

}  // namespace ecell
