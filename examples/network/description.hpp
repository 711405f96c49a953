#pragma once

// Turns the flags of the `network` example into the bodies of a model.

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <numbers>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "network/demo.hpp"

namespace example {

using Words = std::vector<std::string>;

/// Each use of each flag.
struct NetworkFlags {
  std::vector<Words> materials{};
  std::vector<Words> windings{};
  std::vector<Words> leads{};
  std::vector<Words> fields{};
  std::vector<Words> bodies{};
  std::vector<Words> ignored{};

  friend bool operator==(const NetworkFlags&, const NetworkFlags&) = default;
};

class Description {
 public:
  Description(marcher::models::VolumeMesh mesh, const NetworkFlags& flags)
      : mesh_(std::move(mesh)) {
    name_all(mesh_.regions, mesh_.region_names);
    name_all(mesh_.surfaces, mesh_.surface_names);
    for (const Words& words : flags.materials) read_material(words);
    for (const Words& words : flags.windings) read_winding(words);
    for (const Words& words : flags.fields) read_field(words);
    for (const Words& words : flags.leads) read_lead(words);
    for (const Words& words : flags.ignored)
      std::ranges::for_each(words, [&](auto& name) { ignore(name); });
    for (const auto& [name, number] : mesh_.region_names) {
      if (regions_.contains(number)) continue;
      fail("the volume '" + name + "' has no --material or --winding; --ignore it if it is air");
    }
    for (const auto& [name, number] : mesh_.surface_names) {
      if (!terminals_.contains(name))
        fail("the surface '" + name + "' is in no --lead; --ignore it if it is no terminal");
    }
    for (const Words& words : flags.bodies) read_body(words);
    if (!regions_.empty()) {
      std::set<int> rest;
      for (const auto& entry : regions_) rest.insert(entry.first);
      add_body({.name = "fixed"}, rest);
    }
    for (const marcher::models::Lead& lead : leads_) place_lead(lead);
  }

  marcher::models::NetworkParameters parameters;
  double frequency = 0;  ///< the highest of any source or spin

 private:
  using Triple = std::array<double, 3>;
  static constexpr double unset = std::numeric_limits<double>::infinity();

  [[noreturn]] static void fail(const std::string& message) {
    throw std::invalid_argument(message);
  }
  static Eigen::Vector3d vector(const Triple& x) { return {x[0], x[1], x[2]}; }

  /// Keeps the names that are in use, and names the other numbers by their digits.
  static void name_all(const std::vector<int>& numbers, std::map<std::string, int>& names) {
    std::set<int> used(numbers.begin(), numbers.end());
    std::erase_if(names, [&](const auto& entry) { return !used.contains(entry.second); });
    for (const auto& entry : names) used.erase(entry.second);
    for (const int number : used) names.emplace(std::to_string(number), number);
  }

  static int number_of(const std::map<std::string, int>& names, const std::string& name,
                       const std::string& kind) {
    if (names.contains(name)) return names.at(name);
    std::string message = "the mesh has no " + kind + " '" + name + "'; it has";
    for (const auto& entry : names) message += " '" + entry.first + "'";
    fail(names.empty() ? message + " none" : message);
  }

  /// Reads the words that follow the names.
  static void read(const std::string& flag, const Words& words, std::size_t names,
                   const std::vector<Parameter>& keys) {
    if (words.size() < names) fail(flag + " needs two names");
    for (std::size_t word = names; word < words.size(); ++word) assign(keys, words[word], flag);
  }

  marcher::models::NetworkRegion& region(const std::string& name) {
    marcher::models::NetworkRegion& found = regions_[number_of(mesh_.region_names, name, "volume")];
    found.name = name;
    return found;
  }

