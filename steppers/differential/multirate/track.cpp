#include "steppers/differential/multirate/track.hpp"

#include <algorithm>
#include <array>

#include "libecs/archive.hpp"

namespace ecell::multirate {

Interpolant& Track::add(std::size_t size, double end) {
    if (pieces_.size() == ends_.size()) {
        // With room to spare, a run soon stops allocating.
        const std::vector<double> room((Interpolant::max_degree + 1) * size);
        pieces_.resize(std::max<std::size_t>(2, 2 * pieces_.size()),
                       {.size = size, .coefficients = room});
        ends_.reserve(pieces_.size());
    }
    ends_.push_back(end);
    return pieces_[ends_.size() - 1];
}

void Track::make_room_as(const Track& other) {
    if (pieces_.size() < other.pieces_.size()) {
        pieces_.resize(other.pieces_.size(), Interpolant(pieces_.back()));
        ends_.reserve(pieces_.size());
    }
}

void Track::append(const Interpolant& piece, double end) {
    Interpolant& copy = add(piece.size, end);
    copy.start = piece.start;
    copy.width = piece.width;
    copy.degree = piece.degree;
    std::copy_n(piece.coefficients.begin(), (piece.degree + 1) * piece.size,
                copy.coefficients.begin());
}

void Track::hold(std::span<const double> values, double start, double end) {
    clear();
    Interpolant& guess = add(values.size(), end);
    guess.start = start;
    guess.width = end - start;
    guess.degree = 0;
    std::ranges::copy(values, guess.coefficients.begin());
}

void Track::extrapolate(const Interpolant& piece, std::span<const double> values, double start,
                        double end) {
    hold(values, start, end);
    Interpolant& guess = pieces_.front();
    guess.degree = piece.degree;
    std::ranges::fill(guess.coefficients, 0.0);
    for (std::size_t i = 0; i < values.size(); ++i) {
        add_expanded(piece.component(i), guess, i);
        guess.coefficients[i] = values[i];
    }
}

void Track::transfer(Archive& archive, std::size_t width) {
    const std::size_t count = archive.copy(size());
    for (std::size_t k = 0; k < count; ++k) {
        archive(k < size() ? pieces_[k] : add(width, 0.0));
        archive(ends_[k]);
    }
}

std::size_t Track::index_at(double time) const {
    return std::upper_bound(ends_.begin(), ends_.end() - 1, time) - ends_.begin();
}

void add_expanded(const Polynomial& polynomial, Interpolant& sum, std::size_t i) {
    const double origin = (sum.start - polynomial.start) / polynomial.width;
    const double ratio = sum.width / polynomial.width;
    std::array<double, Interpolant::max_degree + 1> a{};
    for (int k = 0; k <= polynomial.degree; ++k) {
        a[k] = polynomial.coefficients[k * polynomial.stride];
    }
    double power = 1.0;
    for (int k = 0; k <= polynomial.degree; ++k) {
        for (int j = polynomial.degree - 1; j >= k; --j) {
            a[j] += origin * a[j + 1];
        }
        sum.coefficients[k * sum.size + i] += a[k] * power;
        power *= ratio;
    }
}

}  // namespace ecell::multirate
