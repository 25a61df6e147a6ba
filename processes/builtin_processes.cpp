#include "processes/builtin_processes.hpp"

#include <fmt/core.h>

#include "processes/families.hpp"

namespace ecell {

void add_builtin_processes(Registry& registry) {
    add_kinetic_processes(registry);
    add_rule_processes(registry);
    add_event_processes(registry);
    add_ecell3_processes(registry);
    add_flux_distribution(registry);
}

std::vector<std::pair<std::string, Expr>> named_expressions(Definition& process,
                                                            std::string_view property) {
    std::vector<std::pair<std::string, Expr>> pairs;
    for (const Polymorph& item : process.entity().get(property).as_list()) {
        const Polymorph::List pair = item.as_list();
        if (pair.size() != 2 || pair[0].is_list() || pair[1].is_list()) {
            throw process.entity().error(
                fmt::format("property {}: an item is not a pair", property),
                "write each as [name expression]");
        }
        pairs.emplace_back(pair[0].as_string(), process.parse(pair[1].as_string(), property));
    }
    return pairs;
}

}  // namespace ecell
