#include "libemc/loggers.hpp"

#include <algorithm>

#include "libecs/text.hpp"

namespace ecell {

void Loggers::sample(Entry& entry, State& state) {
    Sample next{state.time};
    entry.selection->proxy.read(state, &next.value, scratch_);
    if (next.time != entry.last.time || next.value != entry.last.value) {
        entry.logger.append(next);
        entry.last = next;
    }
}

void Loggers::add(const std::string& name, Run& run) {
    if (!entries_.contains(name)) {
        Entry entry{run.structure().selection(std::vector{name})};
        sample(entry, run.present());
        entries_.emplace(name, std::move(entry));
    }
}

void Loggers::require(const std::string& name) const {
    if (!entries_.contains(name)) {
        throw ModelError({.problem = "there is no Logger of '" + name + "'",
                          .fix = suggest(name, names(), "add one before the run")});
    }
}

void Loggers::remove(const std::string& name) {
    require(name);
    entries_.erase(name);
}

void Loggers::rebind(const Structure& structure) {
    for (auto& [name, entry] : entries_) {
        try {
            entry.selection = structure.selection(std::vector{name});
        } catch (const ModelError&) {
            entry.selection = nullptr;
        }
    }
}

void Loggers::restart(Run& run) {
    rebind(run.structure());
    std::erase_if(entries_, [](const auto& item) { return item.second.selection == nullptr; });
    for (auto& [name, entry] : entries_) {
        entry = {entry.selection};
    }
    sample_all(run);
}

void Loggers::sample_all(Run& run) {
    State* state = entries_.empty() ? nullptr : &run.present();
    for (auto& [name, entry] : entries_) {
        if (entry.selection) {
            sample(entry, *state);
        }
    }
}

void Loggers::stepped(Scheduler& scheduler, const Post& post) {
    const auto is_changed = [&](Slot slot) {
        return slot == time_slot || std::ranges::binary_search(post.program->writes, slot) ||
               std::ranges::binary_search(post.program->moves, slot);
    };
    State* state = nullptr;
    for (auto& [name, entry] : entries_) {
        if (entry.selection && std::ranges::any_of(entry.selection->proxy.reads(), is_changed)) {
            state = state != nullptr ? state : &scheduler.present();
            sample(entry, *state);
        }
    }
}

std::vector<std::string> Loggers::names() const {
    std::vector<std::string> names;
    names.reserve(entries_.size());
    for (const auto& [name, entry] : entries_) {
        names.push_back(name);
    }
    return names;
}

Result Loggers::result(const std::string& name) const {
    require(name);
    Result result{.columns = {name}};
    for (const auto& [time, value] : entries_.at(name).logger.samples()) {
        result.time.push_back(time);
        result.values.push_back(value);
    }
    return result;
}

}  // namespace ecell
