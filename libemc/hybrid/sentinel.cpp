#include "libemc/hybrid/sentinel.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "libecs/archive.hpp"
#include "libecs/schedule/context.hpp"

namespace ecell {
namespace {

struct Floors final : StepperProgram {
    std::vector<double> levels;  ///< As `reads`
};

/// A time before `end` at which the slot is near `level`, and before which it is not below it.
double time_of_fall(const Context& context, Slot slot, double level, double end) {
    const double near = 0.5 * (1.0 + scarce_margin) * level;
    double from = context.time();
    for (double width = end - from; from < end;) {
        const double to = std::min(std::max(from + width, std::nextafter(from, end)), end);
        if (!(context.bound(slot, from, to).lo < level)) {
            from = to;
            width *= 2.0;
        } else if (context.bound(slot, from, from).lo < near) {
            return from;
        } else if (to == std::nextafter(from, end)) {
            return to;
        } else {
            width = 0.5 * (to - from);
        }
    }
    return never;
}

class Sentinel final : public Runner {
public:
    explicit Sentinel(const Floors& floors) : floors_(&floors) {}

    [[nodiscard]] std::unique_ptr<Runner> clone() const override {
        return std::make_unique<Sentinel>(*this);
    }
    void start(Context& /*context*/) override {}
    void transfer(Archive& archive, Context& /*context*/) override { archive(next_); }
    void step(Context& context) override {
        next_ = never;
        static_cast<void>(context.offer_review(true));
    }
    void interrupt(Context& /*context*/, std::span<const Slot> /*jumps*/) override {}
    void look_ahead(Context& context) override {
        next_ = never;
        const double horizon = context.horizon();
        for (std::size_t i = 0; i < floors_->levels.size(); ++i) {
            next_ = std::min(next_, time_of_fall(context, floors_->reads[i], floors_->levels[i],
                                                 std::min(next_, horizon)));
        }
    }
    [[nodiscard]] double next_time() const override { return next_; }
    [[nodiscard]] std::string method() const override { return "hybrid"; }
    void add_counts(Counts& /*counts*/) const override {}

private:
    const Floors* floors_;
    double next_ = never;
};

class SentinelClass final : public StepperClass {
public:
    SentinelClass(const Network& network, const Reactions& continuous)
        : StepperClass("HybridStepper", {}, Kind::event) {
        Graph graph = network.graph;
        std::map<Slot, double> sizes;
        for (const std::uint32_t flux : continuous) {
            for (const auto& [slot, size] : net_changes(network.fluxes[flux], graph)) {
                sizes[slot] = std::max(
                    {sizes[slot], 1.0, std::abs(graph.constant_value(size).value_or(1.0))});
            }
        }
        for (const auto& [slot, size] : sizes) {
            floors_->reads.push_back(slot);
            floors_->levels.push_back(scarce_count * size);
        }
    }

    [[nodiscard]] std::shared_ptr<const StepperProgram> compile(
        const Network& /*network*/, const Share& /*share*/,
        const std::vector<bool>& /*moving*/) const override {
        return floors_;
    }
    [[nodiscard]] std::unique_ptr<Runner> create(const StepperProgram& /*program*/,
                                                 const Entity& /*stepper*/,
                                                 const StepperOptions& /*options*/) const override {
        return std::make_unique<Sentinel>(*floors_);
    }

private:
    std::shared_ptr<Floors> floors_ = std::make_shared<Floors>();
};

}  // namespace

std::shared_ptr<const StepperClass> make_sentinel(const Network& network,
                                                  const Reactions& continuous) {
    return std::make_shared<const SentinelClass>(network, continuous);
}

}  // namespace ecell
