#pragma once

#include <utility>

#include <marcher/forms/elements.hpp>

namespace marcher::detail {

template <class Source, class Vector>
concept HasStrains = requires(Source& source, const Vector& q) {
  source.strains(q);
};

template <class Source, class Vector>
concept HasLagrangian = HasStrains<Source, Vector> || requires(Source& source, const Vector& q) {
  source.lagrangian(q, q);
} || requires(Source& source, const RealOf<ScalarOf<Vector>>& t, const Vector& q) {
  source.lagrangian(t, q, q);
};

/// The `lagrangian` of a whole model or of one element, in its own unknowns. Each function sets two
/// gradients: by the positions, and by the velocities or the increments.
template <class Source, StateVector Vector, bool IsElement>
struct LagrangianTerm {
  using Real = RealOf<ScalarOf<Vector>>;

  const Source& source;
  const Scratch& scratch;

  /// The strains of an element may be for its energy alone.
  static constexpr bool has_strains = requires(const Source& any, const Vector& q, const Real& t) {
    requires HasStrains<Source, Vector>;
    requires !IsElement ||
        !(
            requires { any.lagrangian(q, q); } || requires { any.lagrangian({t}, q, q); });
  };

  /// L, where `strains` is the source's strains or nothing.
  template <StateVector State>
  ScalarOf<State> value(const auto& t, const State& q, const State& v,
                        const auto&... strains) const {
    if constexpr (has_strains && sizeof...(strains) == 0) {
      return value(t, q, v, strains_at(q));
    } else if constexpr (requires { source.lagrangian(q, v, handed(strains)...); }) {
      return source.lagrangian(q, v, handed(strains)...);
    } else {
      static_assert(
          requires { source.lagrangian(t, q, v, handed(strains)...); },
          "marcher: lagrangian must be a const member that is generic in q and v, and for "
          "a general or a Newmark method in t too");
      return source.lagrangian(t, q, v, handed(strains)...);
    }
  }

  template <StateVector State>
  void differentiate(const auto& t, State& by_q, State& by_v, const State& q,
                     const State& v) const {
    gradients(
        scratch, [&](const auto& x, const auto& rate) { return value(t, x, rate); }, q, v, by_q,
        by_v);
  }

  /// The action of a straight step, at its middle. It is differentiated by the start and by the
  /// shift to the end, so that short steps lose no digits.
  template <StateVector State>
  void differentiate_action(const Real& t, const Real& h, State& by_start, State& by_shift,
                            const State& start, const State& shift) const {
    gradients(
        scratch, [&](const auto& x, const auto& change) { return action(t, h, x, change); }, start,
        shift, by_start, by_shift);
  }

  /// The means of both gradients along a line in q, v and the strains. To each is added its
  /// derivative along a change `bend` of the velocities.
  template <StateVector State>
  void average(const Averaging<Real>& averaging, const Real& t, State& by_q, State& by_v,
               const State& q0, const State& q1, const State& v0, const State& v1,
               const State& bend) const {
    if constexpr (has_strains) {
      const auto first = strains_at(q0);
      auto stress = first;
      average_at(averaging, t, by_q, by_v, stress, {q0, q1}, {v0, v1}, {first, strains_at(q1)},
                 bend);
      auto&& pulled = borrow<State>(scratch, q0.size());
      const auto pull = [&](const State& q, State& result) {
        pull_back(
            scratch, [&](const auto& x) { return strains_at(x); }, q, stress, result);
      };
      mean_along(scratch, averaging.invariant_points, pull, q0, q1, pulled);
      add_to(by_q, pulled);
    } else {
      Eigen::Matrix<ScalarOf<State>, 1, 1> none;
      set_zero(none);
      average_at(averaging, t, by_q, by_v, none, {q0, q1}, {v0, v1}, {none, none}, bend);
    }
  }

 private:
  template <StateVector Ends>
  struct Line {
    const Ends& from;
    const Ends& to;

    template <StateVector Point>
    void evaluate(const Real& at, Point& point) const {
      for (Index row = 0; row < from.size(); ++row)
        point[row] = ScalarOf<Ends>(from[row] + at * (to[row] - from[row]));
    }
  };

  auto strains_at(const auto& q) const { return as_vector(source.strains(q)); }
  static decltype(auto) handed(const auto& strains) {
    if constexpr (IsElement) {
      return as_strains<Source>(strains);
    } else {
      return strains;
    }
  }

  template <StateVector State, StateVector Strains>
  ScalarOf<State> value_at(const Real& t, const State& q, const State& v,
                           const Strains& strains) const {
    if constexpr (has_strains) {
      return value(t, q, v, strains);
    } else {
      return value(t, q, v);
    }
  }

  template <StateVector State>
  ScalarOf<State> action(const Real& t, const Real& h, const State& start,
                         const State& shift) const {
    auto&& end = borrow<State>(scratch, start.size());
    assign(end, rows(start) + shift);
    if constexpr (requires { source.discrete_lagrangian(start, end, h); }) {
      return source.discrete_lagrangian(start, std::as_const(end), h);
    } else {
      auto&& middle = borrow<State>(scratch, start.size());
      auto&& velocity = borrow<State>(scratch, start.size());
      assign(middle, start + Real(0.5) * rows(shift));
      assign(velocity, Real(1 / h) * rows(shift));
      if constexpr (has_strains) {
        auto strains = strains_at(start);
        const auto last = strains_at(std::as_const(end));
        assign(strains, Real(0.5) * (rows(strains) + last));
        return h * value(t, middle, velocity, strains);
      } else {
        return h * value(t, middle, velocity);
      }
    }
  }

