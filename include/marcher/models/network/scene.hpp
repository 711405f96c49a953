#pragma once

// The bodies of a network: where they are, how they may move, and when they touch.

#include <stdexcept>
#include <string>
#include <vector>

#include <marcher/models/network/body.hpp>
#include <marcher/models/network/distance.hpp>

namespace marcher::models::detail::network {

class Scene {
 public:
  explicit Scene(const NetworkParameters& parameters) {
    if (parameters.bodies.empty()) refuse_input({"a network needs a body"});
    check_positive("memory_limit", parameters.memory_limit);
    if (parameters.margin) check_positive("margin", *parameters.margin);
    for (const NetworkBody& given : parameters.bodies) {
      const std::string name =
          "body " + (given.name.empty() ? std::to_string(size()) : "'" + given.name + "'");
      try {
        add_body(given, name, parameters.memory_limit);
      } catch (const std::invalid_argument& error) {
        std::string_view cause = error.what();
        if (constexpr std::string_view own = "marcher: "; cause.starts_with(own))
          cause.remove_prefix(own.size());
        refuse_input({name, ": ", cause});
      }
    }
    for (std::size_t second = 0; second < size(); ++second) {
      for (std::size_t first = 0; first < second; ++first) {
        if (moves(first) || moves(second)) add_contact(first, second, parameters.margin);
      }
    }
  }

  std::vector<Body> bodies;
  std::vector<BodyMotion> motions;  ///< of those that move, each with its mass

  [[nodiscard]] std::size_t size() const { return bodies.size(); }
  [[nodiscard]] const std::string& name(std::size_t body) const { return places_[body].name; }
  [[nodiscard]] bool moves(std::size_t body) const { return slot(body) >= 0; }
  /// A body's place among those that move.
  [[nodiscard]] Index slot(std::size_t body) const { return places_[body].slot; }
  [[nodiscard]] Index positions() const { return 7 * std::ssize(motions); }
  [[nodiscard]] Index freedoms() const { return 6 * std::ssize(motions); }

  [[nodiscard]] Eigen::VectorXd start() const {
    Eigen::VectorXd q(positions());
    for (const Place& place : places_) {
      if (place.slot >= 0) std::ranges::copy(place.start, &q[7 * place.slot]);
    }
    return q;
  }

  [[nodiscard]] Eigen::Quaterniond orientation(std::size_t body, const Eigen::VectorXd& q) const {
    const double* const at = coordinates(body, q);
    return Eigen::Quaterniond(at[3], at[4], at[5], at[6]).normalized();
  }

  [[nodiscard]] Pose pose(std::size_t body, const Eigen::VectorXd& q) const {
    const double* const at = coordinates(body, q);
    return {{at[0], at[1], at[2]}, axes_of(orientation(body, q))};
  }

  /// The least distance between bodies of which one moves, less their margin.
  [[nodiscard]] double clearance(const Eigen::VectorXd& q) const {
    double least = contacts_.empty() ? 1 : std::numeric_limits<double>::max();
    for (const Contact& contact : contacts_) least = std::min(least, clearance(contact, q));
    return least;
  }

 private:
  struct Place {
    std::string name;
    std::array<double, 7> start;
    Index slot = -1;
  };
  struct Contact {
    std::size_t first;  ///< that with more triangles
    std::size_t second;
    double margin;
  };

  static std::array<Point, 3> axes_of(const Eigen::Quaterniond& turn) {
    const Eigen::Matrix3d m = turn.toRotationMatrix();
    return {
        {{m(0, 0), m(1, 0), m(2, 0)}, {m(0, 1), m(1, 1), m(2, 1)}, {m(0, 2), m(1, 2), m(2, 2)}}};
  }

  [[nodiscard]] const double* coordinates(std::size_t body, const Eigen::VectorXd& q) const {
    return moves(body) ? &q[7 * slot(body)] : places_[body].start.data();
  }

  void add_body(const NetworkBody& given, const std::string& name, double memory_limit) {
    check_parameter("modes", given.modes, given.modes >= 0, "zero or positive");
    if (given.modes > 0 && !given.leads.empty()) {
      refuse_input({"a body with leads cannot be truncated to its slowest modes"});
    }
    check_vector("the position", given.position);
    const double norm = given.orientation.norm();
    check_parameter("the length of the orientation", norm, std::abs(norm - 1) < 1e-6, "1");
    const Body& body =
        bodies.emplace_back(BodyBuilder(given, std::ssize(bodies) << 40, memory_limit).build());
    if (given.modes > 0 && body.eddy_currents == 0) {
      refuse_input({"modes is ", given.modes, ", but it has no eddy currents"});
    }
    const Eigen::Quaterniond turn = given.orientation.normalized();
    const auto [x, y, z] = Pose{to_point(given.position), axes_of(turn)}.place(body.centre);
    places_.push_back({name, {x, y, z, turn.w(), turn.x(), turn.y(), turn.z()}});
    if (!given.motion) return;
    places_.back().slot = std::ssize(motions);
    BodyMotion& motion = motions.emplace_back(*given.motion);
    check_vector("the velocity", motion.velocity);
    check_vector("the angular velocity", motion.angular_velocity);
    if (motion.mass) return;
    if (body.mass.mass == 0) refuse_input({"it moves, and so needs a density or a mass"});
    motion.mass = body.mass;
  }

  void add_contact(std::size_t first, std::size_t second, std::optional<double> margin) {
    if (bodies[first].surface.size() < bodies[second].surface.size()) std::swap(first, second);
    const std::vector<Simplex>& a = bodies[first].surface;
    const std::vector<Simplex>& b = bodies[second].surface;
    const Contact& contact = contacts_.emplace_back(
        Contact{first, second, margin.value_or(1e-3 * std::min(extent(a), extent(b)))});
    const Eigen::VectorXd q = start();
    if (clearance(contact, q) < 0 || encloses(a, b, pose(first, q).view(pose(second, q))) ||
        encloses(b, a, pose(second, q).view(pose(first, q)))) {
      refuse_input({name(first), " and ", name(second), " overlap at the start, or are closer ",
                    "than the margin"});
    }
  }

  [[nodiscard]] double clearance(const Contact& contact, const Eigen::VectorXd& q) const {
    const auto& [first, second, margin] = contact;
    return surface_distance(bodies[first].surface, bodies[second].surface,
                            pose(first, q).view(pose(second, q))) -
           margin;
  }

  std::vector<Place> places_;
  std::vector<Contact> contacts_;
};

}  // namespace marcher::models::detail::network
