#include "pyecell/bindings/input.hpp"

#include <memory>
#include <string>
#include <utility>

#include "libecs/memory.hpp"
#include "libemc/formats/source.hpp"
#include "libemc/formats/xml_scanner.hpp"
#include "pyecell/bindings/calls.hpp"

namespace ecell::python {
namespace {

using formats::Source;

/// Returns the text of a Source after `step` has worked on it.
template <class Step>
py::bytes after(std::string bytes, std::string name, Step step) {
    Source source{.text = std::move(bytes),
                  .name = std::make_shared<const std::string>(std::move(name))};
    return perform({.is_long = true}, [source = std::move(source), step](const Poll&) mutable {
        step(source);
        return std::move(source.text);
    });
}

}  // namespace

void bind_input(py::module_& module) {
    module.attr("max_file_size") = formats::max_source_size;
    module.def("available_memory", available_memory);
    module.def("read_file",
               [](std::string path) { return after({}, std::move(path), formats::read_bytes); });
    module.def("unpack", [](std::string bytes, std::string name) {
        return after(std::move(bytes), std::move(name), formats::unpack);
    });
    module.def("decode", [](std::string bytes, std::string name) {
        return after(std::move(bytes), std::move(name), formats::decode);
    });
    module.def("xml_body", [](std::string text, std::string name, std::size_t depth) {
        return after(std::move(text), std::move(name),
                     [depth](Source& source) { source.text = formats::xml_body(source, depth); });
    });
}

}  // namespace ecell::python
