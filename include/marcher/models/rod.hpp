#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <functional>
#include <numbers>
#include <utility>
#include <vector>

#include <marcher/core/checks.hpp>
#include <marcher/driver/equilibrium.hpp>
#include <marcher/forms/motion.hpp>
#include <marcher/models/common/parameter_checks.hpp>
#include <marcher/models/rod/elements.hpp>
#include <marcher/models/rod_shape.hpp>

namespace marcher::models {

/// A round section, in SI units. The defaults are those of Huang and Jawed (2019).
struct RodParameters {
  double radius = 0.005;
  double density = 1273.52;
  double young = 1e8;
  double shear = young / 3;
  Eigen::Vector3d gravity{0, 0, -9.8};
  double damping = 0;  ///< a drag of this rate times each momentum
  /// The two curvatures and the twist, per length, that the rod prefers beyond those of its shape.
  Eigen::Vector3d natural_curvature{0, 0, 0};
};

/// A discrete elastic rod that stretches, bends and twists: a second-order problem. Its frames
/// depend on its path, so ask the run's own copy for energies and directors, at the state that it
/// last took.
class Rod {
 public:
  using Index = Eigen::Index;

  explicit Rod(const RodShape& shape, const RodParameters& parameters = {})
      : parameters_(parameters), ghosts_(shape.clamp ? 1 : 0) {
    check_parameters();
    if (shape.nodes.cols() < 2)
      refuse_input({"a rod needs at least 2 nodes, not ", shape.nodes.cols()});
    rest_.setZero(4 * (shape.nodes.cols() + ghosts_) - 1);
    set_nodes(shape.nodes, rest_);
    if (shape.clamp) add_ghost(*shape.clamp);
    set_frames(rest_);
    measure();
  }

  [[nodiscard]] const RodParameters& parameters() const { return parameters_; }
  [[nodiscard]] Index nodes() const { return edges() + 1 - ghosts_; }
  /// Where a node's x lies among the positions. Its y and z follow, and then the next edge's angle.
  [[nodiscard]] Index unknown(Index node) const {
    if (node < 0 || node >= nodes()) refuse_input({"there is no node ", node, " among ", nodes()});
    return 4 * (node + ghosts_);
  }

  /// The state that goes with the rod's frames: at first its unstressed shape, at rest.
  [[nodiscard]] const Motion<Eigen::VectorXd>& start() const { return start_; }

  /// Bends the rod, without twist, onto another centreline, to start from rest there.
  void bend_to(const Eigen::Matrix3Xd& centreline) {
    if (centreline.cols() != nodes()) {
      refuse_input({"the centreline has ", centreline.cols(), " nodes, but the rod has ", nodes()});
    }
    Eigen::VectorXd q = rest_;
    set_nodes(centreline, q);
    if (ghosts_ > 0) q.head<3>() += centreline.col(0) - rest_.segment<3>(4);
    set_frames(q);
  }

  /// Brings the rod to its static equilibrium under the loads at time t, to start from rest there.
  void settle(double t = 0) { equilibrium(std::ref(*this), start_.q, t); }

  /// Holds a node where it starts.
  void pin(Index node) {
    for (int axis = 0; axis < 3; ++axis) hold(unknown(node) + axis);
  }
  /// Holds an edge's two nodes and its angle.
  void clamp(Index edge) {
    pin(edge + 1);
    pin(edge);
    hold(unknown(edge) + 3);
  }

  /// A force on a node, as a function of time.
  void add_force(Index node, const std::function<Eigen::Vector3d(double)>& force) {
    loads_.push_back({unknown(node), 3, force});
  }
  /// A torque about an edge, as a function of time.
  void add_torque(Index edge, const std::function<double(double)>& torque) {
    if (edge < 0 || edge + 1 >= nodes())
      refuse_input({"there is no edge ", edge, " among ", nodes() - 1});
    loads_.push_back({unknown(edge) + 3, 1, [torque](double t) {
                        return Eigen::Vector3d{torque(t), 0, 0};
                      }});
  }

  /// These take the positions, or the whole state.
  [[nodiscard]] Eigen::Vector3d tip(const Eigen::VectorXd& y) const {
    return checked(y).segment<3>(4 * edges());
  }
  [[nodiscard]] Eigen::Matrix3Xd centreline(const Eigen::VectorXd& y) const {
    return Eigen::Map<const Eigen::Matrix<double, 3, Eigen::Dynamic, Eigen::ColMajor>, 0,
                      Eigen::OuterStride<4>>(checked(y).data() + 4 * ghosts_, 3, nodes());
  }
  /// The first material director of each edge.
  [[nodiscard]] Eigen::Matrix3Xd directors(const Eigen::VectorXd& y) const {
    Eigen::Matrix3Xd all(3, nodes() - 1);
    for (Index edge = ghosts_; edge < edges(); ++edge) {
      const Triple director = frame_at(checked(y), edge).first;
      all.col(edge - ghosts_) = Eigen::Vector3d{director.x, director.y, director.z};
    }
    return all;
  }

