#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace ecell::checkpoint {

/// Contents by name.
using Sections = std::map<std::string, std::string>;

/// Puts the signature and the format's version before the sections, and a checksum after them.
[[nodiscard]] std::string seal(const Sections& sections);

/// The sections of sealed bytes, which outlive it.
class Container {
public:
    /// Throws ModelError if the bytes are foreign, damaged or of a newer version.
    explicit Container(std::string_view bytes);

    [[nodiscard]] std::optional<std::string_view> take_if_present(std::string_view name);
    [[nodiscard]] std::string_view take(std::string_view name);
    /// Refuses a section that was not taken, since a run that ignored it could go wrong.
    void finish() const;

private:
    std::map<std::string_view, std::string_view> sections_;
};

}  // namespace ecell::checkpoint
