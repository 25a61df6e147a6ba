#pragma once

#include <memory>

#include "steppers/stochastic/sampler.hpp"

namespace ecell {

/// Joins a Sampler to the scheduler, and thins its candidates where propensities vary.
[[nodiscard]] std::unique_ptr<Runner> make_stochastic_runner(const Channels& channels,
                                                             std::unique_ptr<Sampler> sampler);

}  // namespace ecell
