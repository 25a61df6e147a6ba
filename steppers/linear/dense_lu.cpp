#include <algorithm>
#include <utility>
#include <vector>

#include "steppers/linear/pivoting.hpp"
#include "steppers/linear/scalar.hpp"

namespace ecell {
namespace {

using scalar::magnitude;
using scalar::product;

template <class Scalar>
class DenseLu final : public LinearSolver<Scalar> {
public:
    explicit DenseLu(std::shared_ptr<const SparsePattern> pattern)
        : pattern_(std::move(pattern)),
          n_(pattern_->size()),
          factors_(n_ * n_),
          row_sizes_(n_),
          pivots_(n_) {}

    [[nodiscard]] std::unique_ptr<LinearSolver<Scalar>> clone() const override {
        return std::make_unique<DenseLu>(*this);
    }

    bool factorise(const Scalar* values) override {
        load(values);
        for (std::size_t k = 0; k < n_; ++k) {
            bring_up_pivot(k);
            Scalar* multipliers = column(k);
            if (!std::isnormal(magnitude(multipliers[k]))) {
                return false;
            }
            multipliers[k] = scalar::reciprocal(multipliers[k]);
            for (std::size_t i = k + 1; i < n_; ++i) {
                multipliers[i] = product(multipliers[i], multipliers[k]);
            }
            for (std::size_t j = k + 1; j < n_; ++j) {
                subtract(column(j), k, k + 1, n_);
            }
        }
        return true;
    }

    void solve(Scalar* b) override {
        for (std::size_t k = 0; k < n_; ++k) {
            std::swap(b[k], b[pivots_[k]]);
        }
        for (std::size_t k = 0; k < n_; ++k) {
            subtract(b, k, k + 1, n_);
        }
        for (std::size_t k = n_; k-- > 0;) {
            b[k] = product(b[k], column(k)[k]);
            subtract(b, k, 0, k);
        }
    }

private:
    Scalar* column(std::size_t j) { return factors_.data() + j * n_; }

    void load(const Scalar* values) {
        std::ranges::fill(factors_, Scalar{});
        std::ranges::fill(row_sizes_, 0.0);
        for (std::size_t j = 0; j < n_; ++j) {
            for (int e = pattern_->column_starts[j]; e < pattern_->column_starts[j + 1]; ++e) {
                const int i = pattern_->rows[e];
                column(j)[i] = values[e];
                row_sizes_[i] = std::max(row_sizes_[i], magnitude(values[e]));
            }
        }
    }

    void bring_up_pivot(std::size_t k) {
        const Scalar* candidates = column(k);
        std::size_t best = k;
        for (std::size_t i = k + 1; i < n_; ++i) {
            if (magnitude(candidates[i]) * row_sizes_[best] >
                magnitude(candidates[best]) * row_sizes_[i]) {
                best = i;
            }
        }
        pivots_[k] = best;
        std::swap(row_sizes_[k], row_sizes_[best]);
        for (std::size_t j = 0; best != k && j < n_; ++j) {
            std::swap(column(j)[k], column(j)[best]);
        }
    }

    /// Takes x[k] times column k from x, in the rows from `first` up to `last`.
    void subtract(Scalar* x, std::size_t k, std::size_t first, std::size_t last) {
        const Scalar factor = x[k];
        if (factor == Scalar{}) {
            return;
        }
        const Scalar* source = column(k);
        for (std::size_t i = first; i < last; ++i) {
            x[i] -= product(source[i], factor);
        }
    }

    std::shared_ptr<const SparsePattern> pattern_;
    std::size_t n_;
    std::vector<Scalar> factors_;  ///< By columns, with the reciprocals of the pivots
    std::vector<double> row_sizes_;
    std::vector<std::size_t> pivots_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<LinearSolver<Scalar>> make_dense_lu(std::shared_ptr<const SparsePattern> pattern) {
    return std::make_unique<DenseLu<Scalar>>(std::move(pattern));
}

template std::unique_ptr<LinearSolver<double>> make_dense_lu(std::shared_ptr<const SparsePattern>);
template std::unique_ptr<LinearSolver<scalar::Complex>> make_dense_lu(
    std::shared_ptr<const SparsePattern>);

}  // namespace ecell
