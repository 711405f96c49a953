#pragma once

#include <marcher/autodiff/partials.hpp>

namespace marcher::detail {

template <class Model, class Vector>
concept HasMovingConstraints = requires(Model& model, const ScalarOf<Vector>& t, const Vector& q) {
  model.constraints(t, q);
};

template <class Model, class Vector>
concept HasConstraints = HasMovingConstraints<Model, Vector> ||
    requires(Model& model, const Vector& q) {
  model.constraints(q);
};

/// A vector with further rows, such as multipliers. Its size is fixed only while it is small.
template <StateVector Vector, int Extra, int Size = Vector::RowsAtCompileTime>
using Extended = std::conditional_t<
    Extra == 0, Vector,
    Eigen::Matrix<ScalarOf<Vector>,
                  (Size > 0 && Extra > 0 && Size + Extra <= largest_small) ? Size + Extra
                                                                           : Eigen::Dynamic,
                  1>>;

/// Holonomic constraints g(t, q) = 0, with G = dg/dq. A model without any has none of each.
template <class Model, StateVector Vector>
struct Constraints {
  using Real = RealOf<ScalarOf<Vector>>;
  using Time = TimeOf<ScalarOf<Vector>>;
  static constexpr bool exist = HasConstraints<Model, Vector>;

  const Model& model;
  const Partials& partials;
  const Scratch& scratch;

  template <StateVector State>
  auto values(const ScalarOf<State>& t, const State& q) const {
    if constexpr (HasMovingConstraints<Model, Vector>) {
      return as_vector(model.constraints(t, q));
    } else if constexpr (exist) {
      return as_vector(model.constraints(q));
    } else {
      return Eigen::Matrix<ScalarOf<State>, 0, 1>();
    }
  }

  template <StateVector State>
  void evaluate(const Time& t, const State& q, ScalarOf<State>* g) const {
    if constexpr (exist) {
      const auto all = values(static_cast<Real>(t), q);
      std::copy_n(all.data(), all.size(), g);
    }
  }

  /// Passes the entries of G to visit(constraint, unknown, value).
  template <StateVector State>
  void list_normals(const Time& t, const State& q, auto&& visit) const {
    if constexpr (exist) {
      partials.list([&](const auto& x) { return values(static_cast<Real>(t), x); }, q, visit);
    }
  }

  /// sum += G^T multipliers.
  template <StateVector State, RealNumber Number>
  void add_forces(const Time& t, const State& q, const Number* multipliers,
                  ScalarOf<State>* sum) const {
    list_normals(t, q, [&](Index index, Index unknown, const ScalarOf<State>& entry) {
      sum[unknown] += entry * multipliers[index];
    });
  }

  /// dg/dt along a motion.
  template <StateVector State>
  void find_rates(const Time& t, const State& q, const State& v, ScalarOf<State>* rates) const {
    if constexpr (exist) {
      const auto g = values(Dual<ScalarOf<State>>::variable(static_cast<Real>(t)), path(q, v));
      for (Index index = 0; index < g.size(); ++index) rates[index] = g.data()[index].derivative();
    }
  }

  /// Passes the entries of G, as dual numbers with their rates along a motion.
  template <StateVector State>
  void list_turning_normals(const Time& t, const State& q, const State& v, auto&& visit) const {
    if constexpr (exist) {
      const auto now = Dual<ScalarOf<State>>::variable(static_cast<Real>(t));
      const auto function = [&]<StateVector Point>(const Point& x) {
        if constexpr (std::convertible_to<decltype(now), ScalarOf<Point>>) {
          return values(now, x);
        } else {
          return values(static_cast<Real>(t), x);  // in the search for the pattern
        }
      };
      partials.list(function, path(q, v), visit);
    }
  }

  /// The second derivative of g along a motion.
  template <StateVector State>
  void find_curvatures(const Time& t, const State& q, const State& v, const State& a,
                       ScalarOf<State>* curvatures) const {
    if constexpr (exist) {
      using Rate = Dual<ScalarOf<State>>;
      auto&& jets = borrow<Rebound<Vector, Dual<Rate>>>(scratch, q.size());
      for (Index row = 0; row < q.size(); ++row) {
        jets[row].value().value() = q[row];
        jets[row].value().derivative() = jets[row].derivative().value() = v[row];
        jets[row].derivative().derivative() = a[row];
      }
      const auto g = values(Dual<Rate>::variable(Rate::variable(static_cast<Real>(t))), jets);
      for (Index index = 0; index < g.size(); ++index)
        curvatures[index] = g.data()[index].derivative().derivative();
    }
  }

  /// A move so long that every constraint notices it, with a margin. Where q is a displacement from
  /// a shape, that is set by the rounding of the shape's lengths, which q does not show.
  Real find_grain(const Time& t, const Vector& q) const {
    const auto here = values(static_cast<Real>(t), q);
    auto&& way = borrow<Vector>(scratch, q.size());
    auto&& point = borrow<Vector>(scratch, q.size());
    auto&& slopes = borrow<Eigen::VectorX<Real>>(scratch, here.size());
    auto&& steepness = borrow<Eigen::VectorX<Real>>(scratch, here.size());
    Real move = epsilon<Real>() * epsilon<Real>();
    for (Index row = 0; row < q.size(); ++row) {
      way[row] = static_cast<Real>(pseudo_random(row));
      move = std::max<Real>(move, epsilon<Real>() * magnitude(q[row]));
    }
    slopes.setZero();
    steepness.setZero();
    list_normals(t, q, [&](Index index, Index unknown, const ScalarOf<Vector>& entry) {
      slopes[index] += primal(entry) * primal(way[unknown]);
      steepness[index] += magnitude(entry);
    });
    Real grain = 0;
    for (int probe = 0; probe < 32 && (slopes.array() != 0).any(); ++probe, move *= 16) {
      assign(point, q + move * rows(way));
      const auto there = values(static_cast<Real>(t), point);
      for (Index index = 0; index < here.size(); ++index) {
        const Real expected = move * slopes[index];
        const Real change = primal(there.data()[index]) - primal(here.data()[index]);
        if (!(4 * magnitude(Real(change - expected)) < magnitude(expected))) continue;
        grain = std::max<Real>(grain, magnitude(expected) / steepness[index]);
        slopes[index] = 0;
      }
    }
    return 64 * grain;
  }

 private:
  template <StateVector State>
  decltype(auto) path(const State& q, const State& v) const {
    decltype(auto) duals = borrow<Rebound<Vector, Dual<ScalarOf<State>>>>(scratch, q.size());
    set_duals(q, v, duals);
    return duals;
  }
};

}  // namespace marcher::detail
