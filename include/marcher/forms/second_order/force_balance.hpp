#pragma once

#include <utility>

#include <marcher/forms/second_order/form.hpp>
#include <marcher/nonlinear/root_finder.hpp>
#include <marcher/problem/linearisation.hpp>

namespace marcher::detail {

/// Lets SuppliedJacobian see a `potential_hessian`.
template <class Model>
struct HessianAsJacobian {
  void jacobian(const auto& /*t*/, const auto& q, auto& matrix) const requires
      requires(Model& model) {
    model.potential_hessian(q, matrix);
  };
};

/// The balance of forces M a = F(t, q, v) in N unknowns x, of which q, v and a are linear
/// functions. If `Discrete`, the potential acts by its discrete gradient between `from` and q, and
/// the other forces are taken half way. The prescribed entries of x stay zero.
template <class Form, bool Discrete = false>
class ForceBalance {
 public:
  using Vector = typename Form::Vector;
  using Real = typename Form::Real;
  using Time = typename Form::Time;

  struct Line {
    Vector base;
    Real rate = 0;

    template <StateVector State>
    void evaluate(const State& at, State& value) const {
      assign(value, rate * rows(at) + base);
    }
  };

  explicit ForceBalance(const Form& mechanics)
      : x(zeros<Vector>(mechanics.size())),
        rest(x),
        from(x),
        load(x),
        q{x},
        v{x},
        a{x},
        finder_(x.size(), chooser_of(mechanics.model())),
        force_tangent_(x.size()),
        potential_tangent_(x.size()) {
    if constexpr (DeclaresPattern<Model> && !is_small) {
      const IndexLists pattern = declared_pattern(mechanics.model(), x.size());
      if constexpr (gives_jacobian) force_tangent_.declare(pattern);
      if constexpr (gives_hessian) potential_tangent_.declare(pattern);
    }
  }

  void forget() { finder_.forget(); }

  /// Solves from the guess in x, or failing that from `rest`.
  Outcome solve(const Form& mechanics, const Time& t, Stats& stats,
                const Averaging<Real>* averaging = nullptr) {
    if (a.rate != 0) finder_.follow(static_cast<double>(a.rate));
    for (const Index unknown : mechanics.inertia().prescribed()) x[unknown] = rest[unknown] = 0;
    const Equations equations{*this, mechanics, t, averaging};
    return finder_.solve([&](const Vector& at, Vector& result) { equations.residual(at, result); },
                         [&](const Vector& at, auto&& add) {
                           mechanics.inertia().restrict_to_free(
                               [&](auto&& keep) { equations.list(at, keep); }, add);
                         },
                         q.base, rest, x, stats);
  }

  Vector x;
  Vector rest;
  Vector from;
  Vector load;  ///< a constant force on top of F
  Line q;
  Line v;
  Line a;

 private:
  using Model = typename Form::Model;
  using Scalar = ScalarOf<Vector>;
  static constexpr bool is_small = is_small_vector<Vector>;
  using Number = Dual<Scalar, is_small ? Vector::RowsAtCompileTime : sparse_directions>;

  template <class Source>
  using Supplied =
      std::conditional_t<is_small, SmallSuppliedJacobian<Vector>, SuppliedJacobian<Source, Vector>>;

  static constexpr bool gives_jacobian = GivesTangent<Model, Vector>;
  static constexpr bool gives_hessian =
      GivesTangent<HessianAsJacobian<Model>, Vector> && !HasInvariants<Model, Vector>;
  /// Whether the elements are differenced together with the potential.
  static constexpr bool is_lumped = Form::is_opaque && !gives_hessian;

  struct Equations {
    ForceBalance& balance;
    const Form& mechanics;
    const Time& t;
    const Averaging<Real>* averaging;

    /// Calls use(q, v) with the point at which the applied forces act.
    template <StateVector State>
    void at_forces(const State& at, auto&& use) const {
      auto&& position = borrow<State>(mechanics.scratch(), at.size());
      auto&& velocity = borrow<State>(mechanics.scratch(), at.size());
      balance.q.evaluate(at, position);
      balance.v.evaluate(at, velocity);
      if constexpr (Discrete) assign(position, Real(0.5) * (rows(position) + balance.from));
      use(std::as_const(position), std::as_const(velocity));
    }

