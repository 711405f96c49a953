#pragma once

// The seam between any model and the engine. Both general forms read G(t, y, y') = 0, with
// G = f - M y' or G = -F, and dG = J dy - M dy'.

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include <marcher/core/bounds.hpp>
#include <marcher/core/costs.hpp>
#include <marcher/problem/form.hpp>
#include <marcher/problem/linearisation.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher::detail {

/// What the stages of a step ask of their system. It is all that lanes have.
template <class System, class Vector = typename System::Vector>
concept AnySystem = requires(System& system, const typename System::Time& t,
                             const typename System::Real& step, Vector& y) {
  system.norm().across(y, y, y);
  system.rhs(t, y, y);
  { system.find_slope(t, step, y, y) } -> std::same_as<Outcome>;
  { system.linearise_for_solves(t, y, y, step) } -> std::same_as<Outcome>;
  { system.times_mass(y) } -> std::same_as<const Vector&>;
  { system.stats() } -> std::same_as<Stats&>;
};

enum class Kind : std::uint8_t { ode, mass_matrix, implicit };

/// Factors that make the equations comparable, so that pivots do not depend on their units.
template <StateVector Vector, RealNumber Real>
void scale_rows(const auto& system, const Vector& y, const Real& step,
                RealVectorOf<Vector>& scale) {
  std::fill_n(scale.data(), y.size(), std::numeric_limits<Real>::min() / epsilon<Real>());
  const Real rate = 1 / magnitude(step);
  const auto& jacobian = system.jacobian();
  const auto& mass = system.mass();
  for (Index column = 0; column < y.size(); ++column) {
    const Real unit = system.norm().tolerance(column, primal(y[column]));
    for_each_in_column(jacobian, column, [&](Index row, const auto& entry) {
      scale.data()[row] += magnitude(entry) * unit;
    });
    for_each_in_column(mass, column, [&](Index row, const auto& entry) {
      scale.data()[row] += magnitude(entry) * (unit * rate);
    });
  }
  set_rows(rows(scale), [&](Index row) { return reciprocal(scale.data()[row]); });
}

/// The same for y' = f, where each equation has the unit of its unknown. The factors are kept in a
/// range whose squares do not overflow.
template <StateVector Vector>
void scale_plain_rows(const Norm<Vector>& norm, const Vector& y, RealVectorOf<Vector>& scale) {
  using std::max;
  using Real = RealOf<typename Vector::Scalar>;
  set_rows(rows(scale), [&](Index row) { return norm.tolerance(row, primal(y.data()[row])); });
  const Real sum = sum_rows<Real>(rows(scale), [&](Index row) { return scale.data()[row]; });
  const Real least = sum * epsilon<ConstantOf<Real>>() * epsilon<ConstantOf<Real>>();
  set_rows(rows(scale), [&](Index row) -> Real { return sum / max(scale.data()[row], least); });
}

/// The equations as the steppers see them, built on the members that VirtualSystem lists. `Self`
/// has those: as virtual ones, or inline if the state is `Small`.
template <class Self, StateVector StateType, bool Small>
class Equations : public Context<StateType> {
 public:
  using Vector = StateType;
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  using Matrix = MatrixFor<Vector, Small>;
  /// The type for which steppers and the driver are compiled.
  using Interface = Self;
  static constexpr bool is_small = Small;

  [[nodiscard]] Index size() const { return size_; }
  /// Whether y' = f(t, y), with no matrix in front.
  [[nodiscard]] bool is_plain() const { return self().kind() == Kind::ode; }
  [[nodiscard]] bool is_implicit() const { return self().kind() == Kind::implicit; }
  [[nodiscard]] bool has_algebraic_part() const { return !is_plain() && is_singular_; }
  /// The highest index that the model declares.
  [[nodiscard]] int index() const { return index_; }
  void set_singular(bool is_singular) { is_singular_ = is_singular; }
  void set_indices(std::vector<int> indices);
  /// Where the model is not finite, it is asked again with the state clipped to these.
  [[nodiscard]] const Bounds& bounds() const { return bounds_; }
  void add_bound(const Bound& bound) { bounds_.push_back(bound); }
  /// Whether the model has ever returned a value that is not finite.
  [[nodiscard]] bool has_left_domain() const { return has_left_domain_; }

