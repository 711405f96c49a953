#pragma once

#include <optional>
#include <utility>

#include <marcher/linear/lane_factors.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// What System is to one run, for a small first-order problem with a member in each lane. It has
/// only what the stages of a step use, and checks nothing: NaN stays in its lane, and shows there.
template <class Problem, StateVector LaneVector, bool Differentiates>
class LaneSystem {
 public:
  using Vector = LaneVector;
  using Scalar = typename Vector::Scalar;
  using Real = Scalar;
  using Time = Scalar;
  using Traits = ProblemTraits<Problem, Vector>;
  using Model = typename Traits::Model;
  using Matrix =
      Eigen::Matrix<Scalar, Differentiates ? Traits::size : 1, Differentiates ? Traits::size : 1>;

  static constexpr bool is_small = true;

  static_assert(GivesRhs<Model, Time, Vector>,
                "marcher: with_lanes needs a model that is generic in t, y and f, since each lane "
                "has its own time: `void rhs(auto t, const auto& y, auto& f) const`");

  LaneSystem(const Tolerance& rtol, const Tolerance& atol) : norm_(rtol, atol, size()) {}

  void set_problem(Problem problem) { problem_.emplace(std::move(problem)); }
  /// Takes the mass matrix of one lane from the system of its member.
  void adopt_mass(int lane, const AnySystem auto& system) {
    if constexpr (!is_plain) set_lane(mass_, lane, system.mass());
  }

  [[nodiscard]] static constexpr Kind kind() { return is_plain ? Kind::ode : Kind::mass_matrix; }
  [[nodiscard]] static constexpr Index size() { return Traits::size; }
  [[nodiscard]] Model& model() { return model_of(*problem_); }
  [[nodiscard]] const Norm<Vector>& norm() const { return norm_; }
  /// The work of any one lane.
  [[nodiscard]] Stats& stats() { return stats_; }
  [[nodiscard]] const Matrix& jacobian() const { return jacobian_; }
  [[nodiscard]] const Matrix& mass() const { return mass_; }
  [[nodiscard]] const Vector& row_scale() const { return row_scale_; }

  [[gnu::always_inline]] void rhs(const Time& t, const Vector& y, Vector& f) {
    ++stats_.evaluations;
    call_rhs(model(), t, y, f);
  }

  [[gnu::always_inline]] Outcome find_slope(const Time& t, const Real& /*step*/, const Vector& y,
                                            Vector& slope) {
    rhs(t, y, slope);
    return {};
  }

  const Vector& times_mass(const Vector& x) {
    if constexpr (is_plain) {
      return x;
    } else {
      multiply(mass_, x, work_);
      return work_;
    }
  }

  [[nodiscard]] static int jacobian_age() { return 1; }

  Outcome linearise_for_solves(const Time& t, const Vector& y, const Vector& /*slope*/,
                               const Real& step) {
    ++stats_.jacobians;
    const auto function = [&](const auto& x, auto& value) { call_rhs(model(), t, x, value); };
    run_inlined<Scalar>([&] { jacobian_by_duals(function, y, jacobian_); });
    if constexpr (is_plain) {
      scale_plain_rows(norm_, y, row_scale_);
    } else {
      scale_rows(*this, y, step, row_scale_);
    }
    return {};
  }

  bool differentiate_in_time(const Time& t, const Vector& y, const Vector& slope,
                             Vector& derivative) {
    run_inlined<Scalar>(
        [&] { DualTime<Vector, false>(size()).evaluate(model(), t, y, slope, derivative); });
    return true;
  }

 private:
  static constexpr bool is_plain = !HasMass<Model>;

  std::optional<Problem> problem_;
  Norm<Vector> norm_;
  Stats stats_;
  Matrix jacobian_ = zeros<Matrix>(Matrix::RowsAtCompileTime, Matrix::ColsAtCompileTime);
  Matrix mass_ = jacobian_;
  Vector work_ = zeros<Vector>(size());
  Vector row_scale_ = work_;
};

}  // namespace marcher::detail
