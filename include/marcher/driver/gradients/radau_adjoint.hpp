#pragma once

#include <array>
#include <complex>
#include <optional>

#include <marcher/driver/gradients/block_solver.hpp>
#include <marcher/driver/gradients/step_adjoint.hpp>
#include <marcher/methods/held_stepper.hpp>
#include <marcher/methods/runge_kutta/collocation.hpp>

namespace marcher::detail {

/// Factors of (alpha M - J)^T.
template <ScalarNumber Number>
struct TransposedFactors {
  explicit TransposedFactors(Index size) : matrix(size), x(size) {}
  bool factor(const AnySystem auto& system, const Number& alpha) {
    return factors.factor(matrix.sum([&](auto&& add) {
      list_shifted(system, alpha,
                   [&](Index row, Index column, const Number& entry) { add(column, row, entry); });
    }));
  }
  Assembly<Eigen::SparseMatrix<Number>> matrix;
  AutomaticFactors<Number> factors;
  Eigen::VectorX<Number> x;
};

/// The discrete adjoint of Radau IIA. With D = A^-1, and B_i the derivative of the loss by stage i,
/// the multipliers of the stage equations solve
///
///     sum over j of D_ji M_j^T L_j / h - J_i^T L_i = B_i.
///
/// Products come from the tape and are exact, so the matrices serve only to iterate. Each
/// correction is swept by itself, and what they leave on the tape adds up to the gradient.
template <Method Type, int Stages, std::same_as<Eigen::VectorXd> Vector>
class RadauAdjoint final : public StepAdjoint<Vector> {
 public:
  RadauAdjoint(TapedEquations<Vector>& equations, Stats& stats)
      : equations_(equations),
        base_(equations.base),
        stats_(stats),
        real_(base_.size()),
        complex_(Scheme::pairs, TransposedFactors<Complex>(base_.size())) {
    this->nodes.insert(this->nodes.end(), scheme_.nodes.begin(), scheme_.nodes.end());
    this->quadrature_points = Stages;
    for (int i = 0; i < Stages; ++i) {
      for (int j = 0; j < Stages; ++j) {
        inverse_(i, j) = scheme_.inverse[i][j];
        basis_(i, j) = scheme_.basis[i][j];
        inverse_basis_(i, j) = scheme_.inverse_basis[i][j];
      }
    }
    path_.reserve(base_.size(), Stages);
  }

  /// The error of a step is known to pass. Where Newton's method does not, the stepper for fixed
  /// steps has a damped one.
  void replay(std::span<KeptStep<Vector>> steps, bool keeps, Vector& y) override {
    Vector slope = zeros<Vector>(y.size());
    Vector next = y;
    const auto start = [&](Stepping stepping, const Step<double>& step) -> auto& {
      auto& held = steppers_[stepping == Stepping::fixed ? 1 : 0];
      if (!held) held.emplace(Type{}, base_, stepping);
      base_.discard_jacobian();
      if (const Diagnosis diagnosis =
              base_.make_consistent(step, Initialisation::solve, {}, y, slope))
        fail_derivatives(Status::inconsistent, step.start, {*diagnosis});
      (**held).restart(base_, step, y, slope);
      return **held;
    };
    VirtualStepper<Vector>* stepper = nullptr;
    for (KeptStep<Vector>& kept : steps) {
      if (stepper == nullptr) stepper = &start(Stepping::adaptive, kept.step);
      Outcome outcome = stepper->attempt(base_, kept.step, y, next);
      const bool is_solved = outcome.ok() || outcome.fault == Fault::large_error;
      if (!is_solved)
        outcome =
            (stepper = &start(Stepping::fixed, kept.step))->attempt(base_, kept.step, y, next);
      if (!is_solved && !outcome.ok())
        fail_derivatives(Status::no_convergence, kept.step.start,
                         {"a step could not be taken again. Give more memory"});
      static_cast<void>(stepper->interpolate(base_, kept.step, y, next, path_));
      base_.age_jacobian();
      stepper->accept(base_, kept.step, next);
      if (keeps) keep_states(path_, this->nodes, y.size(), kept);
      path_.evaluate(kept.fraction(kept.end), y);
      if (!is_solved || kept.end != kept.step.end) stepper = nullptr;
    }
  }

  void forget() override { is_worn_ = true; }

