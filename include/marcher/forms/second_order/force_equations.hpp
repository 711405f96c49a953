#pragma once

#include <utility>

#include <marcher/forms/second_order/form.hpp>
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
template <class Form, bool Discrete>
class ForceEquations {
 public:
  using Vector = typename Form::Vector;
  using Real = typename Form::Real;
  using Time = typename Form::Time;
  using Scalar = ScalarOf<Vector>;

  struct Line {
    Vector base;
    Real rate = 0;

    template <StateVector State>
    void evaluate(const State& at, State& value) const {
      assign(value, rate * rows(at) + base);
    }
  };

  explicit ForceEquations(const Form& mechanics)
      : from(zeros<Vector>(mechanics.size())),
        load(from),
        q{from},
        v{from},
        a{from},
        force_tangent_(from.size()),
        potential_tangent_(from.size()) {
    if constexpr (DeclaresPattern<Model> && !is_small) {
      if constexpr (gives_jacobian)
        force_tangent_.declare(declared_pattern(mechanics.model(), from.size()));
      if constexpr (gives_hessian)
        potential_tangent_.declare(declared_pattern(mechanics.model(), from.size()));
    }
  }

  /// The equations at one time. They are the sum of a linear part, from the constant matrices and
  /// the loads, and of the rest.
  struct At {
    ForceEquations& own;
    const Form& mechanics;
    const Time& t;
    const Averaging<Real>* averaging;

    void residual(const Vector& at, Vector& result) const {
      if constexpr (Form::is_lagrangian) {
        imbalance(at, result);
      } else {
        auto&& acceleration = borrow<Vector>(mechanics.scratch(), at.size());
        own.a.evaluate(at, acceleration);
        nonlinear_part(at, result);
        at_forces(at, [&](const Vector& position, const Vector& velocity) {
          add_linear_part(position, velocity, result);
        });
        add_product(mechanics.inertia().matrix(), 1, acceleration, result);
      }
      for (const Index unknown : mechanics.prescribed()) result[unknown] = at[unknown];
    }

    void list(const Vector& at, auto&& add) const {
      mechanics.supports().restrict_to_free(
          [&](auto&& keep) {
            if constexpr (Form::is_lagrangian) {
              own.force_tangent_.list(
                  [&](const auto& point, auto& result) { imbalance(point, result); }, at,
                  own.q.base, keep);
            } else {
              list_linear_part(keep);
              list_nonlinear_part(at, keep);
            }
          },
          add);
    }

    /// All of it but M a.
    void add_linear_part(const Vector& position, const Vector& velocity, Vector& sum) const {
      if constexpr (Form::is_structure) {
        auto&& loads = borrow<Vector>(mechanics.scratch(), sum.size());
        loads = own.load;
        mechanics.model().add_loads_to(static_cast<double>(t), loads);
        subtract_from(sum, loads);
        add_product(mechanics.potential().stiffness, 1, position, sum);
      } else {
        subtract_from(sum, own.load);
      }
      if constexpr (Form::has_damping) add_product(mechanics.damping(), 1, velocity, sum);
    }

    void list_linear_part(auto&& add) const {
      list_entries(mechanics.inertia().matrix(), own.a.rate, add);
      if constexpr (Form::has_damping) list_entries(mechanics.damping(), own.v.rate, add);
      if constexpr (Form::is_structure)
        list_entries(mechanics.potential().stiffness, position_rate(), add);
    }

    void nonlinear_part(const Vector& at, Vector& result) const {
      gradient<true>(at, result);
      if constexpr (Form::has_force) {
        auto&& force = borrow<Vector>(mechanics.scratch(), at.size());
        given_force(at, force);
        subtract_from(result, force);
      }
    }

    void list_nonlinear_part(const Vector& at, auto&& add) const {
      auto&& end = borrow<Vector>(mechanics.scratch(), at.size());
      own.q.evaluate(at, end);
      if constexpr (Form::has_force) list_force(at, end, add);
      if constexpr (gives_hessian) {
        at_forces(at, [&](const Vector& position, const Vector& /*velocity*/) {
          own.potential_tangent_.evaluate(
              [&](auto& matrix) { mechanics.model().potential_hessian(position, matrix); });
        });
        list_entries(own.potential_tangent_.matrix(), position_rate(), add);
      } else if constexpr (Form::has_potential || (is_lumped && Form::has_elements)) {
        own.potential_tangent_.list(
            [&](const auto& point, auto& result) { gradient<is_lumped>(point, result); }, at, end,
            add);
      }
      if constexpr (!is_lumped) list_elements(end, add);
    }