  /// f(t, y) of the first-order form.
  [[gnu::always_inline]] void rhs(const Time& t, const Vector& y, Vector& f) { call(t, y, y, f); }

  /// G(t, y, y').
  [[gnu::always_inline]] Outcome residual(const Time& t, const Vector& y, const Vector& slope,
                                          Vector& result) {
    const Outcome outcome = checked_call(t, y, slope, result);
    if (is_implicit()) {
      assign(result, Real(-1) * rows(result));
    } else {
      subtract_from(result, times_mass(slope));
    }
    return outcome;
  }

  /// f(t, y) or F(t, y, y'), with a verdict.
  [[gnu::always_inline]] Outcome checked_call(const Time& t, const Vector& y, const Vector& slope,
                                              Vector& result) {
    call(t, y, slope, result);
    const Outcome outcome = this->norm().check_finite(result, Fault::non_finite_model);
    has_left_domain_ = has_left_domain_ || !outcome.ok();
    return outcome;
  }

  /// M x, valid until the next call.
  [[gnu::always_inline]] const Vector& times_mass(const Vector& x) {
    if (is_plain()) return x;
    self().multiply_by_mass(x, work_);
    return work_;
  }

  /// Finds the slope at (t, y), and moves the algebraic unknowns of y onto the constraints.
  /// For an ODE nothing is checked, and NaN passes into the slope.
  [[gnu::always_inline]] Outcome find_slope(const Time& t, const Real& step, Vector& y,
                                            Vector& slope) {
    if (!is_plain()) return self().solve_for_slope(t, step, y, slope);
    rhs(t, y, slope);
    return {};
  }

  /// Renews J, and M of the implicit form, for steps of about the given length.
  Outcome linearise(const Time& t, const Vector& y, const Vector& slope, const Real& step,
                    bool needs_matrices = true) {
    ++this->stats().jacobians;
    ++jacobian_version_;
    discard_jacobian();
    Outcome outcome = self().differentiate(t, y, slope, step, needs_matrices);
    if (!outcome.ok() && !bounds_.empty()) [[unlikely]] {
      clipped_ = y;
      clip(clipped_, bounds_);
      outcome = self().differentiate(t, clipped_, slope, step, needs_matrices);
    }
    if (outcome.ok()) jacobian_age_ = 0;
    if (std::has_single_bit(static_cast<std::uint64_t>(jacobian_version_))) weigh_model();
    return outcome;
  }

  /// The same for a caller that only solves with an IterationMatrix.
  Outcome linearise_for_solves(const Time& t, const Vector& y, const Vector& slope,
                               const Real& step) {
    return linearise(t, y, slope, step, false);
  }

  [[nodiscard]] const RealVectorOf<Vector>& row_scale() const { return row_scale_; }
  /// They are known once a stepper has a Jacobian and a matrix.
  [[nodiscard]] const Costs& costs() const { return costs_; }
  void set_linear_costs(const LinearCosts& costs) { static_cast<LinearCosts&>(costs_) = costs; }
  /// Tells one Jacobian from the next.
  [[nodiscard]] std::int64_t jacobian_version() const { return jacobian_version_; }
  /// The steps accepted since the last `linearise`.
  [[nodiscard]] int jacobian_age() const { return jacobian_age_; }
  [[nodiscard]] bool has_jacobian() const { return jacobian_age_ < unusable; }
  void age_jacobian() { jacobian_age_ = std::min(jacobian_age_ + 1, unusable); }
  void discard_jacobian() { jacobian_age_ = unusable; }
  /// How often the Jacobian at the start of a step has not served all of it.
  [[nodiscard]] std::int64_t misfits() const { return misfits_; }
  void note_misfit() { ++misfits_; }

 protected:
  Equations(Kind kind, Index size, const Tolerance& rtol, const Tolerance& atol,
            const Bounds& bounds);

