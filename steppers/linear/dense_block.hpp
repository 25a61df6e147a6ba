#pragma once

#include <cstddef>

// The last pivots of a sparse elimination often meet a nearly full block, where plain loops over
// columns are several times faster than a list of operations. The block is m by m, by columns.
namespace ecell::dense_block {

/// Overwrites the block with L and U, with the reciprocals of the pivots on the diagonal. It does
/// not exchange rows, so the caller must check those.
template <class Scalar>
void factorise(Scalar* block, std::size_t m);

template <class Scalar>
void solve(const Scalar* block, std::size_t m, Scalar* b);

}  // namespace ecell::dense_block
