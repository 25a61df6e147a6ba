#include "libecs/model/full_id.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "libecs/error.hpp"

namespace ecell {
namespace {

constexpr std::array<std::string_view, 4> type_names{"Variable", "Process", "System", "Stepper"};

ModelError bad_full_id(std::string_view text, std::string_view why) {
    return ModelError({.problem = fmt::format("'{}' is not a FullID: {}", text, why),
                       .fix = "write Type:SystemPath:ID, such as Variable:/cell:ATP or :.:ATP"});
}

std::string absolute_path(std::string_view path, std::string_view base) {
    std::string result(path.starts_with('/') || base == "/" ? "" : base);
    for (std::string_view rest = path; !rest.empty();) {
        const std::string_view part = rest.substr(0, rest.find('/'));
        rest.remove_prefix(std::min(part.size() + 1, rest.size()));
        if (part == "..") {
            if (result.empty()) {
                throw bad_full_id(path, "its path climbs above the root");
            }
            result.erase(result.rfind('/'));
        } else if (!part.empty() && part != ".") {
            result.append("/").append(part);
        }
    }
    return result.empty() ? "/" : result;
}

}  // namespace

std::string_view to_string(EntityType type) {
    return type_names[static_cast<std::size_t>(type)];
}

FullId FullId::parse(std::string_view text, std::string_view base) {
    std::string compact(text);
    std::erase_if(compact, [](char c) { return c == ' ' || c == '\t' || c == '\n' || c == '\r'; });
    if (std::ranges::count(compact, ':') != 2) {
        throw bad_full_id(text, "it needs two colons");
    }
    const std::string_view whole = compact;
    const std::size_t first = whole.find(':');
    const std::size_t second = whole.rfind(':');
    const std::string_view path = whole.substr(first + 1, second - first - 1);
    const std::string_view id = whole.substr(second + 1);
    const auto* name =
        first == 0 ? type_names.begin() : std::ranges::find(type_names, whole.substr(0, first));
    if (name == type_names.end()) {
        throw bad_full_id(text, "its type is not Variable, Process, System or Stepper");
    }
    const auto type = static_cast<EntityType>(name - type_names.begin());
    const bool has_no_path =
        type == EntityType::stepper || (type == EntityType::system && id == "/");
    if (path.empty() != has_no_path) {
        throw bad_full_id(text, has_no_path ? "its path must be empty" : "its path is empty");
    }
    return {type, has_no_path ? "" : absolute_path(path, base), std::string(id)};
}

FullId FullId::of_system(std::string_view path) {
    const std::string whole = absolute_path(path, "/");
    if (whole == "/") {
        return {EntityType::system, "", "/"};
    }
    const std::size_t slash = whole.rfind('/');
    return {EntityType::system, whole.substr(0, std::max<std::size_t>(slash, 1)),
            whole.substr(slash + 1)};
}

FullId FullId::of_stepper(std::string_view id) {
    return {EntityType::stepper, "", std::string(id)};
}

std::string FullId::str() const {
    return fmt::format("{}:{}:{}", to_string(type), path, id);
}

std::string FullId::system_path() const {
    return path.size() <= 1 ? path + id : path + "/" + id;
}

}  // namespace ecell
