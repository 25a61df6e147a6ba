#pragma once

#include "libecs/model/model.hpp"
#include "libemc/formats/source.hpp"

namespace ecell::formats {

/// Adds a BioNetGen reaction network to a model that holds only the root System.
void read_net(const Source& source, Model& model);

}  // namespace ecell::formats
