#pragma once

#include <memory>
#include <utility>

namespace ecell {

/// Owns a polymorphic object or nothing, and copies it through its `clone`.
template <class T>
class ClonePtr {
public:
    ClonePtr() = default;
    explicit ClonePtr(std::unique_ptr<T> object) : object_(std::move(object)) {}
    ClonePtr(const ClonePtr& other) : object_(other ? other->clone() : nullptr) {}
    ClonePtr(ClonePtr&&) noexcept = default;
    ClonePtr& operator=(const ClonePtr&) = delete;
    ClonePtr& operator=(ClonePtr&&) noexcept = default;
    ~ClonePtr() = default;

    explicit operator bool() const { return object_ != nullptr; }
    T* operator->() const { return object_.get(); }
    T& operator*() const { return *object_; }

private:
    std::unique_ptr<T> object_;
};

}  // namespace ecell
