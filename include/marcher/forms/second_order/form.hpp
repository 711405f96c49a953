#pragma once

#include <vector>

#include <marcher/forms/second_order/constraints.hpp>
#include <marcher/forms/second_order/inertia.hpp>
#include <marcher/forms/second_order/lagrangian_term.hpp>
#include <marcher/forms/second_order/potential_energy.hpp>
#include <marcher/forms/second_order/supports.hpp>

namespace marcher::detail {

template <class Model>
concept HasDamping = requires(Model& model) {
  model.damping();
};

template <class Model>
concept SumsLagrangian = IsSum<decltype(Model::lagrangian)>;

template <class Model, class Vector>
concept StatesLagrangian = SumsLagrangian<Model> || HasLagrangian<Model, Vector>;

/// d/dt dL/dv - dL/dq = f, where f is the model's `force` and loads, less `damping()` times v.
/// L is v M v / 2 less the potential energy, or the model's `lagrangian`, or both if that is the
/// sum of its elements. Every method of mechanics reads either form through this class.
template <class Problem, StateVector Half, bool IsLagrangian = false>
class SecondOrderForm {
 public:
  using Vector = Half;
  using Model = std::remove_const_t<ModelOf<Problem>>;
  /// The source of mass and potential energy. Beside a `lagrangian` those may be its helpers.
  using Parts = std::conditional_t<!IsLagrangian || SumsLagrangian<Model>, Model, Unused>;
  using Scalar = ScalarOf<Vector>;
  using Real = RealOf<Scalar>;
  using Time = TimeOf<Scalar>;
  using Matrix = MatrixFor<Vector, is_small_vector<Vector>>;

  static constexpr bool is_lagrangian = IsLagrangian;
  static constexpr bool is_structure = AnyStructure<Parts>;
  static constexpr bool has_force = HasForce<Model, Time, Vector>;
  static constexpr bool has_potential = HasPotential<Parts, Vector>;
  static constexpr bool has_elements = HasElements<Parts>;
  static constexpr bool has_damping = HasDamping<Model>;
  static constexpr bool has_lumped_mass = Inertia<Parts, Vector>::is_lumped;
  static constexpr bool may_be_massless = IsLagrangian || HasMass<Model>;
  static constexpr bool depends_on_velocity = HasVelocityForce<Model, Time, Vector> || has_damping;
  static constexpr bool is_driven = Supports<Model, Vector>::is_driven;
  static constexpr bool is_constrained = HasConstraints<Model, Vector>;
  static constexpr bool is_opaque = is_differenced<Problem>;
  /// The number of constraints, or Eigen::Dynamic.
  static constexpr int fixed_constraints =
      decltype(std::declval<Constraints<Model, Vector>>().values(
          {}, std::declval<Vector>()))::RowsAtCompileTime;

  /// Whether `force`, and the gradient of the potential, can be had in this scalar.
  template <class Number>
  static constexpr bool force_takes =
      std::same_as<Number, Scalar> ||
      (!is_opaque && (!has_force || HasForce<Model, Time, Rebound<Vector, Number>>));
  template <class Number>
  static constexpr bool potential_takes() {
    if constexpr (std::same_as<Number, Scalar> || is_opaque || !has_potential) {
      return std::same_as<Number, Scalar> || !is_opaque;
    } else {
      return Differentiable<PotentialMember, Model, Rebound<Vector, Number>>;
    }
  }
  template <class Number>
  static constexpr bool takes() {
    return force_takes<Number> && potential_takes<Number>();
  }

  /// Whether equations in these unknowns get their tangent from dual numbers.
  template <StateVector Unknowns>
  static constexpr bool is_automatic() {
    if constexpr (!IsLagrangian && (HasMemberNamed<Model, member::jacobian> ||
                                    HasMemberNamed<Model, member::potential_hessian>)) {
      return false;
    } else {
      return takes<Dual<Scalar, is_small_vector<Unknowns> ? Unknowns::RowsAtCompileTime
                                                          : sparse_directions>>();
    }
  }

  SecondOrderForm(Problem problem, Index size) : problem_(std::move(problem)), size_(size) {}

