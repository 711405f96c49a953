#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <marcher/linear/linear_solver.hpp>
#include <marcher/nonlinear/newton.hpp>
#include <marcher/nonlinear/tangent.hpp>

namespace marcher::detail {

/// Measures corrections to x against the size of x and of what it is added to. A conservation law
/// holds only as well as its equations are solved, so the goal is all that rounding allows.
template <StateVector Vector>
class RelativeNorm {
 public:
  using Real = RealOf<typename Vector::Scalar>;

  /// The last rows may be `multipliers`. Those have other units, and are right when the rest is.
  explicit RelativeNorm(Index size, Index multipliers = 0)
      : norm_(1, 0, size), scale_(zeros<Vector>(size)), measured_(size - multipliers) {}

  void rescale(const Vector& base, const Vector& x, const Vector& delta) {
    Real largest = std::numeric_limits<Real>::min() / (epsilon<Real>() * epsilon<Real>());
    for (Index row = 0; row < x.size(); ++row) {
      const Real size = magnitude(base[row]) + magnitude(x[row]) + magnitude(delta[row]);
      scale_[row] = size;
      if (row < measured_) largest = std::max(largest, size);
    }
    largest = std::max(largest, 4096 * least_size);
    // Sums carry the rounding errors of large unknowns into small ones.
    for (Index row = 0; row < x.size(); ++row) {
      Real size = primal(scale_[row]) + largest / 4096;
      if (row >= measured_) size /= epsilon<Real>() * epsilon<Real>();
      for (int part = 0; part < Traits::parts; ++part) Traits::part(scale_[row], part) = size;
    }
    norm_.rescale(scale_, 1);
  }

  [[nodiscard]] double operator()(const Vector& delta) const { return norm_(delta); }
  [[nodiscard]] Index worst(const Vector& delta) const { return norm_.worst(delta); }

  static NewtonGoal goal() {
    const auto unit = static_cast<double>(epsilon<Real>());
    // The error that is left has a sign, and would add up over a long run unless rounding drowned
    // it.
    return {.round_off = unit / 32,
            .noise = std::sqrt(unit),
            .most_iterations = 60,
            .matrix_is_current = true};
  }

  Real least_size = 0;  ///< that any unknown is taken to have

 private:
  using Traits = ScalarTraits<typename Vector::Scalar>;

  Norm<Vector> norm_;
  Vector scale_;
  Index measured_;
};

/// The entries of the matrix that some factors belong to.
template <RealNumber Scalar>
class FactoredEntries {
 public:
  void reserve(Index count) { values_.reserve(static_cast<std::size_t>(count)); }
  void clear() { values_.clear(); }
  void keep(const AnyMatrix auto& matrix) {
    const auto all = entries(matrix);
    values_.assign(all.data, all.data + all.size());
  }
  [[nodiscard]] bool matches(const AnyMatrix auto& matrix) const {
    const auto all = entries(matrix);
    return !values_.empty() &&
           std::equal(all.data, all.data + all.size(), values_.begin(), values_.end(),
                      [](const Scalar& left, const Scalar& right) {
                        return magnitude(Scalar(left - right)) <=
                               RealOf<Scalar>(tuning::same_matrix) * magnitude(left);
                      });
  }

 private:
  std::vector<Scalar> values_;
};

/// Solves the equations of a structure-preserving step to the last digits. The matrix is kept while
/// it converges fast, within a step and from one to the next. If that fails, damping takes over.
template <StateVector Vector, class Choice = AutomaticLu, class Tangent = Unused>
class RootFinder {
 public:
  using Scalar = typename Vector::Scalar;

  explicit RootFinder(Index size, const Chooser<Choice>& choose = {}, Index multipliers = 0)
      : guess_(zeros<Vector>(size)),
        residual_(guess_),
        newton_(guess_),
        norm_(size, multipliers),
        assembly_(size),
        tangent_(size),
        factors_(make_factors(choose)) {
    if constexpr (is_small) factored_.reserve(size * size);
  }

  void forget() { is_reusable_ = false; }
  /// Says that the equations cannot tell unknowns apart that are closer than `grain`.
  void set_grain(const RealOf<Scalar>& grain) {
    norm_.least_size = grain / static_cast<RealOf<Scalar>>(RelativeNorm<Vector>::goal().noise);
  }
  [[nodiscard]] const auto& matrix() const { return assembly_.matrix(); }

  /// Forgets the matrix if it was made for another alpha.
  void follow(double alpha) {
    if (tuning::exact_reuse.has_drifted(alpha, std::exchange(alpha_, alpha))) forget();
  }

  /// `solve`, with a tangent that is derived from a generic residual.
  Outcome solve(auto&& residual, const Vector& base, const Vector& rest, Vector& x, Stats& stats) {
    const auto tangent = [&](const Vector& at, auto&& add) {
      tangent_.list(residual, at, base, add);
    };
    return solve(residual, tangent, base, rest, x, stats);
  }

