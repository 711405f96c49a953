#pragma once

#include <deque>
#include <functional>

#include <marcher/driver/gradients/block_solver.hpp>
#include <marcher/driver/gradients/constraints.hpp>
#include <marcher/driver/gradients/tangents.hpp>

namespace marcher::detail {

/// A model and its tangents as one system, which every method with a Newton iteration can run. Its
/// Jacobian is taken to be the model's, repeated along the diagonal.
///
/// If it `is_offset`, it holds y + s in the place of each tangent s. The tolerance of s then counts
/// against the larger of the two.
template <std::same_as<Eigen::VectorXd> Vector>  // so that only its users compile it
class TangentSystem final : public VirtualSystem<Vector> {
  using Base = VirtualSystem<Vector>;

 public:
  using typename Base::Complex, typename Base::Matrix;

  struct Settings {
    Tolerance rtol;
    Tolerance atol;
    bool is_offset;
    bool is_side_by_side;
  };

  TangentSystem(Base& base, Tangents<Vector>& tangents, Form<Vector>& form,
                const Settings& settings)
      : Base(base.is_plain() ? Kind::ode : Kind::implicit, tangents.whole_size(), settings.rtol,
             settings.atol, base.bounds()),
        base_(base),
        tangents_(tangents),
        form_(form),
        is_offset_(settings.is_offset),
        is_side_by_side_(settings.is_side_by_side),
        y_(zeros<Vector>(base.size())),
        slope_(y_),
        part_(y_) {
    this->set_names(base.names());
    this->norm().set_own_rows(base.size());
  }

  /// Is called with a consistent y and its slope, before the tangents are made consistent.
  std::function<void(const Step<double>& ahead, Transition cause, const Vector& slope,
                     Vector& whole)>
      on_restart;

  /// Between the state of the run and (y, s).
  void offset(int sign, Vector& whole) const {
    if (is_offset_) whole.tail(base_.size()) += sign * whole.head(base_.size());
  }

  Form<Vector>& form() override { return form_; }
  void refresh() override {
    base_.refresh();
    tangents_.refresh();
    constraints_.forget();
  }

  void evaluate(const double& t, const Vector& whole, const Vector& slope,
                Vector& result) override {
    const bool is_plain = this->is_plain();
    if (is_offset_) {
      offset(-1, whole_ = whole);
      if (!is_plain) offset(-1, whole_slope_ = slope);
      tangents_.evaluate(t, whole_, is_plain ? whole_ : whole_slope_, result);
      offset(1, result);
    } else {
      tangents_.evaluate(t, whole, is_plain ? whole : slope, result);
    }
    if (!is_plain) result = -result;  // an implicit system states F = -G
  }
  void evaluate(const double& /*t*/, const WideOf<Vector>& /*y*/, const WideOf<Vector>& /*slope*/,
                WideOf<Vector>& /*result*/) override {}

  Diagnosis make_consistent(const Step<double>& ahead, Initialisation mode, Transition cause,
                            Vector& whole, Vector& slope) override {
    y_ = whole.head(base_.size());
    slope_ = slope.head(base_.size());
    Diagnosis diagnosis = base_.form().prepare_start(base_, mode, cause, ahead, y_);
    if (!diagnosis) diagnosis = base_.make_consistent(ahead, mode, cause, y_, slope_);
    if (diagnosis) return diagnosis;
    this->set_singular(base_.has_algebraic_part());
    offset(-1, whole);
    whole.head(base_.size()) = y_;
    on_restart(ahead, cause, slope_, whole);
    follow(ahead.at(0), whole, slope);
    if (base_.has_algebraic_part() && cause.may_jump())
      check_null_spaces(ahead.at(0), whole, slope);
    offset(1, whole);
    offset(1, slope);
    if (const Outcome outcome = check_finite(slope, Fault::non_finite_model); !outcome.ok()) {
      return text({"the model is finite, but not ", form_.describe(outcome.component)});
    }
    if (differentiates())
      static_cast<void>(
          this->linearise_for_solves(ahead.at(0), whole, slope, ahead.size == 0 ? 1 : ahead.size));
    return {};
  }

