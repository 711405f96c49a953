#pragma once

#include <algorithm>
#include <string>
#include <utility>

#include <marcher/core/outcome.hpp>
#include <marcher/forms/coupled/field_layout.hpp>
#include <marcher/linear/condensed_factors.hpp>
#include <marcher/nonlinear/root_finder.hpp>
#include <marcher/problem/form.hpp>
#include <marcher/problem/mass.hpp>
#include <marcher/problem/solver_choice.hpp>
#include <marcher/problem/start.hpp>

namespace marcher::detail {

/// Coupled fields as M y' = f(t, y), with the rows q' = v for each field of order 2. If a field
/// takes rates, they are the implicit problem M y' - f(t, y, y') = 0.
template <CoupledProblem Problem, FieldValue... Values>
class FieldView : public Form<Eigen::VectorX<typename FieldValues<Values...>::Scalar>>,
                  public FieldLayout<Problem, Values...> {
  using Layout = FieldLayout<Problem, Values...>;

 public:
  static constexpr int count = Layout::count;
  static constexpr auto orders = Layout::orders;
  static constexpr bool has_rates = Layout::has_rates();
  using typename Layout::Scalar, typename Layout::Vector, typename Layout::Time;
  using Matrix = Eigen::SparseMatrix<Scalar>;

  template <class Instant, class Number>
  static constexpr bool all_accept = []<int... I>(std::integer_sequence<int, I...>) {
    return (Layout::template accepts<I, Instant, Number>() && ...);
  }
  (std::make_integer_sequence<int, count>{});

  static_assert(all_accept<Time, Scalar>,
                "marcher: each field needs `void rhs(t, values..., f) const`, with one vector for "
                "each field of order 0 or 1, and q and v for each of order 2, and then no rates or "
                "one for each field. Check the const");

  FieldView(Problem problem, const FieldValues<Values...>& start)
      : Layout(std::move(problem), start), bad_state_(start.joined()) {}

  template <class Instant, StateVector State>
  requires(!has_rates && all_accept<Instant, typename State::Scalar>) void rhs(const Instant& t,
                                                                               const State& y,
                                                                               State& f) const {
    evaluate_all(t, y, y, f);
  }

  template <class Instant, StateVector State>
  requires(has_rates&& all_accept<Instant, typename State::Scalar>) void residual(
      const Instant& t, const State& y, const State& slope, State& result) const {
    evaluate_all(t, y, slope, result);
    assign(result, RealOf<Scalar>(-1) * rows(result));
    for_each_entry(mass_, [&](Index row, Index column, const Scalar& entry) {
      result.data()[row] += entry * slope.data()[column];
    });
  }

  void refresh() override {
    if constexpr (has_rates) mass_ = mass();
  }

  /// With rates, the general rule would move the other fields along with the algebraic ones, as a
  /// jump in a load does. At the start they are given, so the algebraic fields are found first.
  Diagnosis prepare_start(Context<Vector>& run, Initialisation mode, Transition cause,
                          const Step<Time>& ahead, Vector& y) override {
    if constexpr (has_rates && std::ranges::count(orders, 0) > 0) {
      if (!cause.start || mode == Initialisation::check) return {};
      const auto equations = [&]<StateVector State>(const State& x, State& result) {
        assign(result, rows(x) - y);
        unroll<count>([&](auto i) {
          if constexpr (orders[i] == 0)
            this->template evaluate<i>(ahead.at(0), x.data(), x.data() + this->begin(i),
                                       result.data() + this->begin(i));
        });
      };
      RootFinder<Vector, AutomaticLu,
                 DerivedTangent<Vector, all_accept<Time, Dual<Scalar, sparse_directions>>>>
          finder(y.size());
      Vector solved = y;
      if (!finder.solve(equations, y, y, solved, run.stats()).ok()) {
        return "Newton's method found no solution for the algebraic fields. Check that they "
               "determine their own unknowns, or give a better guess";
      }
      unroll<count>([&](auto i) {
        if constexpr (orders[i] == 0)
          std::copy_n(solved.data() + this->begin(i), this->size(i), y.data() + this->begin(i));
      });
    }
    return {};
  }

  /// The rows of f that belong to field I. `own` and `f` point to its first component.
  template <int I, class Instant, class Number>
  void rows_of_field(const Instant& t, const Number* state, const Number* own, Number* f,
                     const Number* slope) const {
    static_assert(
        orders[I] > 0 || !Layout::template takes_rates<I>(),
        "marcher: a field of order 0 takes no rates; give it the order 1, and a mass() if need be");
    if constexpr (orders[I] == 2) f = std::copy_n(own + this->size(I), this->size(I), f);
    this->template evaluate<I>(t, state, own, f, slope);
  }

  /// Tests a field's right-hand side, and keeps the values at which one first was not finite.
  Outcome check(int index, const Time& t, const Vector& state, const Scalar* own,
                const Scalar* result) const {
    const Rows<const Scalar, Eigen::Dynamic> f{result, this->size(index)};
    if (is_finite(sum_rows<Scalar>(f, [&](Index row) { return result[row]; }))) [[likely]] {
      return {};
    }
    if (bad_field_ < 0) {
      bad_field_ = index;
      bad_time_ = t;
      bad_state_ = state;
      std::copy_n(own, this->end(index) - this->begin(index),
                  bad_state_.data() + this->begin(index));
    }
    const Index row = largest_row(f.size(), [&](Index i) { return magnitude(result[i]); });
    return Outcome::failure(Fault::non_finite_model, this->end(index) - this->size(index) + row);
  }

  /// The mass matrix of field I's own equations.
  template <int I>
  [[nodiscard]] Matrix mass_of_field() const {
    Matrix matrix(this->size(I), this->size(I));
    if constexpr (HasMass<typename Layout::template FieldAt<I>>) {
      static_assert(orders[I] > 0, "marcher: a field of order 0 has no mass()");
      const auto& given = this->template field<I>().mass();
      if (given.rows() != this->size(I)) {
        refuse({"the mass matrix of ", this->name(I), " has ", given.rows(),
                " rows, but the field has size ", this->size(I)});
      }
      matrix = import_matrix<Matrix>(given, this->size(I),
                                     ("the mass matrix of " + this->name(I)).c_str());
    } else if constexpr (orders[I] > 0) {
      matrix.setIdentity();
    }
    return matrix;
  }

  /// Calls add(row, column, value) for field I's block of M, placed at `first`.
  template <int I>
  void add_mass(Index first, auto&& add) const {
    for (Index row = 0; orders[I] == 2 && row < this->size(I); ++row, ++first) add(first, first, 1);
    const Matrix own = mass_of_field<I>();
    for_each_entry(own, [&](Index row, Index column, const Scalar& entry) {
      add(first + row, first + column, entry);
    });
  }

  [[nodiscard]] Matrix mass() const {
    return assemble<Matrix>(this->state_size(), [&](auto&& add) {
      unroll<count>([&](auto i) { add_mass<i>(this->begin(i), add); });
    });
  }

  /// The same as it was last read, if there are rates.
  [[nodiscard]] const Matrix& own_masses() const { return mass_; }

  [[nodiscard]] auto linear_solver() const {
    const auto choose = chooser_of(model_of(this->underlying()));
    if constexpr (std::count(orders.begin(), orders.end(), 2) == 0) {
      return choose();
    } else {
      return Condensed(velocities_of(0, count), choose);
    }
  }

  /// For the components of the fields from `first` to before `last`, as CondensedFactors needs.
  [[nodiscard]] Eigen::VectorXi velocities_of(int first, int last) const {
    Eigen::VectorXi velocity_of =
        filled<Eigen::VectorXi>(this->begin(last) - this->begin(first), -1);
    for (int index = first; index < last; ++index) {
      for (Index row = 0; orders[index] == 2 && row < this->size(index); ++row) {
        const Index position = this->begin(index) - this->begin(first) + row;
        velocity_of[position] = static_cast<int>(position + this->size(index));
      }
    }
    return velocity_of;
  }

  [[nodiscard]] FormTraits traits() const override {
    bool has_hook = false;
    for_each_hook(bad_time_, bad_state_, *const_cast<FieldView*>(this),
                  [&](auto&&) { has_hook = true; });
    return {.follows_path = has_hook};
  }

  void on_accepted_step(const Time& t, const Vector& y) override {
    for_each_hook(t, y, *this, [](auto&& hook) { hook(); });
  }

  Diagnosis review_step(Context<Vector>& /*run*/, const Time& /*t*/, const Vector& /*y*/) override {
    forget_failure();
    ++generation_;
    return {};
  }

  /// Changes with each accepted step, by which the fields' own Jacobians age.
  [[nodiscard]] std::int64_t generation() const { return generation_; }

  /// `velocity 7 of field "rod"`.
  [[nodiscard]] std::string place_of(Index component) const {
    const int index = this->field_of(component);
    const Index row = component - this->begin(index);
    const char* const kind = orders[index] < 2         ? "unknown "
                             : row < this->size(index) ? "position "
                                                       : "velocity ";
    return text({kind, row % this->size(index), " of ", this->name(index)});
  }

  [[nodiscard]] std::string describe(Index component) const override {
    return place_of(component) + (bad_field_ < 0 ? "" : "; " + failure());
  }

  /// Which field was not finite since the last accepted step, and its own reason. Empty if none.
  [[nodiscard]] std::string failure() const {
    if (bad_field_ < 0) return {};
    std::string reason;
    unroll<count>([&](auto i) {
      const auto& model = this->template field<i>();
      const Scalar* const state = bad_state_.data();
      this->template with_values<i>(state, state + this->begin(i), [&](const auto&... values) {
        if constexpr (requires { model.diagnose(bad_time_, values...); }) {
          if (i == bad_field_) reason = model.diagnose(bad_time_, values...);
        }
      });
    });
    return text({this->name(bad_field_), " is non-finite (NaN or infinite) at t = ", bad_time_,
                 reason.empty() ? "" : ", where ", reason});
  }
  void forget_failure() { bad_field_ = -1; }

 private:
  template <class Instant, StateVector State>
  void evaluate_all(const Instant& t, const State& y, const State& slope, State& f) const {
    bool is_sound = true;
    unroll<count>([&](auto i) {
      rows_of_field<i>(t, y.data(), y.data() + this->begin(i), f.data() + this->begin(i),
                       slope.data());
      if constexpr (std::same_as<State, Vector>) {
        is_sound =
            is_sound &&
            check(i, t, y, y.data() + this->begin(i), f.data() + this->end(i) - this->size(i)).ok();
      }
    });
  }

  static void for_each_hook(const Time& t, const Vector& y, FieldView& view, auto&& visit) {
    unroll<count>([&](auto i) {
      auto& model = view.template field<i>();
      view.template with_values<i>(y.data(), y.data() + view.begin(i), [&](const auto&... values) {
        if constexpr (requires { model.on_accepted_step(t, values...); }) {
          visit([&] { model.on_accepted_step(t, values...); });
        }
      });
    });
  }

  Matrix mass_;  // with rates
  std::int64_t generation_ = 0;
  mutable int bad_field_ = -1;
  mutable Time bad_time_ = 0;
  mutable Vector bad_state_;
};

template <class Problem, class... Values>
struct Lowering<Problem, FieldValues<Values...>> {
  static_assert(CoupledProblem<Problem>,
                "marcher: FieldValues start a problem made by CoupledFields or semi_explicit");
  using Vector = Eigen::VectorX<typename FieldValues<Values...>::Scalar>;

  static Vector state(const FieldValues<Values...>& start) { return start.joined(); }
  static FieldView<Problem, Values...> view(Problem problem, const auto& /*t0*/,
                                            const auto& /*state*/,
                                            const FieldValues<Values...>& start) {
    return {std::move(problem), start};
  }
};

}  // namespace marcher::detail
