#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "steppers/flux/linear_program.hpp"

namespace ecell {

/// A linear function of the moving bounds p: f[0] + sum over k of f[k] p_k, with k from 1.
using Affine = std::vector<double>;

/// Which moving bound each bound of a linear program is, from 1, or 0 if it is none.
struct BoundSources {
    std::size_t count = 0;
    std::vector<std::uint32_t> lower;
    std::vector<std::uint32_t> upper;
};

/// The answer to a linear program, over the region of its moving bounds in which that answer holds.
struct Piece {
    Vertex::Outcome outcome = Vertex::failed;
    std::vector<Place> basis;
    std::vector<Affine> fluxes;  ///< Empty unless it is optimal
    /// The region is where none of these is negative. It reaches a little beyond the true one, and
    /// has the present bounds strictly inside it.
    std::vector<Affine> margins;
    double unit = 1.0;  ///< The size of flux to which tolerances are relative
};

/// Solves `program`, in which the moving bounds have the values `moving`, from the basis `start`.
/// @pre No bound is NaN, and the moving ones are finite.
[[nodiscard]] Piece solve_piece(LinearProgram program, const BoundSources& sources,
                                std::span<const double> moving, std::span<const Place> start);

}  // namespace ecell
