#pragma once

#include <vector>

#include <marcher/driver/gradients/step_adjoint.hpp>
#include <marcher/methods/runge_kutta/tableau.hpp>

namespace marcher::detail {

/// The discrete adjoint of an explicit Runge-Kutta method. A state within a step is taken as the
/// result of a shorter one, so that no tableau's dense output need be differentiated.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class ExplicitAdjoint final : public StepAdjoint<Vector> {
 public:
  /// An adaptive step without an embedded pair is two halves, which at order 1 are extrapolated.
  template <int Stages>
  ExplicitAdjoint(TapedEquations<Vector>& equations, const Tableau<Stages>& tableau,
                  Stepping stepping)
      : equations_(equations), base_(equations.base) {
    const int count = tableau.step_stages();
    const bool is_halved = stepping == Stepping::adaptive && tableau.embedded_order == 0;
    const int parts = !is_halved ? 1 : tableau.order == 1 ? 3 : 2;
    a_.setZero(Index{parts} * count, Index{parts} * count);
    b_.setZero(a_.rows());
    for (int stage = 0; stage < a_.rows(); ++stage) {
      const int part = stage / count;
      const double length = is_halved && part < 2 ? 0.5 : 1;
      for (int j = 0; j < count; ++j) {
        a_(stage, part * count + j) = length * tableau.a[stage % count][j].template as<double>();
        if (part == 1) a_(stage, j) = length * tableau.b[j].template as<double>();
      }
      b_[stage] = (parts < 3  ? length
                   : part < 2 ? 1
                              : -1) *
                  tableau.b[stage % count].template as<double>();
    }
    stages_.resize(base_.size(), a_.rows());
    slopes_ = by_stage_ = stages_;
  }

  void replay(std::span<KeptStep<Vector>> steps, bool keeps, Vector& y) override {
    for (KeptStep<Vector>& kept : steps) {
      if (keeps) kept.states = y;
      advance(kept.step, kept.fraction(kept.end), y);
    }
  }

  void open(const KeptStep<Vector>& kept) override {
    kept_ = &kept;
    by_start_.setZero(base_.size());
    staged_fraction_ = -1;
  }

  void forget() override { mass_.forget(); }

  void state_at(double fraction, Vector& y) override {
    advance(kept_->step, fraction, y = kept_->states.col(0));
    staged_fraction_ = fraction;
  }

  void add(double fraction, const Vector& adjoint) override {
    if (fraction != staged_fraction_) state_at(fraction, y_);
    const double h = fraction * kept_->step.size;
    by_stage_.setZero();
    for (Index stage = a_.rows() - 1; stage >= 0; --stage) {
      weights_ = h * b_[stage] * adjoint;
      for (Index later = stage + 1; later < a_.rows(); ++later)
        weights_ += h * a_(later, stage) * by_stage_.col(later);
      if (all_zero(weights_)) continue;
      const double t = time_of(kept_->step, fraction, stage);
      if (!base_.is_plain()) {
        mass_.renew(base_, t, y_, y_, true);
        mass_.factors.solve(weights_);
      }
      const Tape::Place mark = equations_.tape.end();
      equations_.record(t, &stages_(0, stage), &slopes_(0, stage), call_);
      equations_.pull(call_, weights_.data(), &by_stage_(0, stage), slope_.data());
      equations_.tape.rewind(mark);
    }
    by_start_ += adjoint + by_stage_.rowwise().sum();
  }

  void close(Vector& adjoint) override { adjoint.swap(by_start_); }

 private:
  [[nodiscard]] double time_of(const Step<double>& step, double fraction, Index stage) const {
    const double node = fraction * a_.row(stage).sum();
    return step.at(std::abs(node - 1) < 64 * epsilon<double>() ? 1 : node);
  }

  void advance(const Step<double>& step, double fraction, Vector& y) {
    const double h = fraction * step.size;
    slope_.resize(y.size());
    for (Index stage = 0; stage < a_.rows(); ++stage) {
      work_ = y;
      for (Index earlier = 0; earlier < stage; ++earlier)
        work_ += h * a_(stage, earlier) * slopes_.col(earlier);
      static_cast<void>(base_.find_slope(time_of(step, fraction, stage), h, work_, slope_));
      stages_.col(stage) = work_;
      slopes_.col(stage) = slope_;
    }
    for (Index stage = 0; stage < a_.rows(); ++stage) y += h * b_[stage] * slopes_.col(stage);
  }

  TapedEquations<Vector>& equations_;
  VirtualSystem<Vector>& base_;
  ColumnMatrix<ScalarOf<Vector>> a_;
  Vector b_;
  LinearisedConstraints<Vector> mass_;
  RecordedCall<Vector> call_;
  const KeptStep<Vector>* kept_ = nullptr;
  double staged_fraction_ = -1;
  ColumnMatrix<ScalarOf<Vector>> stages_;
  ColumnMatrix<ScalarOf<Vector>> slopes_;
  ColumnMatrix<ScalarOf<Vector>> by_stage_;
  Vector by_start_;
  Vector weights_;
  Vector y_;
  Vector slope_;
  Vector work_;
};

}  // namespace marcher::detail
