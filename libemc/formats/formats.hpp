#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "libecs/model/model.hpp"
#include "libemc/formats/source.hpp"

namespace ecell {

/// Reads a model of any format that we know, told apart by content.
[[nodiscard]] Model read_model(formats::Source source, std::shared_ptr<const Registry> registry);

/// Writes `model`, whole or not at all, in the format that the extension names.
void write_model(const Model& model, const std::filesystem::path& path);

/// What breaks the rules of SBML in a file, each as "file:line: severity: text". Other formats have
/// no rules beyond those that reading enforces, and give none.
[[nodiscard]] std::vector<std::string> validate_file(const std::filesystem::path& path);

}  // namespace ecell