  struct Energies {
    double kinetic = 0;
    double stretching = 0;
    double bending = 0;  ///< and twisting
    double gravity = 0;  ///< from the unstressed shape

    [[nodiscard]] double total() const { return kinetic + stretching + bending + gravity; }
  };

  [[nodiscard]] Energies energies(const Eigen::VectorXd& y) const {
    const Index size = rest_.size();
    const bool moves = checked(y).size() > size;
    Energies sum;
    for (Index row = 0; row < size; ++row) {
      if (moves) sum.kinetic += mass_[row] * y[size + row] * y[size + row] / 2;
      sum.gravity -= weight_[row] * (y[row] - rest_[row]);
    }
    elements([&]<class Element>(const Element& element) {
      const auto x = gather(element, y);
      if constexpr (std::same_as<Element, Hinge>) {
        sum.bending += element.energy(element.strains(x));
      } else {
        sum.stretching += element.energy(std::array{element.strains(x)});
      }
    });
    return sum;
  }

  // The second-order form.

  [[nodiscard]] const Eigen::VectorXd& mass() const { return mass_; }
  [[nodiscard]] Eigen::VectorXd damping() const { return parameters_.damping * mass_; }
  [[nodiscard]] const std::vector<Index>& prescribed() const { return held_; }

  void force(double t, const auto& q, auto& f) const {
    if (q.size() != rest_.size()) refuse_size(q.size());
    for (Index row = 0; row < f.size(); ++row) f[row] = weight_[row];
    for (const Load& load : loads_) {
      const Eigen::Vector3d value = load.value(t);
      for (Index axis = 0; axis < load.count; ++axis) f[load.first + axis] += value[axis];
    }
  }

  void elements(auto&& add) const {
    for (const Stretch& stretch : stretches_) add(stretch);
    for (Hinge hinge : hinges_) {
      hinge.frames = frames_.data() + hinge.edge;
      add(hinge);
    }
  }

  void on_accepted_step(double /*t*/, const Eigen::VectorXd& q, const Eigen::VectorXd& v) {
    start_.q = q;
    start_.v = v;
    for (Index edge = 0; edge < edges(); ++edge) {
      const auto frame = frame_at(q, edge);
      frames_.data()[edge] = {frame.tangent, normal_part(frame.first, frame.tangent),
                              q[4 * edge + 3]};
    }
  }

 private:
  using Triple = detail::Triple<double>;
  using Stretch = detail::rod::Stretch;
  using Hinge = detail::rod::Hinge;
  struct Load {
    Index first;
    Index count;
    std::function<Eigen::Vector3d(double)> value;
  };

  /// With the ghost edge.
  [[nodiscard]] Index edges() const { return rest_.size() / 4; }

  [[noreturn]] void refuse_size(Index size) const {
    refuse_input(
        {"a vector of size ", size, " does not fit a rod with ", rest_.size(), " positions"});
  }
  [[nodiscard]] const Eigen::VectorXd& checked(const Eigen::VectorXd& y) const {
    if (y.size() != rest_.size() && y.size() != 2 * rest_.size()) refuse_size(y.size());
    return y;
  }

  template <class Element, int Size = std::tuple_size_v<decltype(Element().unknowns())>>
  static Eigen::Matrix<double, Size, 1> gather(const Element& element, const Eigen::VectorXd& q) {
    Eigen::Matrix<double, Size, 1> x;
    std::ranges::transform(element.unknowns(), x.data(), [&](Index row) { return q[row]; });
    return x;
  }

  static Triple normal_part(const Triple& u, const Triple& tangent) {
    const Triple normal = u - dot(u, tangent) * tangent;
    return (1 / std::sqrt(dot(normal, normal))) * normal;
  }

  [[nodiscard]] detail::rod::Frame<double> frame_at(const Eigen::VectorXd& q, Index edge) const {
    return {frames_.data()[edge], detail::rod::edge_at(q.data() + 4 * edge), q[4 * edge + 3]};
  }

  void hold(Index row) {
    if (std::ranges::find(held_, row) == held_.end()) held_.push_back(row);
  }

