#pragma once

// The seam between a model and the engine for any index, which is compiled once for each scalar.

#include <tuple>

#include <marcher/autodiff/series.hpp>
#include <marcher/problem/linearisation.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher::detail {

/// A column for each unknown or equation, with its derivative of order k in row k.
template <RealNumber Real>
using Derivatives = ColumnMatrix<Real>;

/// A model as F(t, y, y') = 0, where the first-order form has F = M y' - f.
template <RealNumber Real>
class TaylorModel : public AnyModel<Eigen::VectorX<Real>> {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Matrix = Eigen::SparseMatrix<Real>;
  using Time = TimeOf<Real>;

  /// Renews J = -dF/dy and M = dF/dy', whose patterns only grow. Entries may be non-finite.
  virtual void linearise(const Time& t, const Vector& y, const Vector& slope) = 0;
  [[nodiscard]] virtual const Matrix& jacobian() const = 0;
  [[nodiscard]] virtual const Matrix& mass() const = 0;
  /// The relative error of their entries, beyond rounding.
  [[nodiscard]] virtual Real uncertainty() const = 0;

  /// The derivatives of F below `length`, from one more of y.
  virtual void expand(const Time& t, const Derivatives<Real>& y, int length,
                      Derivatives<Real>& result) = 0;
  /// The same of dF/dy v + dF/dy' w, in one block of rows for each of `sparse_directions` pairs.
  /// The pair with a 1 in entry j of (v, w) is direction_of[j], if that is not negative. The
  /// first-order form takes w to be zero.
  virtual void expand_slopes(const Time& t, const Derivatives<Real>& y, int length,
                             const Eigen::VectorXi& direction_of, Derivatives<Real>& result) = 0;

  Index size = 0;
  int longest = 0;  ///< the most derivatives that `expand` can give, the value included
  bool is_implicit = false;
  bool expands_time = false;  ///< otherwise the model is called with time standing still
};

/// That for a problem. It keeps no problem of its own, so `bind` must come before each use.
template <class Problem, StateVector State, int Length>
class TaylorModelOf final : public TaylorModel<ScalarOf<State>> {
  using Real = ScalarOf<State>;
  using Base = TaylorModel<Real>;
  using Model = ModelOf<Problem>;
  using Traits = ProblemTraits<Problem, State>;
  static constexpr bool implicit = Traits::is_implicit;
  static constexpr bool takes_duals = Traits::template takes_duals<sparse_directions>();
  static_assert(RealNumber<Real> && !is_active<Real>,
                "marcher: any_index and analyse need a state of real numbers");

 public:
  using typename Base::Matrix, typename Base::Time, typename Base::Vector;

  static constexpr bool takes_series =
      takes_duals && GeneralProblem<Problem, Rebound<State, Series<Real, Length>>>;

  TaylorModelOf(Index count, Norm<Vector> norm) : linearisation_(count), norm_(std::move(norm)) {
    this->size = count;
    this->longest = takes_series ? Length : 0;
    this->is_implicit = implicit;
    this->expands_time = takes_series && takes_time_as<Series<Real, Length>>;
  }

  TaylorModelOf& bind(Model& model) {
    model_ = &model;
    return *this;
  }

  /// Reads the mass matrix, which a change of parameters may have altered.
  void refresh() {
    if constexpr (Traits::has_mass) {
      mass_.assign(std::as_const(*model_).mass(), this->size);
    } else if constexpr (!implicit) {
      mass_.assign(filled<Vector>(this->size, 1), this->size);
    }
    mass_entries_.clear();
    for_each_entry(mass_.matrix(), [&](Index row, Index column, const Real& entry) {
      mass_entries_.emplace_back(row, column, entry);
    });
  }

  void evaluate(const Time& t, const Vector& y, const Vector& slope, Vector& result) override {
    relay(t, y, slope, result);
  }
  void evaluate(const Time& t, const WideOf<Vector>& y, const WideOf<Vector>& slope,
                WideOf<Vector>& result) override {
    if constexpr (takes_duals) relay(t, y, slope, result);
  }

  void linearise(const Time& t, const Vector& y, const Vector& slope) override {
    IndirectModel<Vector, implicit, takes_duals> indirect{*this};
    static_cast<void>(linearisation_.evaluate(indirect, t, y, slope, norm_, 1));
  }
  [[nodiscard]] const Matrix& jacobian() const override { return linearisation_.jacobian(); }
  [[nodiscard]] const Matrix& mass() const override {
    if constexpr (implicit) {
      return linearisation_.mass();
    } else {
      return mass_.matrix();
    }
  }
  [[nodiscard]] Real uncertainty() const override {
    return static_cast<Real>(linearisation_.report().uncertainty);
  }

  void expand(const Time& t, const Derivatives<Real>& y, int length,
              Derivatives<Real>& result) override {
    with_series<Real>(length, [&](auto& call) {
      load(call, y, length);
      run(call, t);
      unload(call, length, [&](Index row, int order, const Real& term, const Real& factor) {
        entry_at(result, order, row) = factor * term;
      });
    });
    if constexpr (!implicit) {
      for (int order = 0; order < length; ++order) {
        for (const auto& entry : mass_entries_)
          entry_at(result, order, entry.row()) +=
              entry.value() * entry_at(y, order + 1, entry.col());
      }
    }
  }

