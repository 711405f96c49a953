#pragma once

#include <optional>
#include <string>
#include <utility>

#include <marcher/forms/second_order/form.hpp>
#include <marcher/nonlinear/root_finder.hpp>

namespace marcher::detail {

/// The matrix [M G^T; G 0] at one state, with M = dp/dv. It gives the motions that constraint
/// forces cause, and the acceleration. Prescribed and massless unknowns have rows of the identity.
template <class Form>
class ConstrainedInertia {
 public:
  using Vector = typename Form::Vector;
  using Scalar = typename Form::Scalar;
  using Time = typename Form::Time;
  using Joined = Extended<Vector, Form::fixed_constraints>;

  explicit ConstrainedInertia(const Form& mechanics)
      : size_(mechanics.size()),
        x_(zeros<Joined>(size_ + mechanics.constraint_count())),
        base_(x_),
        rest_(x_),
        assembly_(x_.size()),
        tangent_(size_) {}

  Outcome linearise(const Form& mechanics, const Time& t, const Vector& q, const Vector& v) {
    const auto moves = [&](Index unknown) {
      return mechanics.supports().is_free(unknown) && !mechanics.is_massless(unknown);
    };
    const auto& matrix = assembly_.sum([&](auto&& add) {
      const auto add_mass = [&](Index row, Index column, const Scalar& entry) {
        if (moves(row) && moves(column)) add(row, column, entry);
      };
      if constexpr (Form::is_lagrangian) {
        const auto momentum = [&]<StateVector State>(const State& velocity, State& p) {
          auto&& position = borrow<State>(scratch_, size_);
          lift(q, position);
          mechanics.momentum(t, position, velocity, p);
        };
        tangent_.list(momentum, v, v, add_mass);
      } else {
        for_each_entry(mechanics.inertia().matrix(), add_mass);
      }
      for (Index row = 0; row < x_.size(); ++row)
        add(row, row, Scalar(row < size_ && !moves(row) ? 1 : 0));
      mechanics.constraints().list_normals(t, q,
                                           [&](Index index, Index unknown, const Scalar& entry) {
                                             if (!moves(unknown)) return;
                                             add(size_ + index, unknown, entry);
                                             add(unknown, size_ + index, entry);
                                           });
    });
    if (!all_finite(matrix)) return Outcome::failure(Fault::non_finite_model);
    return factors_.refactor(matrix) ? Outcome{} : Outcome::failure(Fault::singular_matrix);
  }

  /// Moves q onto g(t, q) = 0, along the normals of the last `linearise`. `shift` is the move,
  /// without the rounding errors of q.
  Outcome place(const Form& mechanics, const Time& t, Vector& q, Vector& shift, Stats& stats) {
    if (!finder_) finder_.emplace(x_.size(), Chooser<AutomaticLu>{}, x_.size() - size_);
    const auto move = [&](const Joined& x) -> const Vector& {
      for (Index row = 0; row < size_; ++row) shift[row] = q[row] + x[row];
      return shift;
    };
    const auto residual = [&](const Joined& x, Joined& result) {
      multiply(assembly_.matrix(), x, result);
      mechanics.constraints().evaluate(t, move(x), result.data() + size_);
    };
    const auto tangent = [&](const Joined& x, auto&& add) {
      for_each_entry(assembly_.matrix(), [&](Index row, Index column, const Scalar& entry) {
        add(row, column, row < size_ ? entry : Scalar(0));
      });
      mechanics.constraints().list_normals(t, move(x),
                                           [&](Index index, Index unknown, const Scalar& entry) {
                                             if (mechanics.supports().is_free(unknown))
                                               add(size_ + index, unknown, entry);
                                           });
    };
    finder_->set_grain(mechanics.grain());
    lift(q, base_);
    set_zero(x_);
    Outcome outcome = finder_->solve(residual, tangent, base_, rest_, x_, stats);
    take_rows(x_, 0, shift);
    if (outcome.ok()) add_to(q, shift);
    outcome.component = -1;
    return outcome;
  }

  /// Makes dg/dt zero by the impulse of the constraints, at the point of the last `linearise`.
  void align(const Form& mechanics, const Time& t, const Vector& q, Vector& v) {
    set_zero(x_);
    mechanics.constraints().find_rates(t, q, v, x_.data() + size_);
    factors_.solve(x_);
    for (Index row = 0; row < size_; ++row) v[row] -= x_[row];
  }