  /// Reads the members that a change of parameters may have altered.
  void refresh() {
    supports_.read(model(), size_);
    inertia_.read(parts(), size_, IsLagrangian ? 0 : 1);
    if constexpr (has_damping)
      damping_ = import_matrix<Matrix>(model().damping(), size_, "damping()");
    if constexpr (is_structure)
      stiffness_ = import_matrix<Matrix>(model().stiffness(), size_, "stiffness()");
  }

  /// After `refresh`, counts the constraints and finds the massless unknowns near a state.
  void classify(const Time& t, const Vector& q, const Vector& v) {
    if constexpr (is_constrained) {
      constraint_count_ = constraints().values(static_cast<Real>(t), q).size();
      grain_ = constraints().find_grain(t, q);
    }
    if constexpr (!IsLagrangian) {
      is_mass_regular_ = inertia_.factor(supports_);
      if (!is_mass_regular_ && !is_constrained) refuse({"the mass matrix is singular"});
    }
    if constexpr (may_be_massless) find_massless(t, q, v);
  }

  [[nodiscard]] Problem& problem() { return problem_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Model& model() const { return model_of(problem_); }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] Index constraint_count() const { return constraint_count_; }
  /// Positions that are closer than this may look the same to the constraints.
  [[nodiscard]] const Real& grain() const { return grain_; }
  [[nodiscard]] const Inertia<Parts, Vector>& inertia() const { return inertia_; }
  [[nodiscard]] const Supports<Model, Vector>& supports() const { return supports_; }
  [[nodiscard]] const std::vector<Index>& prescribed() const { return supports_.prescribed(); }
  [[nodiscard]] const Matrix& damping() const { return damping_; }
  [[nodiscard]] const Scratch& scratch() const { return scratch_; }
  [[nodiscard]] PotentialEnergy<Parts, Vector, IsLagrangian> potential() const {
    return {parts(), stiffness_, scratch_};
  }
  [[nodiscard]] Constraints<Model, Vector> constraints() const {
    return {model(), partials_, scratch_};
  }

  /// The free unknowns that have no inertia, and that no constraint ties to others.
  [[nodiscard]] const std::vector<Index>& massless() const { return massless_; }
  [[nodiscard]] bool is_massless(Index unknown) const {
    return may_be_massless && is_massless_.data()[unknown] != 0;
  }
  /// Whether every free unknown has an acceleration without the constraints.
  [[nodiscard]] bool is_mass_regular() const { return is_mass_regular_; }

  template <StateVector State>
  void prescribe(const Time& t, State& q, State& v, State& a) const {
    supports_.prescribe(model(), t, q, v, a);
  }

  /// `force` and the loads.
  template <StateVector State>
  void given_force(const Time& t, const State& q, const State& v, State& f) const {
    call_force(model(), t, q, v, f);
    if constexpr (is_structure) model().add_loads_to(static_cast<double>(t), f);
  }

  /// The forces that have no potential.
  template <StateVector State>
  void applied_force(const Time& t, const State& q, const State& v, State& f) const {
    given_force(t, q, v, f);
    if constexpr (has_damping) add_product(damping_, -1, v, f);
  }

  /// Those with the forces of the potential energy.
  template <StateVector State>
  void force(const Time& t, const State& q, const State& v, State& f) const {
    applied_force(t, q, v, f);
    if constexpr (has_potential || has_elements || is_structure) {
      auto&& slope = borrow<State>(scratch_, size_);
      potential().gradient(q, slope);
      subtract_from(f, slope);
    }
  }

  /// The acceleration from the mass matrix, without any constraints. Sets the prescribed entries of
  /// q and v.
  template <StateVector State>
  void accelerate(const Time& t, State& q, State& v, State& a) const requires(!IsLagrangian) {
    if constexpr (is_driven) {
      auto&& given = borrow<State>(scratch_, size_);
      set_zero(given);
      prescribe(t, q, v, given);
      force(t, q, v, a);
      add_product(inertia_.matrix(), -1, given, a);
      inertia_.solve(a);
      add_to(a, given);
    } else {
      force(t, q, v, a);
      inertia_.solve(a);
    }
  }

