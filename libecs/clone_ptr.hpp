#pragma once

#include <memory>
#include <utility>

namespace ecell {

/// Owns an object that has `clone()`, and copies it when it is copied.
template <class T>
class ClonePtr {
public:
    ClonePtr() = default;
    ClonePtr(std::unique_ptr<T> object) : object_(std::move(object)) {}
    ClonePtr(const ClonePtr& other) : object_(other ? other->clone() : nullptr) {}
    ClonePtr(ClonePtr&&) noexcept = default;
    ClonePtr& operator=(ClonePtr other) noexcept {
        object_.swap(other.object_);
        return *this;
    }
    ~ClonePtr() = default;

    explicit operator bool() const { return object_ != nullptr; }
    T& operator*() const { return *object_; }
    T* operator->() const { return object_.get(); }

private:
    std::unique_ptr<T> object_;
};

}  // namespace ecell
