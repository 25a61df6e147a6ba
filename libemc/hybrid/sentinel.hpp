#pragma once

#include <memory>

#include "libecs/model/stepper_class.hpp"
#include "libemc/hybrid/arbiter.hpp"

namespace ecell {

/// The class of a Stepper that changes nothing. It follows the species that the `continuous`
/// reactions change, and offers the run for review at the moment when one is about to be scarce.
[[nodiscard]] std::shared_ptr<const StepperClass> make_sentinel(const Network& network,
                                                                const Reactions& continuous);

}  // namespace ecell
