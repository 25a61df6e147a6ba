#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "libecs/plugin/call.hpp"

namespace ecell {

/// A struct of any version of the ABI as one of ours. The fields that it lacks are zero.
template <class Struct>
[[nodiscard]] Struct widened(const Struct& given) {
    Struct whole{};
    std::memcpy(&whole, &given, std::min(given.size, sizeof whole));
    return whole;
}

/// Where a class comes from.
struct Origin {
    std::string file;  ///< Empty if it is not from a library
    std::string_view image;
    std::shared_ptr<const void> owner;  ///< Keeps its code and its texts alive
};

/// What the Process and Stepper classes of plug-ins have in common.
struct Code : ecell_class {
    /// Throws ModelError if the class is ill-formed.
    Code(const ecell_class* given, EntityType type, Origin origin);

    /// The value as the property of this name takes it.
    [[nodiscard]] Polymorph as_declared(std::string_view property, const Polymorph& value) const;

    Origin origin;
    std::vector<PropertySlot> slots;
    std::vector<std::string_view> untyped;  ///< The slots that take a list or a single value
};

/// What a plug-in has made for one entity. It keeps the plug-in loaded.
class Object {
public:
    /// A failure is left in `call`, here and in the other functions.
    Object(std::shared_ptr<const Code> code, Call& call);
    Object(const Object&) = delete;
    Object& operator=(const Object&) = delete;
    ~Object();

    [[nodiscard]] void* get() const { return pointer_; }
    [[nodiscard]] bool is_copyable() const {
        return code_->create == nullptr || code_->clone != nullptr;
    }
    /// Makes `copy`, which may be null, equal to this.
    void copy_to(std::shared_ptr<Object>& copy, Call& call) const;
    [[nodiscard]] bool is_storable() const {
        return code_->save != nullptr && code_->restore != nullptr;
    }
    /// @pre is_storable()
    [[nodiscard]] std::string save(Call& call) const;
    void restore(std::string_view bytes, Call& call) const;

private:
    explicit Object(std::shared_ptr<const Code> code) : code_(std::move(code)) {}

    std::shared_ptr<const Code> code_;
    void* pointer_ = nullptr;
};

}  // namespace ecell