  void check_parameters() const {
    detail::check_positive("radius", parameters_.radius);
    detail::check_positive("density", parameters_.density);
    detail::check_positive("young", parameters_.young);
    detail::check_positive("shear", parameters_.shear);
    check_parameter("damping", parameters_.damping, parameters_.damping >= 0, "at least 0");
    for (int axis = 0; axis < 3; ++axis) {
      check_parameter("gravity", parameters_.gravity[axis]);
      check_parameter("natural_curvature", parameters_.natural_curvature[axis]);
    }
  }

  void set_nodes(const Eigen::Matrix3Xd& centreline, Eigen::VectorXd& q) const {
    for (Index node = 0; node < centreline.cols(); ++node) {
      if (!marcher::is_finite_number(centreline.col(node).sum()))
        refuse_input({"node ", node, " is not finite"});
      q.segment<3>(unknown(node)) = centreline.col(node);
      if (node == 0) continue;
      const double length = (centreline.col(node) - centreline.col(node - 1)).norm();
      if (length > 1e-12 * centreline.col(node).norm()) continue;
      refuse_input({"edge ", node - 1, " has zero length"});
    }
  }

  /// An edge behind the wall, with no length or mass to its name, makes the clamp second order.
  void add_ghost(const Eigen::Vector3d& tangent) {
    detail::check_positive("the length of the clamp's tangent", tangent.norm());
    const Eigen::Vector3d wall = rest_.segment<3>(4);
    rest_.head<3>() = wall - (rest_.segment<3>(8) - wall).norm() / tangent.norm() * tangent;
    held_ = {0, 1, 2, 3, 4, 5, 6};
  }

  /// Transports a director along the rod, which leaves it without twist.
  void set_frames(const Eigen::VectorXd& q) {
    std::vector<detail::rod::StoredFrame> frames;
    for (Index edge = 0; edge < edges(); ++edge) {
      const Triple vector = detail::rod::edge_at(q.data() + 4 * edge);
      const Triple tangent = (1 / std::sqrt(dot(vector, vector))) * vector;
      Triple director = std::abs(tangent.y) < 0.9 ? Triple{0, 1, 0} : Triple{0, 0, 1};
      if (edge > 0) {
        if (1 + dot(tangent, frames.back().tangent) < 1e-8) {
          refuse_input({"the rod is folded back on itself at node ", edge - ghosts_});
        }
        director = detail::rod::transport(frames.back().director, frames.back().tangent, tangent);
      }
      frames.push_back({tangent, normal_part(director, tangent)});
    }
    frames_ = std::move(frames);
    start_ = {q, Eigen::VectorXd::Zero(q.size())};
  }

  /// Finds the masses, and the elements with their rest values.
  void measure() {
    const double area = std::numbers::pi * parameters_.radius * parameters_.radius;
    const double moment = area * parameters_.radius * parameters_.radius / 4;
    mass_ = weight_ = Eigen::VectorXd::Zero(rest_.size());
    double before = 0;
    for (Index edge = ghosts_; edge < edges(); ++edge) {
      const double length = std::sqrt(Stretch::strains(gather(Stretch{edge, 0, 0}, rest_)));
      stretches_.push_back({edge, length, parameters_.young * area});
      mass_[4 * edge + 3] = parameters_.density * 2 * moment * length;
      for (const Index row : {4 * edge, 4 * edge + 4}) {
        mass_.segment<3>(row).array() += parameters_.density * area * length / 2;
        weight_.segment<3>(row) = mass_[row] * parameters_.gravity;
      }
      const double voronoi = (std::exchange(before, length) + length) / 2;
      if (edge == 0) continue;
      Hinge hinge{edge - 1,
                  frames_.data() + edge - 1,
                  {},
                  parameters_.young * moment / voronoi,
                  parameters_.shear * 2 * moment / voronoi};
      hinge.rest = hinge.strains(gather(hinge, rest_));
      for (int i = 0; i < 3; ++i)
        hinge.rest.data()[i] += parameters_.natural_curvature[i] * voronoi;
      hinge.frames = nullptr;
      hinges_.push_back(hinge);
    }
  }

  RodParameters parameters_;
  Index ghosts_;
  Eigen::VectorXd rest_;
  Motion<Eigen::VectorXd> start_;
  Eigen::VectorXd mass_;
  Eigen::VectorXd weight_;
  std::vector<detail::rod::StoredFrame> frames_;
  std::vector<Stretch> stretches_;
  std::vector<Hinge> hinges_;
  std::vector<Index> held_;
  std::vector<Load> loads_;
};

}  // namespace marcher::models