  /// dL/dv.
  template <StateVector State>
  void momentum(const Time& t, const State& q, const State& v, State& p) const {
    auto&& unused = borrow<State>(scratch_, size_);
    set_zero(unused);
    add_momentum(static_cast<Real>(t), q, v, p, unused);
  }

  /// The same, and its rate dL/dq + f.
  template <StateVector State>
  void momentum(const Time& t, const State& q, const State& v, State& p, State& rate) const {
    force(t, q, v, rate);
    add_momentum(static_cast<Real>(t), q, v, p, rate);
  }

  /// d/dt dL/dv - dL/dq - f along a motion, which is M a - F for a constant mass.
  template <StateVector State>
  void imbalance(const Time& t, const State& q, const State& v, const State& a,
                 State& result) const {
    force(t, q, v, result);
    assign(result, Real(-1) * rows(result));
    add_product(inertia_.matrix(), 1, a, result);
    if constexpr (IsLagrangian) {
      using Rates = Rebound<Vector, Dual<ScalarOf<State>>>;
      auto&& path = borrow<Rates>(scratch_, size_);
      auto&& pace = borrow<Rates>(scratch_, size_);
      auto&& by_q = borrow<Rates>(scratch_, size_);
      auto&& by_v = borrow<Rates>(scratch_, size_);
      set_duals(q, v, path);
      set_duals(v, a, pace);
      set_zero(by_q);
      set_zero(by_v);
      add_terms(ScalarOf<Rates>::variable(static_cast<Real>(t)), path, pace, by_q, by_v);
      for (Index row = 0; row < size_; ++row)
        result[row] += by_v[row].derivative() - by_q[row].value();
    }
  }

  /// The gradients of the action of a straight step, taken at its middle t.
  template <StateVector State>
  void differentiate_action(const Time& t, const Real& h, const State& start, const State& shift,
                            State& by_start, State& by_shift) const {
    auto&& work = borrow<State>(scratch_, size_);
    assign(work, rows(start) + shift);
    potential().midpoint_gradients(start, work, by_start, by_shift);
    assign(by_shift, Real(-h / 2) * rows(by_shift));
    assign(by_start, by_shift - Real(h / 2) * rows(by_start));
    assign(work, Real(1 / h) * rows(shift));
    add_product(inertia_.matrix(), 1, work, by_shift);
    if constexpr (IsLagrangian) {
      terms().add(
          [&](const auto& term, auto&&... vectors) {
            term.differentiate_action(static_cast<Real>(t), h, vectors...);
          },
          by_start, by_shift, start, shift);
    }
  }

  /// The means of dL/dq and dL/dv along a line, as LagrangianTerm::average takes them.
  template <StateVector State>
  void average(const Averaging<Real>& averaging, const Time& t, const State& q0, const State& q1,
               const State& v0, const State& v1, const State& bend, State& by_q,
               State& by_v) const {
    auto&& velocity = borrow<State>(scratch_, size_);
    potential().gradient(averaging, q0, q1, by_q);
    assign(by_q, Real(-1) * rows(by_q));
    assign(velocity, Real(0.5) * (rows(v0) + v1) + bend);
    set_zero(by_v);
    add_product(inertia_.matrix(), 1, velocity, by_v);
    if constexpr (IsLagrangian) {
      terms().add(
          [&](const auto& term, auto&&... vectors) {
            term.average(averaging, static_cast<Real>(t), vectors...);
          },
          by_q, by_v, q0, q1, v0, v1, bend);
    }
  }

  /// v . dL/dv - L.
  [[nodiscard]] Scalar energy(const Time& t, const Vector& q, const Vector& v) const {
    Scalar sum = quadratic_form(inertia_.matrix(), v) / 2 + potential()(q);
    if constexpr (IsLagrangian) {
      auto by_q = zeros<Vector>(size_);
      Vector by_v = by_q;
      add_terms(static_cast<Real>(t), q, v, by_q, by_v);
      sum += dot(v, by_v) - terms().value(static_cast<Real>(t), q, v);
    }
    return sum;
  }

