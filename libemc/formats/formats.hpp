#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "libecs/model/model.hpp"

namespace ecell {

/// Reads a model file of any format that we know, told apart by content.
[[nodiscard]] Model read_model(const std::filesystem::path& path,
                               std::shared_ptr<const Registry> registry);

/// The same for a file's content. It has no folder, so it cannot refer to other files.
[[nodiscard]] Model parse_model(std::string_view text, std::shared_ptr<const Registry> registry);

/// Writes `model`, whole or not at all, in the format that the extension names.
void write_model(const Model& model, const std::filesystem::path& path);

/// What breaks the rules of SBML in a file, each as "file:line: severity: text". Other formats have
/// no rules beyond those that reading enforces, and give none.
[[nodiscard]] std::vector<std::string> validate_file(const std::filesystem::path& path);

}  // namespace ecell