  template <StateVector State, StateVector Strains>
  void average_at(const Averaging<Real>& averaging, const Real& t, State& by_q, State& by_v,
                  Strains& by_strains, std::type_identity_t<Line<State>> q,
                  std::type_identity_t<Line<State>> v, std::type_identity_t<Line<Strains>> strains,
                  const State& bend) const {
    using Number = ScalarOf<State>;
    constexpr int count = has_strains ? Strains::RowsAtCompileTime : 0;
    constexpr int fixed = State::RowsAtCompileTime;
    using Variable = SweepNumber<Dual<Number>, (count < 0 || fixed < 0) ? 0 : 2 * fixed + count>;
    const Index size = by_q.size();
    auto&& position = borrow<Rebound<State, Variable>>(scratch, size);
    auto&& velocity = borrow<Rebound<State, Variable>>(scratch, size);
    auto&& strain = borrow<Rebound<Strains, Variable>>(scratch, by_strains.size());
    const auto pick = [size](Index row, auto& first, auto& second, auto& third) -> auto& {
      return row < size ? first[row] : row < 2 * size ? second[row - size] : third[row - 2 * size];
    };
    set_zero(by_q);
    set_zero(by_v);
    set_zero(by_strains);
    Number change = 0;
    for (const auto& point : averaging.points) {
      q.evaluate(point.node, position);
      v.evaluate(point.node, velocity);
      strains.evaluate(point.node, strain);
      for (Index row = 0; row < size; ++row) velocity[row].value().derivative() = bend[row];
      sweep(
          2 * size + (has_strains ? strain.size() : 0),
          [&](Index row) -> Variable& { return pick(row, position, velocity, strain); },
          [&] { return value_at(t, position, velocity, strain); },
          [&](Index row, const Variable& all, int direction) {
            const Dual<Number>& slope = all.derivative(direction);
            pick(row, by_q, by_v, by_strains) +=
                point.weight * (slope.value() + slope.derivative());
            if (averaging.closes_gap)
              change +=
                  point.weight * slope.value() *
                  (pick(row, q.to, v.to, strains.to) - pick(row, q.from, v.from, strains.from));
          });
    }
    if (!averaging.closes_gap) return;
    auto&& increment = borrow<State>(scratch, size);
    assign(increment, rows(q.to) - q.from);
    const Number first = value_at(t, q.from, v.from, strains.from);
    const Number last = value_at(t, q.to, v.to, strains.to);
    close_gap(Number(last - first - change), Real(magnitude(first) + magnitude(last)), increment,
              by_q);
  }
};

/// The part of a Lagrangian that a model states as such: its `lagrangian`, or those of its
/// elements.
template <class Model, StateVector Vector, bool SumsElements>
struct LagrangianTerms {
  const Model& model;
  const Scratch& scratch;

  /// Adds to `first` and `second` what compute(term, first, second, inputs...) gives for each term.
  template <StateVector State>
  void add(auto&& compute, State& first, State& second,
           const std::same_as<State> auto&... inputs) const {
    if constexpr (SumsElements) {
      for_each([&](const auto& term, const auto& places) {
        decltype(places.gather(first)) one;
        decltype(one) other;
        compute(term, one, other, places.gather(inputs)...);
        places.scatter(one, first);
        places.scatter(other, second);
      });
    } else {
      auto&& one = borrow<State>(scratch, first.size());
      auto&& other = borrow<State>(scratch, first.size());
      compute(LagrangianTerm<Model, Vector, false>{model, scratch}, one, other, inputs...);
      add_to(first, one);
      add_to(second, other);
    }
  }

  ScalarOf<Vector> value(const RealOf<ScalarOf<Vector>>& t, const Vector& q,
                         const Vector& v) const {
    ScalarOf<Vector> sum = 0;
    if constexpr (SumsElements) {
      for_each([&](const auto& term, const auto& places) {
        sum += term.value(t, places.gather(q), places.gather(v));
      });
    } else {
      sum = LagrangianTerm<Model, Vector, false>{model, scratch}.value(t, q, v);
    }
    return sum;
  }

 private:
  void for_each(auto&& visit) const {
    for_each_element(model, [&]<class Element>(const Element& element) {
      static_assert(
          HasMemberNamed<Element, member::lagrangian> || HasMemberNamed<Element, member::energy>,
          "marcher: each element of a Lagrangian needs lagrangian(x, v), or strains(x) "
          "and energy(s)");
      if constexpr (HasMemberNamed<Element, member::lagrangian>) {
        using Local = Eigen::Matrix<ScalarOf<Vector>, Places<Element>::size, 1>;
        visit(LagrangianTerm<Element, Local, true>{element, scratch}, Places<Element>(element));
      }
    });
  }
};

}  // namespace marcher::detail
