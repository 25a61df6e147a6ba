// The part of Simulator and Run that serves those who watch a model as it runs.

#include "libemc/simulator_impl.hpp"

namespace ecell {
namespace {

/// Continuous Steppers that read each other work as one, under the names of all.
std::string name_of(const Scheduler& scheduler, std::size_t post) {
    std::string name;
    for (const std::uint32_t duty : scheduler.plan().posts[post].duties) {
        name += (name.empty() ? "" : " + ") + scheduler.setups()[duty].stepper.full_id.id;
    }
    return name;
}

}  // namespace

void Run::start_profile() {
    profile_.emplace();
    if (!scheduler_) {
        return;
    }
    scheduler_->start_meter();
    // What the Steppers have counted so far comes off again, by unsigned wrap-around.
    profile_ = profile();
    for (auto& [name, work] : *profile_) {
        for (auto& [kind, count] : work.counts) {
            count = 0 - count;
        }
    }
}

Profile Run::profile() const {
    if (!profile_) {
        throw ModelError({.problem = "no profile is being taken", .fix = "call start_profile"});
    }
    Profile profile = *profile_;
    for (auto& [name, work] : profile) {
        work.method.clear();
    }
    for (std::size_t post = 0; scheduler_ && post < scheduler_->plan().posts.size(); ++post) {
        StepperWork& work = profile[name_of(*scheduler_, post)];
        const Meter::Reading& reading = scheduler_->meter().reading(post);
        work.method = scheduler_->runner(post).method();
        work.seconds += reading.seconds;
        work.counts["interrupts"] += reading.interrupts;
        scheduler_->runner(post).add_counts(work.counts);
    }
    return profile;
}

void Simulator::start_profile() {
    impl_->run.start_profile();
}

Profile Simulator::profile() const {
    return impl_->run.profile();
}

}  // namespace ecell
