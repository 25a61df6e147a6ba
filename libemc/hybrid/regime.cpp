// The part of a Run that moves reactions between Steppers under the method "hybrid".

#include <algorithm>
#include <utility>

#include "libecs/archive.hpp"
#include "libemc/run.hpp"

namespace ecell {

void Run::start_regime() {
    Regime regime{partition_->arbiter};
    // Offers come every 256 firings, and a review costs about one firing for each reaction.
    regime.interval += regime.arbiter->reactions().size() / 16;
    repartition(regime, regime.arbiter->choose({}, stored_state(), scratch_));
    if (has_advanced_) {
        regime.former = regime.arbiter->reactions();  // Another method may have left fractions
    }
    regime_ = std::move(regime);
}

void Run::repartition(Regime& regime, Reactions continuous) {
    MethodChoice chosen = choice();
    chosen.continuous = std::move(continuous);
    std::shared_ptr<const Partition> next = structure_->partition(chosen);
    stop();
    partition_ = std::move(next);
    setups_ = nullptr;
    regime.former = std::exchange(regime.continuous, std::move(chosen.continuous));
}

bool Run::review() {
    if (!regime_ || !scheduler().is_paused()) {
        return false;
    }
    Regime& regime = *regime_;
    Reactions chosen = regime.arbiter->choose(regime.continuous, present(), scratch_);
    if (chosen != regime.continuous) {
        // Rates that swing could otherwise change the partition at every review.
        regime.interval += ++regime.changes % 4 == 0 && regime.interval < 64 ? 1 : 0;
        repartition(regime, std::move(chosen));
        ++earlier_counts_["repartitions"];
    }
    scheduler().pause_after(regime.interval);
    return true;
}

void Run::resume_regime(Regime regime, const Archive& archive) {
    regime.arbiter = structure_->partition(choice())->arbiter;
    archive.require(regime.arbiter != nullptr && regime.interval > 0);
    for (const Reactions* some : {&regime.continuous, &regime.former}) {
        archive.require(std::ranges::is_sorted(*some) &&
                        std::ranges::includes(regime.arbiter->reactions(), *some));
    }
    Reactions former = std::move(regime.former);
    repartition(regime, regime.continuous);
    regime.former = std::move(former);
    regime_ = std::move(regime);
}

}  // namespace ecell
