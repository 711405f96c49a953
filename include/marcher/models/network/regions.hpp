#pragma once

// What each cell of a body is made of, and the mass that this gives it.

#include <string>
#include <vector>

#include <marcher/models/network/cells.hpp>
#include <marcher/models/network_parameters.hpp>

namespace marcher::models::detail::network {

inline void check_not_negative(const std::string& name, double value) {
  check_parameter(name, value, value >= 0, "zero or positive");
}

inline void check_vector(const std::string& name, const Eigen::Vector3d& vector) {
  for (const double part : {vector[0], vector[1], vector[2]}) check_parameter(name, part);
}

inline void check_supply(const std::string& name, const Supply& supply) {
  if (supply.voltage && supply.current) {
    refuse_input({"the supply of '", name, "' has both a voltage and a current"});
  }
  check_not_negative("the resistance of '" + name + "'", supply.resistance);
  check_not_negative("the inductance of '" + name + "'", supply.inductance);
}

/// Refuses `matrices` dense matrices over so many circuits, if they exceed the limit.
inline void check_memory(Index circuits, double matrices, double limit, double more_bytes = 0) {
  const double bytes = 8 * matrices * std::pow(static_cast<double>(circuits), 2) + more_bytes;
  if (bytes <= limit) return;
  refuse_input({"the matrices of ", circuits, " circuits need about ", std::ceil(bytes / 1e6),
                " MB, but memory_limit is ", limit / 1e6,
                " MB. Take a coarser mesh or fewer modes, or raise the limit"});
}

inline bool is_magnet(const NetworkRegion& region) {
  return length(to_point(region.remanence)) > 0;
}

inline bool is_air(const NetworkRegion& region) {
  return region.conductivity == 0 && region.relative_permeability == 1 && !is_magnet(region) &&
         region.density == 0 && !region.winding;
}

inline void check_region(const NetworkRegion& region) {
  const std::string of = " of region '" + region.name + "'";
  check_not_negative("the conductivity" + of, region.conductivity);
  check_not_negative("the density" + of, region.density);
  check_parameter("the relative permeability" + of, region.relative_permeability,
                  region.relative_permeability >= 1, "at least 1");
  check_vector("the remanence" + of, region.remanence);
  if (!region.winding) return;
  check_positive("the turns" + of, region.winding->turns);
  check_positive("the section" + of, region.winding->section);
  check_supply(region.name, region.winding->supply);
  if (!region.winding->direction) refuse_input({"the winding", of, " needs a direction"});
  if (region.conductivity > 0) {
    refuse_input({"the winding", of, " has no eddy currents, and so no conductivity. Give its ",
                  "supply a resistance"});
  }
}

/// For each cell, its entry in `body.regions`.
inline std::vector<const NetworkRegion*> match_regions(const NetworkBody& body) {
  const VolumeMesh& mesh = body.mesh;
  std::map<int, const NetworkRegion*> listed;
  const NetworkRegion* rest = nullptr;
  for (const NetworkRegion& region : body.regions) {
    check_region(region);
    const NetworkRegion*& entry =
        region.name.empty()
            ? rest
            : listed[number_of(mesh.region_names, mesh.regions, region.name, "region")];
    if (entry != nullptr) refuse_input({"region '", region.name, "' is listed twice"});
    entry = &region;
  }
  std::vector<const NetworkRegion*> matched;
  for (const int number : mesh.regions) {
    matched.push_back(listed.contains(number) ? listed[number] : rest);
    if (matched.back() == nullptr) {
      refuse_input({"region '", name_of(mesh.region_names, number), "' has no material"});
    }
  }
  if (std::ranges::all_of(matched, [](const NetworkRegion* region) { return is_air(*region); })) {
    refuse_input({"all its regions are air"});
  }
  return matched;
}

/// The centre of mass; with no density anywhere, the centre of all that is not air.
inline Point centre_of(const Cells& cells, std::span<const NetworkRegion* const> regions) {
  const bool has_mass =
      std::ranges::any_of(regions, [](const NetworkRegion* region) { return region->density > 0; });
  Point moment;
  double total = 0;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    if (is_air(*regions[cell])) continue;
    const double weight = cells[cell].measure() * (has_mass ? regions[cell]->density : 1);
    moment = moment + weight * cells[cell].centre();
    total += weight;
  }
  return 1 / total * moment;
}

/// The mass, and the inertia about the origin.
inline RigidBody mass_of(const Cells& cells, std::span<const NetworkRegion* const> regions) {
  RigidBody body;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const double share = cells[cell].measure() * regions[cell]->density / 4;
    for (std::size_t corner = 0; corner < 4; ++corner) {
      const Point x = cells[cell].sample(corner);
      const Eigen::Vector3d arm = to_vector(x);
      body.mass += share;
      for (Index column = 0; column < 3; ++column) {
        for (Index row = 0; row < 3; ++row)
          body.inertia(row, column) +=
              share * ((row == column ? dot(x, x) : 0) - arm[row] * arm[column]);
      }
    }
  }
  return body;
}

}  // namespace marcher::models::detail::network