  /// Reads the keys of an alternating source besides the others, and returns its waveform's maker.
  auto read_source(const std::string& flag, const Words& words, std::size_t names,
                   std::vector<Parameter> keys) {
    double own = 0;
    double phase = 0;
    keys.insert(keys.end(), {{"frequency", &own, "", ""}, {"phase_deg", &phase, "", ""}});
    read(flag, words, names, keys);
    frequency = std::max(frequency, std::abs(own));
    return [=](double amplitude) { return cosine(amplitude, own, phase * std::numbers::pi / 180); };
  }

  marcher::models::Supply read_supply(const std::string& flag, const Words& words,
                                      std::size_t names, std::vector<Parameter> keys) {
    marcher::models::Supply supply;
    double voltage = unset;
    double current = unset;
    keys.insert(keys.end(), {{"voltage", &voltage, "", ""},
                             {"current", &current, "", ""},
                             {"resistance", &supply.resistance, "", ""},
                             {"inductance", &supply.inductance, "", ""}});
    const auto waveform = read_source(flag, words, names, keys);
    if (voltage != unset) supply.voltage = waveform(voltage);
    if (current != unset) supply.current = waveform(current);
    return supply;
  }

  void read_material(const Words& words) {
    if (regions_.contains(number_of(mesh_.region_names, words.at(0), "volume")))
      fail("'" + words[0] + "' has more than one --material");
    marcher::models::NetworkRegion& made = region(words[0]);
    Triple remanence{};
    read("--material", words, 1,
         {{"conductivity", &made.conductivity, "", ""},
          {"relative_permeability", &made.relative_permeability, "", ""},
          {"remanence", &remanence, "", ""},
          {"density", &made.density, "", ""}});
    made.remanence = vector(remanence);
  }

  void read_winding(const Words& words) {
    auto& winding = region(words.at(0)).winding;
    if (winding) fail("'" + words[0] + "' has more than one --winding");
    winding.emplace();
    Triple axis{0, 0, 1};
    Triple centre{};
    winding->supply = read_supply("--winding", words, 1,
                                  {{"turns", &winding->turns, "", ""},
                                   {"section", &winding->section, "", ""},
                                   {"axis", &axis, "", ""},
                                   {"centre", &centre, "", ""}});
    winding->direction = [=](const Eigen::Vector3d& x) {
      return vector(axis).cross(x - vector(centre)).eval();
    };
  }

  void read_lead(const Words& words) {
    const marcher::models::Supply supply = read_supply("--lead", words, 2, {});
    for (const std::string& name : {words[0], words[1]}) {
      number_of(mesh_.surface_names, name, "surface");
      terminals_.insert(name);
    }
    leads_.push_back({words[0], words[1], supply});
  }

  void read_field(const Words& words) {
    Triple b{};
    const auto waveform = read_source("--field", words, 0, {{"flux_density", &b, "", ""}});
    if (b == Triple{}) fail("--field needs flux_density=X,Y,Z");
    const auto potential = [b](auto x, auto y, auto z) {
      return std::array{b[1] * z - b[2] * y, b[2] * x - b[0] * z, b[0] * y - b[1] * x};
    };
    parameters.fields.push_back({potential, waveform(0.5)});
  }

  void ignore(const std::string& name) {
    const bool is_surface = mesh_.surface_names.contains(name);
    const bool is_new =
        is_surface && !mesh_.region_names.contains(name)
            ? terminals_.insert(name).second
            : regions_.try_emplace(number_of(mesh_.region_names, name, "volume")).second;
    if (!is_new) fail("'" + name + "' is both ignored and used");
    if (is_surface) terminals_.insert(name);
  }

