#pragma once

#include <map>
#include <string>
#include <vector>

#include "libecs/log/logger.hpp"
#include "libemc/run.hpp"

namespace ecell {

/// A model's Loggers, each fed after the steps that may have changed its number.
class Loggers final : public Observer {
public:
    void add(const std::string& name, Run& run);
    void remove(const std::string& name);
    /// Follows the run into another structure. A Logger whose number is gone keeps what it has.
    void rebind(const Structure& structure);
    /// Drops all samples, and the Loggers whose numbers are gone.
    void restart(Run& run);
    /// Samples every number, unless it has that very sample already.
    void sample_all(Run& run);

    [[nodiscard]] Observer* observer() { return entries_.empty() ? nullptr : this; }
    [[nodiscard]] std::vector<std::string> names() const;
    [[nodiscard]] Result result(const std::string& name) const;

    void stepped(Scheduler& scheduler, const Post& post) override;

private:
    struct Entry {
        std::shared_ptr<const Selection> selection;
        Logger logger;
        Sample last{never, 0.0};
    };

    void sample(Entry& entry, State& state);
    void require(const std::string& name) const;

    std::map<std::string, Entry> entries_;
    std::vector<double> scratch_;
};

}  // namespace ecell