  void expand_slopes(const Time& t, const Derivatives<Real>& y, int length,
                     const Eigen::VectorXi& direction_of, Derivatives<Real>& result) override {
    with_series<Wide>(length, [&](auto& call) {
      load(call, y, length);
      for (Index column = 0; column < direction_of.size(); ++column) {
        auto& number = column < this->size ? call.y[column] : call.slope[column - this->size];
        if (direction_of[column] >= 0) number[0].derivative(direction_of[column]) = 1;
      }
      run(call, t);
      unload(call, length, [&](Index row, int order, const Wide& term, const Real& factor) {
        for (int direction = 0; direction < sparse_directions; ++direction) {
          entry_at(result, direction * length + order, row) = factor * term.derivative(direction);
        }
      });
    });
  }

 private:
  using Wide = Dual<Real, sparse_directions>;
  /// Enough for index 3, and many times as fast as the longest.
  static constexpr int short_length = std::min(3, Length);

  /// Eigen refuses a fixed size that is too large for the stack.
  template <class Number>
  using VectorOf = std::conditional_t<sizeof(Number) * std::max(0, int{State::RowsAtCompileTime}) <=
                                          EIGEN_STACK_ALLOCATION_LIMIT,
                                      Rebound<State, Number>, Eigen::VectorX<Number>>;

  template <class Number>
  static constexpr bool takes_time_as = implicit ? GivesResidual<Model, Number, VectorOf<Number>>
                                                 : GivesRhs<Model, Number, VectorOf<Number>>;

  template <class Number>
  struct Call {
    VectorOf<Number> y;
    VectorOf<Number> slope;
    VectorOf<Number> result;
  };

  template <class Number>
  Call<Number>& call_for() {
    auto& slot = std::get<std::vector<Call<Number>>>(calls_);
    if (slot.empty()) {
      auto& [y, slope, result] = slot.emplace_back();
      for (auto* vector : {&y, &result, implicit ? &slope : &y}) vector->resize(this->size);
    }
    return slot.front();
  }

  template <class Number, StateVector Argument>
  void call_checked(const Number& t, const Argument& y, const Argument& slope, Argument& result) {
    // An equation that the model leaves out then shows as one without unknowns.
    std::fill_n(result.data(), result.size(), ScalarOf<Argument>(0));
    call_model<implicit>(*model_, t, y, slope, result);
    if (const Index given = result.size(); given != this->size) {
      result.resize(this->size);
      refuse({"the model gave ", given, " equations, but the state has ", this->size, " unknowns"});
    }
  }

  template <class Number>
  void relay(const Time& t, const Eigen::VectorX<Number>& y, const Eigen::VectorX<Number>& slope,
             Eigen::VectorX<Number>& result) {
    if constexpr (State::RowsAtCompileTime == Eigen::Dynamic) {
      call_checked(t, y, slope, result);
    } else {
      Call<Number>& call = call_for<Number>();
      std::copy_n(y.data(), y.size(), call.y.data());
      if (implicit) std::copy_n(slope.data(), y.size(), call.slope.data());
      call_checked(t, call.y, call.slope, call.result);
      std::copy_n(call.result.data(), y.size(), result.data());
    }
  }

  template <class Value>
  void with_series(int length, auto&& action) {
    if constexpr (takes_series) {
      length <= short_length ? action(call_for<Series<Value, short_length>>())
                             : action(call_for<Series<Value, Length>>());
    }
  }

  template <SeriesNumber Number>
  void load(Call<Number>& call, const Derivatives<Real>& y, int length) const {
    Real factor = 1;
    for (int order = 0; order < Number::length; factor /= ++order) {
      for (Index column = 0; column < this->size; ++column) {
        const auto term = [&](int shift) {
          return order < length ? Real(factor * entry_at(y, order + shift, column)) : Real(0);
        };
        call.y.data()[column][order] = term(0);
        if constexpr (implicit) call.slope.data()[column][order] = term(1);
      }
    }
  }

  template <SeriesNumber Number>
  void run(Call<Number>& call, const Time& t) {
    if constexpr (takes_time_as<Number>) {
      Number time = static_cast<Real>(t);
      if constexpr (Number::length > 1) time[1] = 1;
      call_checked(time, call.y, call.slope, call.result);
    } else {
      call_checked(t, call.y, call.slope, call.result);
    }
  }

  /// Calls take(row, order, term, factor), where the factor turns the term into a derivative of F.
  template <SeriesNumber Number>
  void unload(const Call<Number>& call, int length, auto&& take) const {
    Real factor = implicit ? 1 : -1;
    for (int order = 0; order < length; factor *= ++order) {
      for (Index row = 0; row < this->size; ++row)
        take(row, order, call.result.data()[row][order], factor);
    }
  }

  template <class... Numbers>
  using Calls = std::tuple<std::vector<Call<Numbers>>...>;

  Model* model_ = nullptr;
  IndirectLinearisation<Vector, implicit, takes_duals> linearisation_;
  Norm<Vector> norm_;
  Mass<Vector, false> mass_;
  std::vector<Eigen::Triplet<Real>> mass_entries_;
  std::conditional_t<Length == short_length,
                     Calls<Real, Wide, Series<Real, Length>, Series<Wide, Length>>,
                     Calls<Real, Wide, Series<Real, Length>, Series<Wide, Length>,
                           Series<Real, short_length>, Series<Wide, short_length>>>
      calls_;
};

}  // namespace marcher::detail