  void open(const KeptStep<Vector>& kept) override {
    kept_ = &kept;
    residual_.setZero(base_.size(), Stages);
    by_start_.setZero(base_.size());
  }
  void state_at(double fraction, Vector& y) override {
    y = kept_->states.col(0);
    for (int stage = 0; stage < Stages; ++stage) {
      if (const double weight = lagrange(stage, fraction); weight != 0)
        y += weight * (kept_->states.col(stage + 1) - kept_->states.col(0));
    }
  }
  void add(double fraction, const Vector& adjoint) override {
    double rest = 1;
    for (int stage = 0; stage < Stages; ++stage) {
      const double weight = lagrange(stage, fraction);
      if (weight != 0) residual_.col(stage) += weight * adjoint;
      rest -= weight;
    }
    if (rest != 0) by_start_ += rest * adjoint;
  }

  void close(Vector& adjoint) override {
    const Step<double>& step = kept_->step;
    const Tape::Place mark = equations_.tape.end();
    rates_ = inverse_ / step.size;
    delta_ = kept_->states.rightCols(Stages).colwise() - kept_->states.col(0);
    slopes_.noalias() = delta_.lazyProduct(rates_.transpose());
    for (int stage = 0; stage < Stages; ++stage) {
      equations_.record(step.at(scheme_.nodes[stage]), &kept_->states(0, stage + 1),
                        &slopes_(0, stage), calls_[stage]);
    }
    sizes_ = base_.norm().atol() +
             base_.norm().rtol().cwiseProduct(
                 kept_->states.col(0).cwiseAbs().cwiseMax(kept_->states.col(Stages).cwiseAbs()));
    allowed_ = std::max(tuning::adjoint_accuracy * base_.norm().rtol().minCoeff(), 1e-14) * weigh();
    by_slope_.resize(base_.size(), Stages);
    const bool is_stale =
        is_worn_ || !(std::abs(step.size / factored_size_ - 1) < tuning::adjoint_slack);
    const bool is_solved = (!is_stale && iterate(false)) || (factor() && iterate(false)) ||
                           (factor_exactly() && iterate(true));
    if (!is_solved)
      fail_derivatives(Status::no_convergence, step.start,
                       {"the equations of the adjoint could not be solved. The model's own "
                        "Jacobian may be wrong"});
    equations_.tape.rewind(mark);
    // What is left serves better at the start of the step than nowhere.
    for (int stage = 0; stage < Stages; ++stage) by_start_ += residual_.col(stage);
    adjoint.swap(by_start_);
  }

 private:
  using Scheme = CollocationScheme<double, Family::radau, Stages>;
  using Real = ScalarOf<Vector>;
  using Complex = std::complex<Real>;
  using Columns = ColumnMatrix<Real, Eigen::Dynamic, Stages>;
  using Square = Eigen::Matrix<double, Stages, Stages>;

  [[nodiscard]] double lagrange(int stage, double x) const {
    if (x == scheme_.nodes[stage]) return 1;
    double weight = x * scheme_.lagrange_scale[stage];
    for (int other = 0; other < Stages; ++other)
      weight *= other == stage ? 1 : x - scheme_.nodes[other];
    return weight;
  }

  bool linearise(int stage) {
    y_ = kept_->states.col(stage + 1);
    slope_ = slopes_.col(stage);
    ++stats_.jacobians;

    if (base_.linearise(kept_->step.at(scheme_.nodes[stage]), y_, slope_, kept_->step.size).ok())
      return true;
    fail_derivatives(Status::not_finite, kept_->step.start,
                     {"the Jacobian is non-finite (NaN or infinite) on the way back"});
  }

  bool factor() {
    bool is_regular = linearise(Stages / 2);

    factored_size_ = kept_->step.size;
    is_regular = real_.factor(base_, scheme_.eigenvalues[0] / factored_size_) && is_regular;
    for (int i = 1; auto& pair : complex_) {
      is_regular = pair.factor(base_, Complex(scheme_.eigenvalues[i], -scheme_.eigenvalues[i + 1]) /
                                          factored_size_) &&
                   is_regular;
      i += 2;
    }
    stats_.factorisations += 1 + Scheme::pairs;
    is_worn_ = !is_regular;
    return is_regular;
  }

