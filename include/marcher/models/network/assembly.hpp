#pragma once

// The circuits of all bodies in one numbering: the constant matrices, and the blocks that move.

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include <marcher/models/network/scene.hpp>

namespace marcher::models::detail::network {

/// Keeps so many of a body's slowest modes.
using Truncation = void(Body&, Index);

class Assembly {
 public:
  Assembly(const NetworkParameters& parameters, Truncation& truncate)
      : scene(parameters), fields(parameters.fields), gravity(parameters.gravity) {
    check_vector("gravity", gravity);
    number_circuits(parameters);
    const std::vector<Link> fixed = make_links();
    check_size(parameters.memory_limit);
    inductance = zero_square(size());
    resistance = zero_square(count(free_current));
    material = Eigen::MatrixXd::Zero(count(magnetisation), count(magnetisation));
    for (std::size_t body = 0; body < scene.size(); ++body) fill(body, truncate);
    const Eigen::VectorXd q = scene.start();
    for (const Link& link : fixed) add_block(pair_of(link), block<value_only>(link, q), inductance);
  }

  Scene scene;
  std::vector<ExternalField> fields;  ///< the last circuits
  Eigen::Vector3d gravity;
  Eigen::MatrixXd inductance;
  Eigen::MatrixXd resistance;
  Eigen::MatrixXd material;  ///< S
  std::vector<CircuitPair> pairs;

  [[nodiscard]] Index size() const { return starts_[3]; }
  [[nodiscard]] Index first(Kind kind) const { return starts_[kind]; }
  [[nodiscard]] Index count(Kind kind) const { return starts_[kind + 1U] - starts_[kind]; }

  /// The number of one of a body's circuits among all.
  [[nodiscard]] Index circuit(std::size_t body, Index own) const {
    const std::array<Index, 4>& starts = scene.bodies[body].starts;
    const Kind kind = own < starts[1] ? free_current : own < starts[2] ? magnetisation : imposed;
    return groups_[3 * body + kind].first + own - starts[kind];
  }

  /// Adds a block and its mirror image.
  static void add_block(const CircuitPair& pair, const Eigen::MatrixXd& block,
                        Eigen::MatrixXd& sum) {
    sum.block(pair.row, pair.column, pair.rows, pair.columns) += block;
    sum.block(pair.column, pair.row, pair.columns, pair.rows) += block.transpose();
  }

  /// The source gets the opposite force, and the opposite moment about the target's centre.
  void mutual(Index pair, const Eigen::VectorXd& q, Eigen::MatrixXd& value,
              std::vector<Eigen::MatrixXd>& gradient) const {
    const Link& link = links_.data()[pair];
    const std::size_t target = link.target / 3;
    const std::size_t source = link.is_applied ? target : link.source / 3;
    const Pose pose = scene.pose(target, q);
    const Pose relative = pose.view(scene.pose(source, q));
    const Eigen::MatrixXd parts = block<with_gradient>(link, q);
    for (Index column = 0; column < value.cols(); ++column) {
      for (Index row = 0; row < value.rows(); ++row) {
        const double* const entry = &parts(Index{with_gradient} * row, column);
        const Point force{entry[1], entry[2], entry[3]};
        const Point moment{entry[4], entry[5], entry[6]};
        const auto put = [&](std::size_t body, const Point& f, const Point& m) {
          if (!scene.moves(body)) return;
          Eigen::MatrixXd* slope = gradient.data() + 6 * scene.slot(body);
          for (const double part : {f.x, f.y, f.z, m.x, m.y, m.z}) (*slope++)(row, column) = part;
        };
        value(row, column) = entry[0];
        put(target, pose.turn(force), moment);
        if (link.is_applied) continue;
        put(source, -1.0 * pose.turn(force),
            relative.turn_back(cross(relative.origin, force) - moment));
      }
    }
  }

  [[nodiscard]] Separation separation(Index pair, const Eigen::VectorXd& q) const {
    const Link& link = links_.data()[pair];
    const Pose pose = scene.pose(link.target / 3, q);
    const Eigen::Quaterniond turn = scene.orientation(link.target / 3, q);
    if (link.is_applied) return {to_vector(pose.origin), turn};
    return {to_vector(pose.view(scene.pose(link.source / 3, q)).origin),
            turn.conjugate() * scene.orientation(link.source / 3, q)};
  }

  /// Adds the voltage sources to the circuits that pass through them, as far as `e` reaches.
  void add_voltages(double t, Eigen::VectorXd& e) const {
    for (std::size_t body = 0; body < scene.size(); ++body) {
      const Body& own = scene.bodies[body];
      for (std::size_t port = 0; port < own.ports.size(); ++port) {
        if (!own.ports[port].supply.voltage) continue;
        const double voltage = (*own.ports[port].supply.voltage)(t);
        for (const auto& [loop, sense] : own.through(port)) {
          if (circuit(body, loop) < e.size()) e[circuit(body, loop)] += sense.x * voltage;
        }
      }
    }
  }

