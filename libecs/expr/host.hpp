#pragma once

#include <cstdint>

#include "libecs/expr/interval.hpp"
#include "libecs/expr/op.hpp"

namespace ecell {

/// Answers the operations that need more of a run than its present values.
/// Native code calls it, so it reports a fault by returning NaN, never by throwing.
class Host {
public:
    virtual double call(Op op, std::uint32_t index, double a, double b, double c) noexcept = 0;
    virtual Interval bound(Op op, std::uint32_t index, Interval a, Interval b,
                           Interval c) noexcept = 0;

protected:
    ~Host() = default;
};

}  // namespace ecell