    /// The gradient of the whole potential energy, or of the part that is not in elements.
    template <bool Whole, StateVector State>
    void gradient(const State& at, State& result) const {
      auto&& end = borrow<State>(mechanics.scratch(), at.size());
      balance.q.evaluate(at, end);
      const auto take = [&](const auto&... arguments) {
        if constexpr (Whole) {
          mechanics.gradient(arguments..., result);
        } else {
          mechanics.potential().gradient(arguments..., result);
        }
      };
      if constexpr (Discrete) {
        auto&& start = borrow<State>(mechanics.scratch(), at.size());
        lift(balance.from, start);
        take(*averaging, start, end);
      } else {
        take(end);
      }
    }

    void residual(const Vector& at, Vector& result) const {
      auto&& work = borrow<Vector>(mechanics.scratch(), at.size());
      gradient<true>(at, result);
      at_forces(at, [&](const Vector& position, const Vector& velocity) {
        mechanics.applied_force(t, position, velocity, work);
      });
      assign(result, rows(result) - work - balance.load);
      balance.a.evaluate(at, work);
      add_product(mechanics.inertia().matrix(), 1, work, result);
      for (const Index unknown : mechanics.inertia().prescribed()) result[unknown] = at[unknown];
    }

    void list(const Vector& at, auto&& add) const {
      list_entries(mechanics.inertia().matrix(), balance.a.rate, add);
      if constexpr (Form::has_damping) list_entries(mechanics.damping(), balance.v.rate, add);
      auto&& end = borrow<Vector>(mechanics.scratch(), at.size());
      balance.q.evaluate(at, end);
      if constexpr (Form::has_force) list_force(at, end, add);
      if constexpr (gives_hessian) {
        at_forces(at, [&](const Vector& position, const Vector& /*velocity*/) {
          balance.potential_tangent_.evaluate(
              [&](auto& matrix) { mechanics.model().potential_hessian(position, matrix); });
        });
        list_entries(balance.potential_tangent_.matrix(), position_rate(), add);
      } else if constexpr (Form::has_potential || (is_lumped && HasElements<Model>)) {
        balance.potential_tangent_.list(
            [&](const auto& point, auto& result) { gradient<is_lumped>(point, result); }, at, end,
            add);
      }
      if constexpr (!is_lumped) list_elements(end, add);
    }

    [[nodiscard]] Real position_rate() const {
      return Discrete ? Real(balance.q.rate / 2) : balance.q.rate;
    }

    void list_force(const Vector& at, const Vector& scale, auto&& add) const {
      if constexpr (gives_jacobian) {
        // The model gives dF/dq + alpha dF/dv, and an explicit Newmark scheme wants the second
        // alone.
        const Real rate = std::max<Real>(position_rate(), epsilon<Real>());
        at_forces(at, [&](const Vector& position, const Vector& velocity) {
          balance.force_tangent_.evaluate([&](auto& matrix) {
            if constexpr (HasVelocityForce<Model, Time, Vector>) {
              mechanics.model().jacobian(t, position, velocity, Real(balance.v.rate / rate),
                                         matrix);
            } else {
              mechanics.model().jacobian(t, position, matrix);
            }
          });
        });
        list_entries(balance.force_tangent_.matrix(), Real(-rate), add);
      } else {
        const auto force = [&](const auto& point, auto& result) {
          at_forces(point, [&](const auto& position, const auto& velocity) {
            call_force(mechanics.model(), t, position, velocity, result);
          });
        };
        balance.force_tangent_.list(
            force, at, scale,
            [&](Index row, Index column, const Scalar& entry) { add(row, column, -entry); });
      }
    }

    void list_elements(const Vector& end, auto&& add) const {
      for_each_element<Scalar>(mechanics.model(), mechanics.scratch(), [&](const auto& element) {
        if constexpr (Discrete) {
          element.list_tangent(*averaging, element.gather(balance.from), element.gather(end), add);
        } else {
          element.list_tangent(element.gather(end), balance.q.rate, add);
        }
      });
    }
  };

  RootFinder<Vector, SolverChoiceOf<Model>> finder_;
  std::conditional_t<gives_jacobian, Supplied<Model>,
                     DerivedTangent<Vector, Form::template force_takes<Number>>>
      force_tangent_;
  std::conditional_t<gives_hessian, Supplied<HessianAsJacobian<Model>>,
                     DerivedTangent<Vector, Form::template potential_takes<Number>()>>
      potential_tangent_;
};

}  // namespace marcher::detail