  /// Tells a model with data that depend on its path that it has arrived here.
  void arrive(const Time& t, const Vector& q, const Vector& v) {
    if constexpr (HasMotionHook<Model, Vector>) model_of(problem_).on_accepted_step(t, q, v);
  }

 private:
  static_assert(
      IsLagrangian || has_force || has_potential || has_elements || is_structure,
      "marcher: a problem that starts from a Motion is a callable (t, q, v, f), or has "
      "force(t, q, v, f), potential(q), elements(add) or lagrangian(q, v), as const members");
  static_assert(has_potential == HasPotential<const Parts, Vector> &&
                    has_damping == HasDamping<const Model> &&
                    HasMass<Parts> == HasMass<const Parts> &&
                    HasPrescribed<Model> == HasPrescribed<const Model>,
                "marcher: each of potential, mass, damping and prescribed must be a const member");
  static_assert(!has_potential || Differentiable<PotentialMember, Parts, Vector>,
                "marcher: potential(q) must be generic in its scalar, or come with "
                "potential_gradient(q, g)");
  static_assert(
      is_structure == AnyStructure<Model>,
      "marcher: a lagrangian would ignore the LinearStructure; make it the SumOfElements");

  [[nodiscard]] const Parts& parts() const {
    if constexpr (std::same_as<Parts, Model>) {
      return model();
    } else {
      static constexpr Unused nothing;
      return nothing;
    }
  }
  [[nodiscard]] LagrangianTerms<Model, Vector, SumsLagrangian<Model>> terms() const {
    return {model(), scratch_};
  }

  template <StateVector State>
  void add_terms(const auto& t, const State& q, const State& v, State& by_q, State& by_v) const {
    terms().add([&](const auto& term, auto&&... vectors) { term.differentiate(t, vectors...); },
                by_q, by_v, q, v);
  }

  template <StateVector State>
  void add_momentum(const Real& t, const State& q, const State& v, State& p, State& rate) const {
    set_zero(p);
    add_product(inertia_.matrix(), 1, v, p);
    if constexpr (IsLagrangian) add_terms(t, q, v, rate, p);
  }

  /// A momentum or a normal may vanish by accident, so they are also taken at an arbitrary point
  /// nearby.
  void find_massless(const Time& t, const Vector& q, const Vector& v) {
    const auto moved = [](Vector x, Index key) {
      for (Index row = 0; row < x.size(); ++row) {
        x[row] += static_cast<Real>(pseudo_random(2 * row + key) / 1024) *
                  (x[row] == 0 ? Real(1) : magnitude(x[row]));
      }
      return x;
    };
    Vector here = inertia_.diagonal();
    Vector nearby = here;
    if constexpr (IsLagrangian) {
      momentum(t, q, v, here);
      momentum(t, moved(q, 0), moved(v, 1), nearby);
    }
    is_massless_.resize(size_);
    for (Index row = 0; row < size_; ++row) {
      is_massless_[row] = here[row] == 0 && nearby[row] == 0 && supports_.is_free(row) ? 1 : 0;
    }
    massless_.clear();
    if (std::ranges::count(is_massless_, 1) == 0) return;
    is_mass_regular_ = false;
    constraints().list_normals(t, moved(q, 0), [&](Index, Index unknown, const Scalar& entry) {
      if (entry != 0) is_massless_[unknown] = 0;
    });
    for (Index row = 0; row < size_; ++row) {
      if (is_massless(row)) massless_.push_back(row);
    }
  }

  Problem problem_;
  Index size_;
  Index constraint_count_ = 0;
  Real grain_ = 0;
  Supports<Model, Vector> supports_;
  Inertia<Parts, Vector> inertia_;
  Matrix damping_ = zero_matrix<Matrix>(size_);
  Matrix stiffness_ = zero_matrix<Matrix>(size_);
  std::vector<Index> massless_;
  Eigen::VectorXi is_massless_;
  bool is_mass_regular_ = true;
  Partials partials_;
  Scratch scratch_;
};

}  // namespace marcher::detail