  Outcome solve_for_slope(const double& t, const double& step, Vector& whole,
                          Vector& slope) override {
    offset(-1, whole);
    y_ = whole.head(base_.size());
    slope_ = slope.head(base_.size());
    const Outcome outcome = base_.find_slope(t, step, y_, slope_);
    whole.head(base_.size()) = y_;
    if (outcome.ok()) follow(t, whole, slope);
    offset(1, whole);
    offset(1, slope);
    return outcome;
  }

  Outcome differentiate(const double& t, const Vector& whole, const Vector& slope,
                        const double& step, bool needs_matrices) override {
    y_ = whole.head(base_.size());
    slope_ = slope.head(base_.size());
    are_repeated_ = false;
    return base_.linearise(t, y_, slope_, step,
                           needs_matrices || is_side_by_side_ || !base_.has_jacobian());
  }

  [[nodiscard]] bool differentiates() const override { return base_.differentiates(); }
  [[nodiscard]] const Matrix& jacobian() const override { return repeat_matrices().first; }
  [[nodiscard]] const Matrix& mass() const override { return repeat_matrices().second; }
  [[nodiscard]] JacobianReport jacobian_report() const override {
    JacobianReport report = base_.jacobian_report();
    report.is_exact = false;
    report.calls /= static_cast<double>(1 + tangents_.count);
    return report;
  }
  bool differentiate_in_time(const double& /*t*/, const Vector& /*y*/, const Vector& /*slope*/,
                             Vector& /*derivative*/) override {
    return false;
  }

  void multiply_by_mass(const Vector& x, Vector& result) override {
    set_zero(result);
    for_each_entry(base_.mass(), [&](Index row, Index column, double entry) {
      result.data()[row] += entry * x.data()[column];
      for (Index direction = 0; direction < tangents_.count; ++direction)
        result.data()[tangents_.place(row, direction)] +=
            entry * x.data()[tangents_.place(column, direction)];
    });
  }

  ShiftedSolver<Vector, double>& real_solver(std::size_t number) override {
    return solver_in(real_solvers_, number);
  }
  ShiftedSolver<Vector, Complex>& complex_solver(std::size_t number) override {
    return solver_in(complex_solvers_, number);
  }
  Outcome project(const Step<double>& /*step*/, const typename Base::Constraints& /*constraints*/,
                  Vector& /*y*/) override {
    return {};
  }

 private:
  void repeat(const Matrix& block, Matrix& whole) const {
    whole.resize(this->size(), this->size());
    whole.resizeNonZeros(block.nonZeros() * (1 + tangents_.count));
    int filled = 0;
    for (Index column = 0; column < this->size(); ++column) {
      const Index place = column - base_.size();
      const Index direction = place % tangents_.count;
      for_each_in_column(block, place < 0 ? column : place / tangents_.count,
                         [&](Index row, double entry) {
                           whole.innerIndexPtr()[filled] =
                               static_cast<int>(place < 0 ? row : tangents_.place(row, direction));
                           whole.valuePtr()[filled++] = entry;
                         });
      whole.outerIndexPtr()[column + 1] = filled;
    }
  }

  /// Only for the first step, and for stages that cannot be solved otherwise.
  const std::pair<Matrix, Matrix>& repeat_matrices() const {
    if (std::exchange(are_repeated_, true)) return repeated_;
    repeat(base_.jacobian(), repeated_.first);
    if (!this->is_plain()) repeat(base_.mass(), repeated_.second);
    return repeated_;
  }