  /// Until a Jacobian tells better.
  void guess_costs() {
    set_model_costs(4 * size_, 5);
    if (Small) set_linear_costs(dense_costs(static_cast<double>(size_)));
  }

  void renew_row_scale(const Vector& y, const Real& step) {
    if (is_plain()) return scale_plain_rows(this->norm(), y, row_scale_);
    scale_rows(self(), y, step, row_scale_);
  }

 private:
  static constexpr int unusable = 1 << 20;

  [[nodiscard]] Self& self() { return static_cast<Self&>(*this); }
  [[nodiscard]] const Self& self() const { return static_cast<const Self&>(*this); }

  [[gnu::always_inline]] void call(const Time& t, const Vector& y, const Vector& slope,
                                   Vector& result) {
    ++this->stats().evaluations;
    self().evaluate(t, y, slope, result);
    if (Vector::RowsAtCompileTime == Eigen::Dynamic && result.size() != size_) [[unlikely]] {
      refuse_size(result);
    }
    if (!bounds_.empty() && !all_finite(result)) [[unlikely]] {
      call_clipped(t, y, slope, result);
    }
  }

  [[gnu::noinline]] void weigh_model() {
    const auto all = entries(self().jacobian());
    const auto count = std::count_if(all.data, all.data + all.size(),
                                     [](const Scalar& entry) { return !is_zero(entry); });
    set_model_costs(all.size() == 0 ? 5 * size_ : count, self().jacobian_report().calls);
  }

  /// All processes take the figures of the busiest, and so make the same choices.
  void set_model_costs(Index entries, double calls) {
    const auto most = [&](auto value) {
      return this->norm().in_whole(static_cast<double>(value)).value;
    };
    const double size = most(size_);
    const double count = most(entries);
    costs_.set_model(size, count, most(calls));
  }

  [[gnu::noinline]] void refuse_size(Vector& result) const {
    const Index given = result.size();
    result = zeros<Vector>(size_);
    refuse({"the model gave a result of size ", given, ", but the state has size ", size_});
  }

  [[gnu::noinline]] void call_clipped(const Time& t, const Vector& y, const Vector& slope,
                                      Vector& result) {
    clipped_ = y;
    clip(clipped_, bounds_);
    ++this->stats().evaluations;
    self().evaluate(t, clipped_, slope, result);
  }

  Index size_;
  Vector work_;
  Vector clipped_;
  RealVectorOf<Vector> row_scale_;
  Bounds bounds_;
  Costs costs_;
  std::int64_t jacobian_version_ = 0;
  std::int64_t misfits_ = 0;
  int jacobian_age_ = unusable;
  int index_ = 1;
  bool is_singular_ = false;
  bool has_left_domain_ = false;
};

template <class Self, StateVector StateType, bool Small>
Equations<Self, StateType, Small>::Equations(Kind kind, Index size, const Tolerance& rtol,
                                             const Tolerance& atol, const Bounds& bounds)
    : Context<Vector>(rtol, atol, size),
      size_(size),
      work_(zeros<Vector>(kind == Kind::ode && Vector::RowsAtCompileTime < 0 ? 0 : size)),
      clipped_(bounds.empty() ? work_ : zeros<Vector>(size)),
      row_scale_(filled<RealVectorOf<Vector>>(size, 1)),
      bounds_(bounds) {
  guess_costs();
}

template <class Self, StateVector StateType, bool Small>
void Equations<Self, StateType, Small>::set_indices(std::vector<int> indices) {
  index_ = *std::max_element(indices.begin(), indices.end());
  if (index_ == 1) indices.clear();
  this->norm().set_indices(std::move(indices));
}

template <StateVector Vector>
class VirtualSystem;