  /// By how much `a` exceeds the acceleration, at the point of the last `linearise`. A massless
  /// unknown gets its imbalance of forces instead.
  template <StateVector State>
  void find_excess(const Form& mechanics, const Time& t, const State& q, const State& v,
                   const State& a, State& excess) {
    using Number = ScalarOf<State>;
    auto&& load = borrow<Rebound<Joined, Number>>(scratch_, x_.size());
    auto&& x = borrow<Rebound<Joined, Number>>(scratch_, x_.size());
    const auto solve = [&] {
      for (const Index unknown : mechanics.prescribed()) load[unknown] = 0;
      assign(x, load);
      solve_by_parts<Scalar>(
          scratch_, [&](Joined& part) { factors_.solve(part); }, x);
    };
    mechanics.imbalance(t, q, v, a, excess);
    lift(excess, load);
    mechanics.constraints().find_curvatures(t, q, v, a, load.data() + size_);
    solve();
    if constexpr (std::same_as<Number, Scalar>) {
      x_ = x;
    } else if constexpr (Form::is_constrained) {  // the factors lack the derivatives of G
      mechanics.constraints().list_normals(t, q, [&](Index index, Index unknown, Number entry) {
        entry.value() = 0;
        load[unknown] -= entry * x[size_ + index];
        load[size_ + index] -= entry * x[unknown];
      });
      solve();
    }
    take_rows(x, 0, excess);
  }

  /// Corrects a guess for the acceleration, at the point of the last `linearise`.
  template <StateVector State>
  void accelerate(const Form& mechanics, const Time& t, const State& q, const State& v, State& a) {
    auto&& excess = borrow<State>(scratch_, size_);
    find_excess(mechanics, t, q, v, a, excess);
    subtract_from(a, excess);
  }

  /// After `accelerate`: the force of the constraints is -G^T times these.
  [[nodiscard]] Scalar multiplier(Index index) const { return -x_[size_ + index]; }

 private:
  static constexpr bool is_small = is_small_vector<Joined>;

  Index size_;
  Joined x_;
  Joined base_;
  Joined rest_;
  Assembly<MatrixFor<Joined, is_small>> assembly_;
  FactorsFor<Joined, is_small> factors_;
  std::conditional_t<Form::is_lagrangian, DerivedTangent<Vector, !Form::is_opaque>, Unused>
      tangent_;
  std::conditional_t<Form::is_constrained, std::optional<RootFinder<Joined>>, Unused> finder_;
  Scratch scratch_;
};

/// Names the constraints whose normals are dependent among the free unknowns, if there are any.
/// With those of unit length, (G G^T + d)^-1 d keeps the weights of such a combination, and shrinks
/// all else.
template <class Form>
Diagnosis find_redundant(const Form& mechanics, const typename Form::Time& t,
                         const typename Form::Vector& q) {
  using Real = typename Form::Real;
  using Joined = Rebound<typename ConstrainedInertia<Form>::Joined, Real>;
  using std::sqrt;
  constexpr int most_named = 12;
  const Index size = q.size();
  const Real shift = 64 * epsilon<Real>();
  Pieces<Real> normals;
  auto x = zeros<Joined>(size + mechanics.constraint_count());
  mechanics.constraints().list_normals(t, q, [&](Index index, Index unknown, const auto& entry) {
    if (primal(entry) == 0 || !mechanics.supports().is_free(unknown)) return;
    normals(size + index, unknown, primal(entry));
    x[size + index] += primal(entry) * primal(entry);
  });
  if (!all_finite(x))
    return text({"the gradient of constraint ", first_non_finite(x) - size,
                 " is non-finite (NaN or infinite)"});
  FactorsFor<Joined, is_small_vector<Joined>> factors;
  factors.factor(assemble<MatrixFor<Joined, is_small_vector<Joined>>>(x.size(), [&](auto&& add) {
    for (Index row = 0; row < x.size(); ++row) add(row, row, row < size ? Real(1) : Real(-shift));
    normals.for_each([&](Index row, Index column, const Real& entry) {
      add(row, column, Real(entry / sqrt(x[row])));
      add(column, row, Real(entry / sqrt(x[row])));
    });
  }));
  for (Index row = size; row < x.size(); ++row) x[row] = static_cast<Real>(pseudo_random(row));
  for (int pass = 0; pass < 3; ++pass) {
    set_rows(rows(x),
             [&](Index row) -> Real { return row < size ? Real(0) : Real(shift * x[row]); });
    factors.solve(x);
  }
  std::string names;
  int count = 0;
  for (Index row = size; row < x.size(); ++row) {
    if (!(magnitude(x[row]) > 1e-6) || ++count > most_named) continue;
    names += text({count > 1 ? ", " : "", row - size});
  }
  if (count == 0) return {};
  if (count == 1)
    return text({"constraint ", names,
                 " holds no free unknown here, since its gradient is zero. Remove it, or write it "
                 "so that it changes sign"});
  return text({"constraints ", names, count > most_named ? " and others" : "",
               " are redundant: their gradients are dependent here, so their forces are not "
               "determined. Remove one of each dependent set"});
}

}  // namespace marcher::detail
