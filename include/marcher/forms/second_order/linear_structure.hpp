#pragma once

#include <functional>
#include <utility>
#include <vector>

#include <marcher/forms/motion.hpp>
#include <marcher/forms/second_order/time_series.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher {

/// M q'' + C q' + K q = the sum of the loads. A type that derives from it may add any other member
/// of the second-order form, such as the `force` or the `elements` of a nonlinear spring.
class LinearStructure {
 public:
  using Matrix = Eigen::SparseMatrix<double>;
  using Vector = Eigen::VectorXd;

  /// Each is a sparse, dense or diagonal Eigen matrix, or a vector for a diagonal.
  template <class Mass, class Damping, class Stiffness>
  LinearStructure(const Eigen::EigenBase<Mass>& mass, const Eigen::EigenBase<Damping>& damping,
                  const Eigen::EigenBase<Stiffness>& stiffness)
      : mass_(detail::import_matrix<Matrix>(mass.derived(), mass.rows(), "the mass matrix")),
        damping_(detail::import_matrix<Matrix>(damping.derived(), size(), "the damping matrix")),
        stiffness_(
            detail::import_matrix<Matrix>(stiffness.derived(), size(), "the stiffness matrix")) {}

  /// Without damping.
  template <class Mass, class Stiffness>
  LinearStructure(const Eigen::EigenBase<Mass>& mass, const Eigen::EigenBase<Stiffness>& stiffness)
      : LinearStructure(mass, Matrix(mass.rows(), mass.rows()), stiffness) {}

  /// The force `pattern` times factor(t). The times of a TimeSeries become stops of the run.
  void add_load(const Vector& pattern, std::function<double(double)> factor) {
    if (!factor) detail::refuse({"a load needs a function of time"});
    loads_.push_back({checked(pattern, "the pattern of a load"), std::move(factor)});
  }

  /// The supports move with acceleration(t), and q is measured from them. `direction` is how far
  /// each unknown goes along when they move by 1.
  void add_ground_motion(const Vector& direction, std::function<double(double)> acceleration) {
    Vector pattern = checked(direction, "the direction of a ground motion");
    detail::multiply(mass_, Vector(-direction), pattern);
    add_load(pattern, std::move(acceleration));
  }

  /// Makes an unknown a support, which stays where it starts if it starts at rest.
  void hold(Eigen::Index unknown) {
    if (unknown < 0 || unknown >= size())
      detail::refuse({"there is no unknown ", unknown, " to hold among ", size()});
    if (std::ranges::find(held_, unknown) == held_.end()) held_.push_back(unknown);
  }

  [[nodiscard]] Eigen::Index size() const { return mass_.rows(); }
  [[nodiscard]] Motion<Vector> at_rest() const {
    return {Vector::Zero(size()), Vector::Zero(size())};
  }
  [[nodiscard]] const Matrix& mass() const { return mass_; }
  [[nodiscard]] const Matrix& damping() const { return damping_; }
  [[nodiscard]] const Matrix& stiffness() const { return stiffness_; }
  [[nodiscard]] const std::vector<Eigen::Index>& prescribed() const { return held_; }

  /// Adds the loads at time t.
  template <StateVector Forces>
  void add_loads_to(double t, Forces& sum) const {
    for (const auto& [pattern, factor] : loads_) {
      const double multiple = factor(t);
      for (Eigen::Index row = 0; row < size(); ++row)
        sum.data()[row] += multiple * pattern.data()[row];
    }
  }

  /// The times of all tabulated loads.
  [[nodiscard]] std::vector<double> load_times() const {
    std::vector<double> times;
    for (const Load& load : loads_) {
      const auto* series = load.factor.target<TimeSeries>();
      if (const auto* shared = load.factor.target<std::reference_wrapper<const TimeSeries>>())
        series = &shared->get();
      if (const auto* shared = load.factor.target<std::reference_wrapper<TimeSeries>>())
        series = &shared->get();
      if (series != nullptr)
        times.insert(times.end(), series->times().begin(), series->times().end());
    }
    return times;
  }

 private:
  struct Load {
    Vector pattern;
    std::function<double(double)> factor;
  };

  [[nodiscard]] Vector checked(const Vector& vector, const char* name) const {
    if (vector.size() != size())
      detail::refuse({name, " has size ", vector.size(), ", but the structure has size ", size()});
    if (!detail::all_finite(vector))
      detail::refuse({"entry ", detail::first_non_finite(vector), " of ", name, " is not finite"});
    return vector;
  }

  Matrix mass_;
  Matrix damping_;
  Matrix stiffness_;
  std::vector<Load> loads_;
  std::vector<Eigen::Index> held_;
};

}  // namespace marcher