  template <ScalarNumber Number>
  BlockSolver<Number>& solver_in(std::deque<BlockSolver<Number>>& solvers, std::size_t number) {
    if (number == solvers.size())
      solvers.emplace_back(base_, number, tangents_.count, is_side_by_side_);
    return solvers[number];
  }

  /// Gives the tangents their slopes and algebraic parts, at the consistent `y_` and `slope_`.
  void follow(double t, Vector& whole, Vector& slope) {
    if (this->is_plain()) return tangents_.evaluate(t, whole, whole, slope);
    const Index size = base_.size();
    constraints_.renew(base_, t, y_, slope_, false);
    set_zero(slope);
    slope.head(size) = slope_;
    whole_.resize(whole.size());
    Vector algebraic(size);
    refine(base_, t, [&] {
      tangents_.evaluate(t, whole, slope, whole_);
      for (Index direction = 0; direction < tangents_.count; ++direction) {
        for (Index row = 0; row < size; ++row) part_[row] = whole_[tangents_.place(row, direction)];
        constraints_.factors.solve(part_);
        multiply(constraints_.splitting.algebraic(), part_, algebraic);
        for (Index row = 0; row < size; ++row) {
          const Index place = tangents_.place(row, direction);
          whole[place] += algebraic[row];
          slope[place] += part_[row] - algebraic[row];
          whole_[place] = part_[row];
        }
      }
      const Index count = whole.size() - size;
      return whole_.tail(count).norm() / (whole.tail(count).norm() + slope.tail(count).norm() +
                                          std::numeric_limits<double>::min());
    });
  }

  /// A consistent start keeps M y. If M's null spaces move, what it keeps has no derivative.
  void check_null_spaces(double t, const Vector& whole, const Vector& slope) {
    const Index size = base_.size();
    const auto& splitting = constraints_.splitting;
    Vector push(size);
    for (Index row = 0; row < size; ++row)
      push[row] = pseudo_random(row) * (1 + std::abs(slope[row]));
    Vector before(whole.size());
    tangents_.evaluate(t, whole, slope, before);
    const auto response = [&](const Vector& change) {
      whole_slope_ = slope;
      whole_slope_.head(size) += change;
      tangents_.evaluate(t, whole, whole_slope_, whole_);
      return Vector(whole_ - before);
    };
    const Vector to_all = response(push);
    const Vector to_algebraic = response(splitting.algebraic() * push);
    const Vector terms =
        base_.mass().cwiseAbs() * push + base_.jacobian().cwiseAbs() * y_.cwiseAbs();
    for (Index direction = 0; direction < tangents_.count; ++direction) {
      const auto along = Eigen::seqN(tangents_.place(0, direction), size, tangents_.count);
      const Vector allowed = 1e-8 * (terms + to_all(along).cwiseAbs() +
                                     base_.jacobian().cwiseAbs() * Vector(whole(along).cwiseAbs()));
      const Vector in_constraints = splitting.constraints() * Vector(to_all(along));
      if ((to_algebraic(along).cwiseAbs() - allowed).maxCoeff() > 0 ||
          (in_constraints.cwiseAbs() - splitting.constraints().cwiseAbs() * allowed).maxCoeff() >
              0) {
        fail_derivatives(
            Status::unsuitable_problem, t,
            {"the null spaces of the mass matrix move with the parameters or the state. Write the "
             "algebraic equations and unknowns apart from the others"});
      }
    }
  }

  Base& base_;
  Tangents<Vector>& tangents_;
  Form<Vector>& form_;
  bool is_offset_;
  bool is_side_by_side_;
  LinearisedConstraints<Vector> constraints_;
  std::deque<BlockSolver<double>> real_solvers_;
  std::deque<BlockSolver<Complex>> complex_solvers_;
  Vector y_;
  Vector slope_;
  Vector part_;
  Vector whole_;
  Vector whole_slope_;
  mutable std::pair<Matrix, Matrix> repeated_;
  mutable bool are_repeated_ = false;
};

}  // namespace marcher::detail