/// Solves with W = alpha M - J. `Number` is the state's scalar, or a complex number made of it.
template <StateVector Vector, class Number>
struct ShiftedSolver {
  virtual ~ShiftedSolver() = default;
  /// Sizes all storage by the present Jacobian, so that steps allocate nothing.
  virtual void prepare(VirtualSystem<Vector>& system) = 0;
  /// Returns false if W is singular.
  virtual bool factor(VirtualSystem<Vector>& system, const Number& alpha) = 0;
  /// A failure leaves NaN, which every caller looks for.
  virtual void solve(VirtualSystem<Vector>& system, Rebound<Vector, Number>& x) = 0;
};

/// The equations of any model that is not small, called indirectly. The engine is compiled for this
/// type, and so only once for each type of state.
template <StateVector Vector>
class VirtualSystem : public Equations<VirtualSystem<Vector>, Vector, false>,
                      public AnyModel<Vector> {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  using Matrix = Eigen::SparseMatrix<Scalar>;
  using Complex = std::complex<Scalar>;

  [[nodiscard]] Kind kind() const { return kind_; }
  virtual Form<Vector>& form() = 0;
  /// Reads the mass matrix and the indices, which a change of parameters may have altered.
  virtual void refresh() = 0;
  /// Makes y and its slope consistent at the start of `ahead`. On failure y is left as it was.
  virtual Diagnosis make_consistent(const Step<Time>& ahead, Initialisation mode, Transition cause,
                                    Vector& y, Vector& slope) = 0;

  [[nodiscard]] virtual bool differentiates() const = 0;
  [[nodiscard]] virtual const Matrix& jacobian() const = 0;
  [[nodiscard]] virtual const Matrix& mass() const = 0;
  [[nodiscard]] virtual JacobianReport jacobian_report() const = 0;
  /// df/dt or dF/dt by dual numbers. Returns false if the model takes no dual time.
  virtual bool differentiate_in_time(const Time& t, const Vector& y, const Vector& slope,
                                     Vector& derivative) = 0;

  /// The system keeps the solvers, since only it knows their type. Each is made when it is first
  /// asked for, and they are numbered from 0.
  virtual ShiftedSolver<Vector, Scalar>& real_solver(std::size_t number) = 0;
  virtual ShiftedSolver<Vector, Complex>& complex_solver(std::size_t number) = 0;
  /// The same with no indirect call after the first.
  template <class Number>
  [[gnu::always_inline]] ShiftedSolver<Vector, Number>& solver(std::size_t number) {
    auto& known = std::get<std::size_t{is_complex<Number>}>(known_.solvers);
    if (number < known.size() && known[number] != nullptr) [[likely]]
      return *known[number];
    ShiftedSolver<Vector, Number>* found = nullptr;
    if constexpr (is_complex<Number>) {
      found = &complex_solver(number);
    } else {
      found = &real_solver(number);
    }
    if (number < known.size()) known[number] = found;
    return *found;
  }
  std::size_t reserve_solver(bool is_complex) { return reserved_[is_complex ? 1 : 0]++; }
  /// Has the next stepper share the solvers of the last. Each factors anew when it restarts.
  void share_solvers() { reserved_[0] = reserved_[1] = 0; }

  // What Equations builds on.
  virtual void multiply_by_mass(const Vector& x, Vector& result) = 0;
  virtual Outcome solve_for_slope(const Time& t, const Real& step, Vector& y, Vector& slope) = 0;
  virtual Outcome differentiate(const Time& t, const Vector& y, const Vector& slope,
                                const Real& step, bool needs_matrices) = 0;

 protected:
  VirtualSystem(Kind kind, const auto&... arguments)
      : Equations<VirtualSystem, Vector, false>(kind, arguments...), kind_(kind) {}

 private:
  /// A copy has solvers of its own.
  struct Known {
    Known() = default;
    Known(const Known& /*other*/) noexcept {}
    Known& operator=(Known /*other*/) noexcept { return solvers = {}, *this; }
    ~Known() = default;
    std::pair<std::array<ShiftedSolver<Vector, Scalar>*, 2>,
              std::array<ShiftedSolver<Vector, Complex>*, 3>>
        solvers{};
  };

  Known known_;
  Kind kind_;
  std::size_t reserved_[2]{};
};

}  // namespace marcher::detail
