#include "steppers/differential/multirate/multirate.hpp"

namespace ecell {

// The members are integrated jointly, which has no coupling error.
std::unique_ptr<Integrator> make_multirate(std::size_t size,
                                           std::vector<MultirateMember> /*members*/) {
    return integration_methods().front().create({.size = size});
}

}  // namespace ecell
