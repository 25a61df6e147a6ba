#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "libecs/schedule/interpolant.hpp"

namespace ecell::multirate {

/// The dense output of consecutive steps. It keeps its memory when it is cleared.
class Track {
public:
    void clear() { ends_.clear(); }
    /// Takes room for as many pieces as `other` has room for. @pre It has had a piece.
    void make_room_as(const Track& other);
    void append(const Interpolant& piece, double end);
    /// Becomes the guess that the values stay as they are.
    void hold(std::span<const double> values, double start, double end);
    /// Becomes the guess that `piece` goes on from `values`.
    void extrapolate(const Interpolant& piece, std::span<const double> values, double start,
                     double end);
    /// `width` is the number of its components.
    void transfer(Archive& archive, std::size_t width);

    [[nodiscard]] std::size_t size() const { return ends_.size(); }
    [[nodiscard]] const Interpolant& piece(std::size_t k) const { return pieces_[k]; }
    [[nodiscard]] double end(std::size_t k) const { return ends_[k]; }
    /// The piece that goes on from `time`, or else the last.
    [[nodiscard]] std::size_t index_at(double time) const;
    [[nodiscard]] const Interpolant& at(double time) const { return pieces_[index_at(time)]; }

private:
    Interpolant& add(std::size_t size, double end);

    std::vector<Interpolant> pieces_;
    std::vector<double> ends_;
};

/// Adds `polynomial`, expanded over the span of `sum`, to component i of that.
void add_expanded(const Polynomial& polynomial, Interpolant& sum, std::size_t i);

}  // namespace ecell::multirate
