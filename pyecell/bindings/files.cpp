#include <memory>
#include <string>
#include <utility>

#include "libecs/replacement.hpp"
#include "pyecell/bindings/calls.hpp"

namespace ecell::python {
namespace {

/// Python's `Replacement`. A traceback may keep it alive, so it can be closed before that.
struct OpenFile {
    [[nodiscard]] Replacement& get() const {
        if (!file) {
            throw py::value_error("the file is closed");
        }
        return *file;
    }

    std::shared_ptr<Replacement> file;
};

OpenFile open(const std::string& path) {
    const WithoutGil without_gil;  // A pipe waits for its reader.
    return {std::make_shared<Replacement>(path)};
}

/// A disk can take long to flush. After Ctrl-C the old file stays.
void commit(OpenFile& self) {
    static_cast<void>(self.get());
    perform({.is_long = true}, [file = std::move(self.file)](const Poll&) { file->commit(); });
}

}  // namespace

void bind_files(py::module_& module) {
    py::class_<OpenFile>(module, "Replacement")
        .def(py::init(&open))
        .def("descriptor", [](const OpenFile& self) { return self.get().descriptor(); })
        .def("fail", [](const OpenFile& self, int code) { self.get().fail(code); })
        .def("commit", commit)
        .def("close", [](OpenFile& self) { self.file = nullptr; });
}

}  // namespace ecell::python
