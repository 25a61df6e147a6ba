#include "libemc/checkpoint/steppers.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "libecs/archive.hpp"
#include "libecs/log/diagnostics.hpp"
#include "libecs/plugin/instances.hpp"
#include "libemc/checkpoint/encoding.hpp"
#include "libemc/checkpoint/standing.hpp"
#include "libemc/devices.hpp"

namespace ecell {

void Run::transfer(Archive& archive) {
    if (archive.copy(regime_.has_value())) {
        Regime regime = regime_.value_or(Regime{});
        archive.list(regime.continuous);
        archive.list(regime.former);
        archive(regime.interval, regime.changes);
        if (archive.is_reading()) {
            resume_regime(std::move(regime), archive);
        }
    }
    if (!archive.copy(scheduler_.has_value())) {
        return;
    }
    if (scheduler_) {
        scheduler_->transfer(archive);
        return;
    }
    const std::shared_ptr<const Plan> plan = partition().plan;
    check_device_use(options_.device.value_or("cpu"), *plan, regime_.has_value());
    scheduler_.emplace(plan, setups_, state_, &archive);
}

namespace checkpoint {
namespace {

class Storing final : public Archive {
public:
    explicit Storing(Writer& out) : out_(out) {}
    [[nodiscard]] bool is_reading() const override { return false; }

private:
    void whole(std::uint64_t& number) override { out_(number); }
    void reals(std::span<double> numbers) override {
        std::ranges::for_each(numbers, std::ref(out_));
    }

    Writer& out_;
};

class Restoring final : public Archive {
public:
    explicit Restoring(Reader& in) : in_(in) {}
    [[nodiscard]] bool is_reading() const override { return true; }

private:
    void whole(std::uint64_t& number) override { in_(number); }
    void reals(std::span<double> numbers) override {
        std::ranges::for_each(numbers, std::ref(in_));
    }

    Reader& in_;
};

Run restore(Reader& in, const std::shared_ptr<const Structure>& structure,
            const Run::Standing& portable) {
    Restoring archive(in);
    archive.require(in.next<std::uint64_t>() == Archive::revision,
                    "another version of E-Cell saved them");
    const Network& network = structure->network();
    Run::Standing standing{portable.options, portable.seed, portable.number, portable.pins};
    in(standing.counts);
    State& state = standing.state.emplace(read_state(in.next<std::string_view>(), network));
    if (network.opaque) {
        Instances::restore(network, state, in.next<std::vector<std::string>>());
    }
    Run run(structure, std::move(standing));
    run.transfer(archive);
    in.finish();
    return run;
}

}  // namespace

std::optional<std::string> write_steppers(Run run) {
    if (!run.has_steppers_at_work()) {
        return std::nullopt;
    }
    const State& state = run.raw_state();
    Writer out;
    out(Archive::revision, run.earlier_counts(), write_state(state));
    if (run.structure().network().opaque) {
        out(state.instances->save());
    }
    Storing archive(out);
    run.transfer(archive);
    return out.take();
}

std::optional<Run> read_steppers(std::string_view bytes,
                                 const std::shared_ptr<const Structure>& structure,
                                 const Run::Standing& portable) {
    try {
        Reader in(bytes);
        return restore(in, structure, portable);
    } catch (const Error& error) {
        const auto* fault = dynamic_cast<const ModelError*>(&error);
        const std::string_view reason =
            fault != nullptr ? fault->details().problem.c_str() : error.what();
        report(Severity::warning,
               fmt::format("the Steppers start anew from the saved values, so the run goes on "
                           "within its tolerance and not bit for bit: {}",
                           reason.substr(0, reason.find('\n'))));
        return std::nullopt;
    }
}

}  // namespace checkpoint
}  // namespace ecell