   private:
    /// Calls use(q, v) with the point at which the applied forces act.
    template <StateVector State>
    void at_forces(const State& at, auto&& use) const {
      auto&& position = borrow<State>(mechanics.scratch(), at.size());
      auto&& velocity = borrow<State>(mechanics.scratch(), at.size());
      own.q.evaluate(at, position);
      own.v.evaluate(at, velocity);
      if constexpr (Discrete) assign(position, Real(0.5) * (rows(position) + own.from));
      use(std::as_const(position), std::as_const(velocity));
    }

    template <StateVector State>
    void imbalance(const State& at, State& result) const {
      auto&& acceleration = borrow<State>(mechanics.scratch(), at.size());
      own.a.evaluate(at, acceleration);
      at_forces(at, [&](const State& position, const State& velocity) {
        mechanics.imbalance(t, position, velocity, acceleration, result);
      });
    }

    template <StateVector State>
    void given_force(const State& at, State& result) const {
      at_forces(at, [&](const State& position, const State& velocity) {
        call_force(mechanics.model(), t, position, velocity, result);
      });
    }

    /// The gradient of `potential`, and if `Whole` of the elements too.
    template <bool Whole, StateVector State>
    void gradient(const State& at, State& result) const {
      auto&& end = borrow<State>(mechanics.scratch(), at.size());
      own.q.evaluate(at, end);
      const auto take = [&](const auto&... where) {
        if constexpr (Whole) {
          mechanics.potential().nonlinear_gradient(result, where...);
        } else {
          mechanics.potential().field().gradient(where..., result);
        }
      };
      if constexpr (Discrete) {
        auto&& start = borrow<State>(mechanics.scratch(), at.size());
        lift(own.from, start);
        take(*averaging, start, end);
      } else {
        take(end);
      }
    }

    [[nodiscard]] Real position_rate() const {
      return Discrete ? Real(own.q.rate / 2) : own.q.rate;
    }

    void list_force(const Vector& at, const Vector& scale, auto&& add) const {
      if constexpr (gives_jacobian) {
        // The model gives dF/dq + alpha dF/dv, and an explicit Newmark scheme wants the second
        // alone.
        const Real rate = std::max<Real>(position_rate(), epsilon<Real>());
        at_forces(at, [&](const Vector& position, const Vector& velocity) {
          own.force_tangent_.evaluate([&](auto& matrix) {
            if constexpr (HasVelocityForce<Model, Time, Vector>) {
              mechanics.model().jacobian(t, position, velocity, Real(own.v.rate / rate), matrix);
            } else {
              mechanics.model().jacobian(t, position, matrix);
            }
          });
        });
        list_entries(own.force_tangent_.matrix(), Real(-rate), add);
      } else {
        own.force_tangent_.list(
            [&](const auto& point, auto& result) { given_force(point, result); }, at, scale,
            [&](Index row, Index column, const Scalar& entry) { add(row, column, -entry); });
      }
    }

    void list_elements(const Vector& end, auto&& add) const {
      mechanics.potential().elements().template for_each<Scalar>([&](const auto& element) {
        if constexpr (Discrete) {
          element.list_tangent(*averaging, element.gather(own.from), element.gather(end), add);
        } else {
          element.list_tangent(element.gather(end), own.q.rate, add);
        }
      });
    }
  };

  Vector from;
  Vector load;  ///< a constant force on top of F
  Line q;
  Line v;
  Line a;

 private:
  using Model = typename Form::Model;
  using Parts = std::conditional_t<Form::is_lagrangian, Unused, Model>;
  static constexpr bool is_small = is_small_vector<Vector>;
  using Number = Dual<Scalar, is_small ? Vector::RowsAtCompileTime : sparse_directions>;

  template <class Source>
  using Supplied =
      std::conditional_t<is_small, SmallSuppliedJacobian<Vector>, SuppliedJacobian<Source, Vector>>;

  static constexpr bool gives_jacobian = GivesTangent<Parts, Vector>;
  static constexpr bool gives_hessian =
      GivesTangent<HessianAsJacobian<Parts>, Vector> && !HasInvariants<Parts, Vector>;
  /// Whether the elements are differenced together with the potential.
  static constexpr bool is_lumped = Form::is_opaque && !gives_hessian;
  static constexpr bool potential_takes = Form::template potential_takes<Number>();

  std::conditional_t<gives_jacobian, Supplied<Model>,
                     DerivedTangent<Vector, Form::template force_takes<Number> &&
                                                (potential_takes || !Form::is_lagrangian)>>
      force_tangent_;
  std::conditional_t<gives_hessian, Supplied<HessianAsJacobian<Model>>,
                     DerivedTangent<Vector, potential_takes>>
      potential_tangent_;
};

}  // namespace marcher::detail