  void imposed_currents(double t, Eigen::VectorXd& currents, Eigen::VectorXd& rates) const {
    const auto put = [&](Index index, const Waveform& waveform) {
      currents[index - first(imposed)] = waveform(t);
      rates[index - first(imposed)] = waveform.rate(t);
    };
    for (std::size_t body = 0; body < scene.size(); ++body) {
      const Body& own = scene.bodies[body];
      for (const Port& port : own.ports) {
        if (port.supply.current) put(circuit(body, port.circuit), *port.supply.current);
      }
      if (own.has_magnets) put(circuit(body, own.starts[3] - 1), 1);
    }
    for (Index index = size() - std::ssize(fields); const ExternalField& field : fields)
      put(index++, field.strength);
  }

 private:
  /// The circuits of one kind in one body; that of body b is number 3 b + kind.
  struct Group {
    Index first = 0;
    Index count = 0;
    Carriers carriers{};
  };
  /// A block between groups of two bodies, or between a group and an applied field.
  struct Link {
    std::size_t target;
    std::size_t source;
    bool is_applied = false;
  };

  /// The largest bodies come first, since the form keeps the factors of a leading block.
  void number_circuits(const NetworkParameters& parameters) {
    groups_.resize(3 * scene.size());
    for (std::size_t body = 0; body < scene.size(); ++body) {
      const Body& own = scene.bodies[body];
      for (const Kind kind : kinds) groups_[3 * body + kind].count = own.count(kind);
      const Index modes = parameters.bodies[body].modes;
      groups_[3 * body].count -= modes > 0 ? std::max<Index>(own.eddy_currents - modes, 0) : 0;
    }
    Index next = 0;
    for (const Kind kind : kinds) {
      std::vector<Group*> order;
      for (std::size_t body = 0; body < scene.size(); ++body)
        order.push_back(&groups_[3 * body + kind]);
      std::ranges::stable_sort(order, std::greater{}, &Group::count);
      starts_[kind] = next;
      for (Group* const group : order) group->first = std::exchange(next, next + group->count);
    }
    starts_[3] = next + std::ssize(fields);
  }

  /// Keeps the links that move, and returns the others. The side with more circuits is the target,
  /// since each circuit of the source costs work for every pair of elements.
  std::vector<Link> make_links() {
    std::vector<Link> fixed;
    for (std::size_t a = 0; a < groups_.size(); ++a) {
      if (groups_[a].count == 0) continue;
      for (std::size_t b = 0; b / 3 < a / 3; ++b) {
        if (groups_[b].count == 0) continue;
        (scene.moves(a / 3) || scene.moves(b / 3) ? links_ : fixed)
            .push_back(groups_[a].count > groups_[b].count ? Link{a, b} : Link{b, a});
      }
      for (std::size_t field = 0; field < fields.size(); ++field)
        (scene.moves(a / 3) ? links_ : fixed).push_back({a, field, true});
    }
    for (const Link& link : links_) pairs.push_back(pair_of(link));
    return fixed;
  }

  /// An adaptive run holds about this many copies of the matrix, and of the moving blocks with
  /// their gradients.
  void check_size(double limit) const {
    constexpr double matrices = 16;
    constexpr double blocks = 16;
    double entries = 0;
    for (const CircuitPair& pair : pairs) entries += static_cast<double>(pair.rows * pair.columns);
    check_memory(size(), matrices, limit,
                 8 * blocks * entries * static_cast<double>(1 + scene.freedoms()));
  }

  void fill(std::size_t body, Truncation& truncate) {
    Body& own = scene.bodies[body];
    const Group* const groups = &groups_[3 * body];
    fill_inductance(own);
    if (const Index dropped = own.count(free_current) - groups[free_current].count; dropped > 0)
      truncate(own, own.eddy_currents - dropped);
    for (const Kind kind : kinds) {
      const Index count = own.count(kind);
      for (const Kind other : kinds) {
        inductance.block(groups[other].first, groups[kind].first, own.count(other), count) =
            own.inductance.block(own.starts[other], own.starts[kind], own.count(other), count);
      }
      groups_[3 * body + kind].carriers = own.carriers.selected(own.starts[kind], count);
    }
    own.inductance = {};
    const auto place = [&](Kind kind, const Distribution& weights, std::span<const double> factors,
                           Eigen::MatrixXd& matrix) {
      add_gram(weights, factors, own.starts[kind], own.count(kind), matrix,
               groups[kind].first - first(kind));
    };
    place(free_current, own.current, own.resistances, resistance);
    place(magnetisation, own.polarised, own.reluctances, material);
  }

  [[nodiscard]] CircuitPair pair_of(const Link& link) const {
    const Group& target = groups_[link.target];
    if (!link.is_applied) {
      return {groups_[link.source].first, target.first, groups_[link.source].count, target.count};
    }
    return {size() - static_cast<Index>(fields.size() - link.source), target.first, 1,
            target.count};
  }

  template <std::size_t Parts>
  [[nodiscard]] Eigen::MatrixXd block(const Link& link, const Eigen::VectorXd& q) const {
    const Carriers& target = groups_[link.target].carriers;
    const Pose pose = scene.pose(link.target / 3, q);
    if (link.is_applied) return coupling<Parts>(target, pose, fields[link.source].potential);
    const Pose relative = pose.view(scene.pose(link.source / 3, q));
    return coupling<Parts>(target, groups_[link.source].carriers.placed(relative));
  }

  std::array<Index, 4> starts_{};
  std::vector<Group> groups_;
  std::vector<Link> links_;  ///< of each pair
};

}  // namespace marcher::models::detail::network
