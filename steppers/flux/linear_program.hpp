#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace ecell {

/// Minimise costs . v, such that S v = 0 and lower <= v <= upper. S is stored by columns.
struct LinearProgram {
    int row_count = 0;
    std::vector<int> starts{0};
    std::vector<int> rows;
    std::vector<double> coefficients;
    std::vector<double> costs;
    std::vector<double> lower;
    std::vector<double> upper;
};

/// Where a simplex basis has a column or a row.
enum class Place : std::uint8_t { basic, lower, upper, between };

struct Vertex {
    enum Outcome : std::uint8_t { optimal, infeasible, unbounded, failed };
    Outcome outcome = failed;
    /// The columns, then the rows. A column whose bounds are equal is on the side that would stay
    /// optimal if they parted.
    std::vector<Place> places;
    std::vector<double> values;
    std::vector<double> reduced_costs;
};

/// Runs the simplex method, from the basis `start` unless that is empty. Bounds may be missed by
/// `tolerance`. The solver keeps nothing between calls, so equal arguments give equal bits.
[[nodiscard]] Vertex solve(const LinearProgram& program, std::span<const Place> start,
                           double tolerance);

/// Overwrites the basic entries of each vector with what makes S v = 0 in the rows that are not
/// basic. Returns false if the basis is singular.
[[nodiscard]] bool complete(const LinearProgram& program, std::span<const Place> places,
                            std::span<std::vector<double>> vectors);

}  // namespace ecell