  /// Solves residual(x, r) = 0 from the guess x, or failing that from `rest`. tangent(x, add)
  /// passes the pieces of dr/dx to add(row, column, value). `base` is what x will be added to.
  Outcome solve(auto&& residual, auto&& tangent, const Vector& base, const Vector& rest, Vector& x,
                Stats& stats) {
    Equations<decltype(residual), decltype(tangent)> equations{*this, residual, tangent, base,
                                                               stats};
    const NewtonGoal goal = RelativeNorm<Vector>::goal();
    guess_ = x;
    equations.renews = !std::exchange(is_reusable_, false);
    const Outcome outcome = newton_.iterate(equations, x, goal, stats);
    if (outcome.ok()) {
      is_reusable_ = equations.renewals <= 1 && newton_.iterations() <= 3;
      return outcome;
    }
    const bool was_undefined =
        outcome.fault == Fault::non_finite_model && newton_.iterations() == 1;
    equations.is_damped = true;
    Outcome damped;
    for (const Vector* start : {&rest, &std::as_const(guess_)}) {
      x = *start;
      damped = newton_.iterate_damped(equations, x, goal, stats);
      if (damped.ok() || std::equal(rest.data(), rest.data() + rest.size(), guess_.data())) break;
    }
    // A model that is not finite even at the guess is the cause to report.
    return !damped.ok() && was_undefined ? outcome : damped;
  }

 private:
  static constexpr bool is_small = is_small_vector<Vector> && std::same_as<Choice, AutomaticLu>;

  template <class Residual, class Pieces>
  struct Equations {
    RootFinder& finder;
    Residual& residual;
    Pieces& tangent;
    const Vector& base;
    Stats& stats;
    bool renews = false;
    bool is_damped = false;
    bool is_weighed = false;
    int renewals = 0;
    double previous = 0;

    [[nodiscard]] Index worst(const Vector& delta) const { return finder.norm_.worst(delta); }

    Outcome relinearise(const Vector& x) {
      ++renewals;
      is_weighed = false;
      return finder.factor(finder.assembly_.sum([&](auto&& add) { tangent(x, add); }), stats);
    }

    Outcome correct(const Vector& x, Vector& delta) {
      ++stats.evaluations;
      residual(x, finder.residual_);
      Outcome outcome = check_finite(finder.residual_, Fault::non_finite_model);
      if (!outcome.ok()) return outcome;
      double size = renews ? 0 : solve(x, delta);
      if (std::exchange(renews, false) || (!is_damped && is_too_slow(size))) {
        outcome = relinearise(x);
        if (!outcome.ok()) return outcome;
        size = solve(x, delta);
      }
      previous = size;
      return {.error = size};
    }

    /// An old matrix may be far too large, and then a tiny first correction proves nothing.
    [[nodiscard]] bool is_too_slow(double size) const {
      const NewtonGoal goal = RelativeNorm<Vector>::goal();
      const double unit = 32 * goal.round_off;
      if (previous == 0) return size <= unit;
      if (size <= (renewals > 0 ? goal.noise / 1024 : unit)) return false;
      return tuning::exact_reuse.is_worn(0, size / previous, false);
    }

    double solve(const Vector& x, Vector& delta) {
      assign(delta, RealOf<Scalar>(-1) * rows(finder.residual_));
      finder.substitute(delta, stats);
      if (!std::exchange(is_weighed, true) && (is_damped || previous == 0)) {
        finder.norm_.rescale(base, x, delta);
      }
      return finder.norm_(delta);
    }
  };

  static auto make_factors(auto choose) {
    if constexpr (is_small) {
      return SmallFactors<Scalar, Vector::RowsAtCompileTime>();
    } else {
      return make_linear_solver<Scalar>(choose);
    }
  }

  Outcome factor(const MatrixFor<Vector, is_small>& matrix, Stats& stats) {
    ++stats.jacobians;
    // At a guess this is no fault of the state, and a shorter step may cure it.
    if (!all_finite(matrix)) return Outcome::failure(Fault::no_convergence);
    if (factored_.matches(matrix)) return {};
    ++stats.factorisations;
    factored_.clear();
    const bool is_regular = factors_.factor(matrix);
    stats.linear_solver = is_small ? "dense" : kind_of(factors_);
    if (!is_regular) return Outcome::failure(Fault::singular_matrix);
    factored_.keep(matrix);
    return {};
  }

  void substitute(Vector& x, Stats& stats) {
    ++stats.linear_solves;
    if constexpr (is_small) {
      factors_.solve(x);
    } else {
      on_dynamic(x, spare_, [&](auto& vector) {
        stats.krylov_iterations += solve_or_spoil<Scalar>(factors_, vector).count;
      });
    }
  }

  Vector guess_;
  Vector residual_;
  Newton<Vector> newton_;
  RelativeNorm<Vector> norm_;
  Assembly<MatrixFor<Vector, is_small>> assembly_;
  Tangent tangent_;
  decltype(make_factors(std::declval<Chooser<Choice>>())) factors_;
  FactoredEntries<Scalar> factored_;
  Eigen::VectorX<Scalar> spare_;
  double alpha_ = 0;
  bool is_reusable_ = false;
};

}  // namespace marcher::detail