  void read_body(const Words& words) {
    std::set<int> numbers;
    std::size_t names = 0;
    for (; names < words.size(); ++names) {
      if (names > 0 && !mesh_.region_names.contains(words[names]) &&
          words[names].find('=') != std::string::npos)
        break;
      const int number = number_of(mesh_.region_names, words[names], "volume");
      if (!regions_.contains(number)) fail("'" + words[names] + "' is in more than one --body");
      numbers.insert(number);
    }
    marcher::models::NetworkBody body{.name = words.at(0)};
    std::string free;
    Triple velocity{};
    Triple spin{};
    double release = unset;
    read("--body", words, names,
         {{"free", &free, "", ""},
          {"velocity", &velocity, "", ""},
          {"angular_velocity", &spin, "", ""},
          {"release_time", &release, "", ""},
          {"modes", &body.modes, "", ""}});
    if (free.empty() && release != unset)
      fail("the release_time of '" + body.name + "' needs free=...");
    if (!free.empty() || velocity != Triple{} || spin != Triple{}) {
      body.motion = {vector(velocity), vector(spin),
                     release_times(free, release == unset ? 0 : release)};
    }
    frequency = std::max(frequency, vector(spin).norm() / (2 * std::numbers::pi));
    add_body(body, numbers);
  }

  static std::array<double, 6> release_times(const std::string& free, double release) {
    const Words freedoms{"x", "y", "z", "rx", "ry", "rz"};
    std::array<double, 6> times{};
    times.fill(free == "all" ? release : unset);
    std::istringstream list(free == "all" ? "" : free);
    for (std::string word; std::getline(list, word, ',');) {
      const auto found = std::ranges::find(freedoms, word);
      if (found == freedoms.end())
        fail("free needs all, or some of x,y,z,rx,ry,rz; not '" + word + "'");
      times.data()[found - freedoms.begin()] = release;
    }
    return times;
  }

  /// Gives a body these regions, with the nodes and faces that belong to them. Air is left out.
  void add_body(marcher::models::NetworkBody body, std::set<int> numbers) {
    for (const int number : std::set(numbers)) {
      const marcher::models::NetworkRegion region = regions_.extract(number).mapped();
      if (region.name.empty()) numbers.erase(number);
      if (!region.name.empty()) body.regions.push_back(region);
    }
    if (numbers.empty() && body.name == "fixed") return;
    marcher::models::VolumeMesh& part =
        body.mesh = {.region_names = mesh_.region_names, .surface_names = mesh_.surface_names};
    std::map<int, int> nodes;
    const auto renumbered = [&](auto corners) {
      for (int& corner : corners) {
        const auto [entry, is_new] = nodes.emplace(corner, nodes.size());
        if (is_new) part.nodes.push_back(mesh_.nodes.data()[corner]);
        corner = entry->second;
      }
      return corners;
    };
    for (std::size_t cell = 0; cell < mesh_.regions.size(); ++cell) {
      if (!numbers.contains(mesh_.regions[cell])) continue;
      part.tetrahedra.push_back(renumbered(mesh_.tetrahedra[cell]));
      part.regions.push_back(mesh_.regions[cell]);
    }
    for (std::size_t face = 0; face < mesh_.faces.size(); ++face) {
      if (!std::ranges::all_of(mesh_.faces[face], [&](int node) { return nodes.contains(node); }))
        continue;
      part.faces.push_back(renumbered(mesh_.faces[face]));
      part.surfaces.push_back(mesh_.surfaces[face]);
    }
    parameters.bodies.push_back(std::move(body));
  }

  void place_lead(const marcher::models::Lead& lead) {
    const auto holds = [&](const marcher::models::NetworkBody& body) {
      return std::ranges::all_of(Words{lead.plus, lead.minus}, [&](const std::string& name) {
        const int number = mesh_.surface_names.at(name);
        return std::ranges::count(body.mesh.surfaces, number) ==
               std::ranges::count(mesh_.surfaces, number);
      });
    };
    const auto body = std::ranges::find_if(parameters.bodies, holds);
    if (body == parameters.bodies.end())
      fail("the terminals '" + lead.plus + "' and '" + lead.minus + "' do not lie on one body");
    body->leads.push_back(lead);
  }

  marcher::models::VolumeMesh mesh_;
  std::map<int, marcher::models::NetworkRegion> regions_;  ///< not yet in a body; air has no name
  std::set<std::string> terminals_;                        ///< and the surfaces that are ignored
  std::vector<marcher::models::Lead> leads_;
};

}  // namespace example
