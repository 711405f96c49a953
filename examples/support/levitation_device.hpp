#pragma once

#include <vector>

#include <marcher/models/levitation.hpp>

#include "support/command_line.hpp"

namespace example {

/// The parameters of the apparatus of TEAM problem 28, followed by the given ones.
inline std::vector<Parameter> device_parameters(marcher::models::LevitationDevice& device,
                                                std::vector<Parameter> others) {
  others.insert(others.begin(),
                {{"current", &device.current, "A", "amplitude in the coils"},
                 {"frequency", &device.frequency, "Hz", "of that current"},
                 {"conductivity", &device.conductivity, "S/m", "of the plate"},
                 {"mass", &device.mass, "kg", "of the plate"},
                 {"radius", &device.radius, "m", "of the plate"},
                 {"thickness", &device.thickness, "m", "of the plate"},
                 {"gravity", &device.gravity, "m/s^2", "acceleration of free fall"}});
  return others;
}

}  // namespace example