  /// For a Jacobian that changes much within the step. Stages vary fastest, which keeps a band.
  bool factor_exactly() {
    is_worn_ = true;
    ++stats_.factorisations;

    const auto matrix =
        assemble<Eigen::SparseMatrix<ScalarOf<Vector>>>(base_.size() * Stages, [&](auto&& add) {
          for (int i = 0; i < Stages && linearise(i); ++i) {
            for (int j = 0; j < Stages; ++j) {
              const auto add_to_stage = [&](Index row, Index column, double entry) {
                add(column * Stages + j, row * Stages + i, sizes_[column] * entry);
              };
              j == i ? list_shifted(base_, rates_(i, j), add_to_stage)
                     : list_mass(base_, rates_(i, j), add_to_stage);
            }
          }
        });

    return exact_.factor(matrix);
  }

  /// Sets `delta_` from the residual.
  void correct(bool is_exact) {
    const Index size = base_.size();
    stats_.linear_solves += is_exact ? 1 : 1 + Scheme::pairs;
    if (is_exact) {
      Vector flat = (sizes_.asDiagonal() * residual_).transpose().reshaped();
      exact_.solve(flat);
      delta_ = flat.reshaped(Stages, size).transpose();
      return;
    }
    by_slope_.noalias() = residual_.lazyProduct(basis_);
    real_.x = by_slope_.col(0);
    real_.factors.solve(real_.x);
    by_slope_.col(0) = real_.x;
    for (int i = 1; auto& pair : complex_) {
      pair.x.real() = by_slope_.col(i);
      pair.x.imag() = by_slope_.col(i + 1);
      pair.factors.solve(pair.x);
      by_slope_.col(i++) = pair.x.real();
      by_slope_.col(i++) = pair.x.imag();
    }
    delta_.noalias() = by_slope_.lazyProduct(inverse_basis_);
  }

  [[nodiscard]] double weigh() const {
    double sum = 0;
    for (int stage = 0; stage < Stages; ++stage) sum += sizes_.dot(residual_.col(stage).cwiseAbs());
    return sum;
  }

  /// A slope is a sum of the stages less the start. Returns the size of the residual.
  double pass_on_slopes() {
    for (int stage = 0; stage < Stages; ++stage) {
      y_.noalias() = by_slope_.lazyProduct(rates_.col(stage));
      residual_.col(stage) += y_;
      by_start_ -= y_;
    }
    return weigh();
  }

  /// Goes on from what earlier corrections have left. A residual r that is left out changes the
  /// gradient by r^T dY/dp, so it counts by the sizes of the unknowns.
  bool iterate(bool is_exact) {
    constexpr int most_corrections = 12;
    double last = infinity();
    for (int round = 1; round <= most_corrections; ++round) {
      correct(is_exact);
      for (int stage = 0; stage < Stages; ++stage)
        equations_.pull(calls_[stage], &delta_(0, stage), &residual_(0, stage),
                        &by_slope_(0, stage));
      const double left = pass_on_slopes();
      if (!is_finite(left))
        fail_derivatives(Status::not_finite, kept_->step.start,
                         {"a derivative is non-finite (NaN or infinite) on the way back"});
      is_worn_ = is_worn_ || round > 2;
      if (left <= allowed_) return true;
      if (round > 1 && left > last / 2) break;
      last = left;
    }
    return false;
  }

  TapedEquations<Vector>& equations_;
  VirtualSystem<Vector>& base_;
  Stats& stats_;
  const Scheme& scheme_ = Scheme::get();
  Square inverse_;
  Square basis_;
  Square inverse_basis_;
  Square rates_;  // D / h
  TransposedFactors<Real> real_;
  std::vector<TransposedFactors<Complex>> complex_;
  FactorsFor<Vector, false> exact_;
  std::array<RecordedCall<Vector>, Stages> calls_;
  std::array<std::optional<HeldStepper<Type, VirtualSystem<Vector>>>, 2> steppers_;
  Interpolant<Vector> path_;
  const KeptStep<Vector>* kept_ = nullptr;
  Columns slopes_;
  Columns residual_;
  Columns delta_;

  Columns by_slope_;
  Vector by_start_;
  Vector y_;
  Vector slope_;
  Vector sizes_;  // of the unknowns, in their tolerances

  double allowed_ = 0;
  double factored_size_ = 1;
  bool is_worn_ = true;
};

}  // namespace marcher::detail
