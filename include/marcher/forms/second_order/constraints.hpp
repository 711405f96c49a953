#pragma once

#include <optional>

#include <marcher/forms/second_order/form.hpp>
#include <marcher/nonlinear/root_finder.hpp>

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

/// Holonomic constraints g(t, q) = 0, with G = dg/dq. Their forces move q along M^-1 G^T.
/// The matrices are dense.
template <class Form>
class Constraints {
 public:
  using Vector = typename Form::Vector;
  using Real = typename Form::Real;
  using Time = typename Form::Time;

  /// Takes M^-1 G^T at (t, q) for the moves that follow.
  void linearise(const Form& mechanics, const Time& t, const Vector& q) {
    frame_.set(mechanics, t, q);
  }

  /// Moves q onto g(t, q) = 0. `shift` is the move, without the rounding errors of q.
  Outcome place(const Form& mechanics, const Time& t, Vector& q, Vector& shift, Stats& stats) {
    const Index count = frame_.count();
    if (!finder_) finder_.emplace(count);
    auto&& moved = borrow<Vector>(scratch_, q.size());
    auto&& base = borrow<Values>(scratch_, count);
    auto&& rest = borrow<Values>(scratch_, count);
    auto&& multipliers = borrow<Values>(scratch_, count);
    set_zero(rest);
    multipliers = base = rest;
    for_each_entry(frame_.moves, [&](Index row, Index index, const auto& entry) {
      base[index] += magnitude(entry) * magnitude(q[row]);
    });
    const auto move = [&](const Values& x) -> const Vector& {
      set_zero(shift);
      add_product(frame_.moves, 1, x, shift);
      assign(moved, rows(q) + shift);
      return moved;
    };
    const auto residual = [&](const Values& x, Values& g) {
      g = values(mechanics, static_cast<Real>(t), move(x));
    };
    const auto tangent = [&](const Values& x, auto&& add) {
      trial_.set_normals(mechanics, t, move(x));
      trial_.list_couplings(frame_, add);
    };
    Outcome outcome = finder_->solve(residual, tangent, base, rest, multipliers, stats);
    if (outcome.ok()) q = move(multipliers);
    outcome.component = -1;
    return outcome;
  }

  /// Makes dg/dt zero, at the point of the last `linearise`.
  Outcome align(const Form& mechanics, const Time& t, const Vector& q, Vector& v) {
    using Number = Dual<ScalarOf<Vector>>;
    auto&& path = borrow<Rebound<Vector, Number>>(scratch_, q.size());
    for (Index row = 0; row < q.size(); ++row) {
      path[row] = q[row];
      path[row].derivative() = v[row];
    }
    const auto g = values(mechanics, Number::variable(static_cast<Real>(t)), path);
    const bool done = frame_.cancel([&](Index index) { return g[index].derivative(); }, v);
    return done ? Outcome{} : Outcome::failure(Fault::singular_matrix);
  }

  /// Adds the acceleration that makes the second derivative of g zero; NaN if there is none.
  template <StateVector State>
  void constrain(const Form& mechanics, const Time& t, const State& q, const State& v,
                 State& a) const {
    using Rate = Dual<ScalarOf<State>>;
    using Jet = Dual<Rate>;
    auto&& path = borrow<Rebound<Vector, Jet>>(scratch_, q.size());
    for (Index row = 0; row < q.size(); ++row) {
      path[row].value().value() = q[row];
      path[row].value().derivative() = path[row].derivative().value() = v[row];
      path[row].derivative().derivative() = a[row];
    }
    const auto g = values(mechanics, Jet::variable(Rate::variable(static_cast<Real>(t))), path);
    auto& frame = scratch_.at<Frame<State>>(Scratch::Place::here());
    frame.set(mechanics, t, q);
    if (frame.cancel([&](Index index) { return g[index].derivative().derivative(); }, a)) return;
    a[0] = not_a_number<Real>();
  }

  /// g(t, q).
  template <StateVector State>
  static auto values(const Form& mechanics, const ScalarOf<State>& t, const State& q) {
    if constexpr (HasMovingConstraints<typename Form::Model, Vector>) {
      return as_vector(mechanics.model().constraints(t, q));
    } else {
      return as_vector(mechanics.model().constraints(q));
    }
  }

 private:
  using Values = decltype(values(std::declval<const Form&>(), {}, std::declval<const Vector&>()));

  template <StateVector State>
  struct Frame {
    using Number = ScalarOf<State>;
    using Matrix = WorkMatrix<Number, State::RowsAtCompileTime, Values::RowsAtCompileTime>;

    [[nodiscard]] Index count() const { return normals.cols(); }

    void set_normals(const Form& mechanics, const Time& t, const State& q) {
      sweep(
          mechanics.scratch(),
          [&](const auto& x) { return values(mechanics, static_cast<Real>(t), x); }, q,
          [&](Index row, const auto& g, int direction) {
            normals.resize(q.size(), g.size());
            for (Index index = 0; index < g.size(); ++index) {
              normals(row, index) = g[index].derivative(direction);
            }
          });
    }

    /// Each move has unit length, so that its multiplier has the unit of q.
    void set(const Form& mechanics, const Time& t, const State& q) {
      using std::sqrt;
      set_normals(mechanics, t, q);
      moves = normals;
      auto&& move = borrow<State>(mechanics.scratch(), q.size());
      for (Index index = 0; index < count(); ++index) {
        assign(move, column(normals, index));
        mechanics.inertia().solve(move);
        assign(column(moves, index), Real(1 / sqrt(primal(dot(move, move)))) * rows(move));
      }
      factors.resize(count());
      list_couplings(*this,
                     [&](Index i, Index j, const Number& entry) { factors.at(i, j) = entry; });
      is_regular = factors.factor();
      excess.resize(count());
    }

    /// How each move of `other` changes each constraint here.
    void list_couplings(const Frame& other, auto&& add) const {
      for (Index j = 0; j < count(); ++j) {
        for (Index i = 0; i < count(); ++i) {
          const auto normal = column(normals, i);
          const auto move = column(other.moves, j);
          add(i, j, sum_rows<Number>(normal, [&](Index row) { return normal[row] * move[row]; }));
        }
      }
    }

    /// Moves x such that G x falls by rate(index).
    bool cancel(auto&& rate, State& x) {
      for (Index index = 0; index < count(); ++index) excess[index] = rate(index);
      factors.solve(excess);
      add_product(moves, -1, excess, x);
      return is_regular;
    }

    Matrix normals;
    Matrix moves;
    SmallFactors<Number, Values::RowsAtCompileTime> factors;
    Rebound<Values, Number> excess;
    bool is_regular = false;
  };

  Frame<Vector> frame_;
  Frame<Vector> trial_;
  std::optional<RootFinder<Values>> finder_;
  Scratch scratch_;
};

}  // namespace marcher::detail
