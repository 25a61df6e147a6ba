#include <klu.h>

#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#include "steppers/linear/pivoting.hpp"
#include "steppers/linear/scalar.hpp"

namespace ecell {
namespace {

template <class Scalar>
class Klu final : public LinearSolver<Scalar> {
public:
    explicit Klu(std::shared_ptr<const SparsePattern> pattern) : pattern_(std::move(pattern)) {
        klu_defaults(&common_);
    }
    Klu(const Klu&) = delete;
    Klu& operator=(const Klu&) = delete;
    ~Klu() override {
        klu_free_numeric(&numeric_, &common_);
        klu_free_symbolic(&symbolic_, &common_);
    }

    // KLU cannot copy its factors, but it gives the same ones for the same values. The copy
    // works them out when it first needs them, so that copying a run stays quick.
    [[nodiscard]] std::unique_ptr<LinearSolver<Scalar>> clone() const override {
        auto copy = std::make_unique<Klu>(pattern_);
        copy->values_ = values_;
        return copy;
    }

    bool factorise(const Scalar* values) override {
        values_.assign(values, values + pattern_->entries());
        return factorise_values();
    }

    void solve(Scalar* b) override {
        if (numeric_ == nullptr) {
            factorise_values();
        }
        (is_real ? klu_solve : klu_z_solve)(symbolic_, numeric_, size(), 1,
                                            reinterpret_cast<double*>(b), &common_);
    }

private:
    static constexpr bool is_real = std::is_same_v<Scalar, double>;

    bool factorise_values() {
        if (symbolic_ == nullptr) {
            symbolic_ = klu_analyze(size(), column_starts(), rows(), &common_);
        }
        if (symbolic_ == nullptr) {
            throw std::bad_alloc();
        }
        klu_free_numeric(&numeric_, &common_);
        numeric_ = (is_real ? klu_factor : klu_z_factor)(column_starts(), rows(),
                                                         reinterpret_cast<double*>(values_.data()),
                                                         symbolic_, &common_);
        if (common_.status == KLU_OUT_OF_MEMORY || common_.status == KLU_TOO_LARGE) {
            throw std::bad_alloc();
        }
        return numeric_ != nullptr;
    }

    [[nodiscard]] int size() const { return static_cast<int>(pattern_->size()); }
    // KLU only reads the pattern, though its prototypes do not say so.
    [[nodiscard]] int* column_starts() const {
        return const_cast<int*>(pattern_->column_starts.data());
    }
    [[nodiscard]] int* rows() const { return const_cast<int*>(pattern_->rows.data()); }

    std::shared_ptr<const SparsePattern> pattern_;
    std::vector<Scalar> values_;
    klu_common common_{};
    klu_symbolic* symbolic_ = nullptr;
    klu_numeric* numeric_ = nullptr;
};

}  // namespace

template <class Scalar>
std::unique_ptr<LinearSolver<Scalar>> make_klu(std::shared_ptr<const SparsePattern> pattern) {
    return std::make_unique<Klu<Scalar>>(std::move(pattern));
}

template std::unique_ptr<LinearSolver<double>> make_klu(std::shared_ptr<const SparsePattern>);
template std::unique_ptr<LinearSolver<scalar::Complex>> make_klu(
    std::shared_ptr<const SparsePattern>);

}  // namespace ecell
