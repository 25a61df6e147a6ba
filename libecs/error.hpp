#pragma once

#include <memory>
#include <stdexcept>
#include <string>

namespace ecell {

/// Where something stands in a user's file. The name is shared by all entities of that file.
struct Location {
    std::shared_ptr<const std::string> file;
    int line = 0;  ///< 0 when unknown
};

/// The base of every error that a user can cause.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A bad model, name or argument.
class ModelError : public Error {
public:
    struct Details {
        Location location;
        std::string entity;
        std::string problem;
        std::string fix;
    };

    explicit ModelError(Details details);
    [[nodiscard]] const Details& details() const { return *details_; }

private:
    std::shared_ptr<const Details> details_;
};

/// A run that cannot go on.
class SimulationError : public Error {
public:
    struct Details {
        double time = 0.0;
        std::string stepper;
        std::string entity;  ///< FullID of the Variable or Process at fault
        std::string problem;
        std::string fix;
    };

    explicit SimulationError(Details details);
    [[nodiscard]] const Details& details() const { return *details_; }

private:
    std::shared_ptr<const Details> details_;
};

}  // namespace ecell
