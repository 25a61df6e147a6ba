#include "libemc/formats/output.hpp"

#include <algorithm>

#include "libemc/formats/source.hpp"

namespace ecell::formats {

std::size_t xml_character_length(std::string_view text) {
    const char c = text.front();
    const bool is_control =
        static_cast<unsigned char>(c) < 0x20 && c != '\t' && c != '\n' && c != '\r';
    const bool is_non_character =
        text.starts_with("\xef\xbf\xbe") || text.starts_with("\xef\xbf\xbf");
    return is_control || is_non_character ? 0 : utf8_length(text);
}

std::string escape_xml(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const std::size_t length = xml_character_length(text);
        switch (text.front()) {
            case '<': result += "&lt;"; break;
            case '>': result += "&gt;"; break;
            case '&': result += "&amp;"; break;
            case '"': result += "&quot;"; break;
            case '\t': result += "&#9;"; break;
            case '\n': result += "&#10;"; break;
            case '\r': result += "&#13;"; break;
            default: result += length == 0 ? "\xef\xbf\xbd" : text.substr(0, length);
        }
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return result;
}

}  // namespace ecell::formats
