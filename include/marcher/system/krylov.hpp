#pragma once

// Krylov solvers for a problem's `linear_solver()`. They are not part of marcher.hpp.

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <marcher/linear/incomplete_lu.hpp>
#include <marcher/linear/krylov_factors.hpp>
#include <marcher/system/system.hpp>

namespace marcher {

namespace detail {

struct NoPreconditioner {
  void solve(auto& /*x*/) {}
};

template <class Preconditioner, class Scalar>
concept NeedsMatrix =
    LinearSolver<Preconditioner, Scalar> || LinearSolverFamily<Preconditioner, Scalar>;

/// Solves with W = alpha M - J by a Krylov method, to what the run's tolerances ask. For a complex
/// alpha the preconditioner is the real one for |alpha|: if J has real eigenvalues, those of the
/// quotient lie on a short arc, whatever the stiffness.
template <class System, StateVector State, ScalarNumber Number>
class KrylovMatrix final : public ShiftedSolver<State, Number> {
 public:
  using Vector = Rebound<State, Number>;
  using Any = VirtualSystem<State>;

  KrylovMatrix(Any& system, const auto& choose) : KrylovMatrix(system, choose(), std::in_place) {}

  void prepare(Any& system) override {
    if constexpr (needs_matrix) preconditioner_.prepare(system);
    system.stats().linear_solver = iteration_.kind();
    system.set_linear_costs(system.costs().iterative());
  }

  bool factor(Any& any, const Number& alpha) override {
    auto& system = static_cast<System&>(any);
    using std::abs;
    alpha_ = alpha;
    const Scalar shift = std::real(alpha) < 0 ? -abs(alpha) : abs(alpha);
    weigh_rows(system, abs(alpha));
    bool regular = true;
    if constexpr (needs_matrix) {
      regular = preconditioner_.factor(system, shift);
      prepare(system);
    } else if constexpr (requires { preconditioner_.prepare(Time(), part_, shift); }) {
      ++system.stats().factorisations;
      preconditioner_.prepare(system.directions().time(), system.directions().state(), shift);
    }
    return regular;
  }

  void solve(Any& any, Vector& x) override {
    auto& system = static_cast<System&>(any);
    const auto solves = system.stats().linear_solves;
    on_dynamic(x, spare_, [&](Flat& flat) { iterate(system, flat); });
    system.stats().linear_solves = solves + 1;  // those of the preconditioner do not count
  }

 private:
  using Scalar = typename System::Scalar;
  using Time = typename System::Time;
  using Flat = Eigen::VectorX<Number>;
  using Choice = SolverChoiceOf<typename System::Model>;
  using Given = decltype(Choice::preconditioner);
  static constexpr bool needs_matrix = NeedsMatrix<Given, Scalar>;
  using Preconditioner =
      std::conditional_t<needs_matrix, SparseIterationMatrix<State, Scalar, Given>, Given>;

  static_assert(std::floating_point<Scalar>,
                "marcher: Krylov solvers need a state of float, double or long double");
  static_assert(!needs_matrix || !Choice::is_matrix_free,
                "marcher: matrix_free has no matrix for this preconditioner to factor; use krylov, "
                "or a preconditioner with prepare(t, y, alpha) and solve(x)");

  KrylovMatrix(Any& system, Choice choice, std::in_place_t /*tag*/)
      : iteration_(choice.options, system.size()),
        preconditioner_([&]() -> Preconditioner {
          if constexpr (needs_matrix) {
            return {system, {&choice.preconditioner, [](const void* given) {
                               return *static_cast<const Given*>(given);
                             }}};
          } else {
            return std::move(choice.preconditioner);
          }
        }()),
        weights_(zeros<typename System::Vector>(system.size())),
        part_(weights_),
        image_(weights_),

        spare_(std::same_as<Vector, Flat> ? 0 : system.size()) {}

  /// A residual r moves the solution by at most r / (alpha M) where J is dissipative, and so each
  /// row is measured by that against the tolerances. Constraints are measured by their row of J.
  void weigh_rows(System& system, const Scalar& rate) {
    const auto& y = system.directions().state();
    for (Index row = 0; row < y.size(); ++row) {
      weights_[row] = system.is_plain() ? system.norm().tolerance(row, y[row]) : 0;
    }
    if (!system.is_plain()) {
      for_each_entry(system.mass(), [&](Index row, Index column, const Scalar& entry) {
        weights_[row] += magnitude(entry) * system.norm().tolerance(column, y[column]);
      });
    }
    for (Index row = 0; row < y.size(); ++row) {
      weights_[row] = weights_[row] > 0 ? 1 / (rate * weights_[row]) : system.row_scale()[row];
    }
    // Without an absolute tolerance a weight can be as large as numbers go, and norms would
    // overflow.
    const Scalar heaviest = weights_.minCoeff() / (epsilon<Scalar>() * epsilon<Scalar>());
    weights_ = weights_.cwiseMin(heaviest);
  }

  void iterate(System& system, Flat& x) {
    using std::sqrt;
    for (Index row = 0; row < x.size(); ++row) x[row] *= weights_[row];
    const Scalar size = x.norm();
    const Scalar allowed = std::min(size, sqrt(static_cast<Scalar>(x.size())));
    const Scalar residual = std::max(static_cast<Scalar>(iteration_.options.tolerance) * allowed,
                                     100 * epsilon<Scalar>() * size);
    const auto inverse = [&](Flat& vector) { precondition(system, vector); };
    const auto product = [&](const Flat& vector, Flat& result) {
      multiply_weighted(system, vector, result);
    };
    system.stats().krylov_iterations += iteration_.solve(inverse, product, residual, x).count;
  }

  void precondition(System& system, Flat& x) {
    for (int part = 0; part < Parts::parts; ++part) {
      for (Index row = 0; row < x.size(); ++row) {
        part_[row] = Parts::part(x[row], part) / weights_[row];
      }
      if constexpr (needs_matrix) {
        preconditioner_.solve(system, part_);
      } else {
        preconditioner_.solve(part_);
      }
      for (Index row = 0; row < x.size(); ++row) Parts::part(x[row], part) = part_[row];
    }
  }

  void multiply_weighted(System& system, const Flat& x, Flat& result) {
    set_zero(result);
    for (int part = 0; part < Parts::parts; ++part) {
      for (Index row = 0; row < x.size(); ++row) part_[row] = Parts::part(x[row], part);
      if constexpr (Choice::is_matrix_free) {
        system.directions().apply(system.model(), system.norm(), part_, 1, 0, image_);
        if (system.is_implicit()) assign(image_, Scalar(-1) * rows(image_));
      } else {
        multiply(system.jacobian(), part_, image_);
      }
      const auto& inertia = system.times_mass(part_);
      Number unit = 0;
      Parts::part(unit, part) = 1;
      const Number rate = unit * alpha_;
      for (Index row = 0; row < x.size(); ++row) {
        result[row] += (rate * inertia[row] - unit * image_[row]) * weights_[row];
      }
    }
  }

  using Parts = ScalarTraits<Number>;

  KrylovIteration<Number> iteration_;
  Preconditioner preconditioner_;
  Number alpha_ = 0;
  typename System::Vector weights_;
  typename System::Vector part_;
  typename System::Vector image_;

  Flat spare_;
};

template <std::move_constructible Preconditioner, bool MatrixFree>
struct Krylov {
  static constexpr bool is_matrix_free = MatrixFree;
  template <class System, class State, class Number>
  using IterationMatrix = KrylovMatrix<System, State, Number>;

  Krylov(Preconditioner given, const KrylovOptions& chosen)
      : preconditioner(std::move(given)), options(chosen) {
    if (options.restart < 1 || options.max_iterations < 1) {
      refuse({"a Krylov solver's restart and max_iterations must be at least 1, but are ",
              options.restart, " and ", options.max_iterations});
    }
    if (!is_finite(options.tolerance) || options.tolerance <= 0 || options.tolerance >= 1) {
      refuse({"a Krylov solver's tolerance must lie between 0 and 1, but is ", options.tolerance});
    }
  }

  /// Where a matrix is at hand, as for a field, this is a family of linear solvers.
  template <std::floating_point Scalar>
  [[nodiscard]] auto make() const {
    static_assert(
        !requires(Preconditioner any, Eigen::VectorX<Scalar> y) { any.prepare(0.0, y, y[0]); },
        "marcher: this method cannot call a preconditioner's prepare(t, y, alpha); give it "
        "factor(matrix), or use Radau or Bdf");
    const auto make_preconditioner = [&] {
      if constexpr (NeedsMatrix<Preconditioner, Scalar>) {
        return make_linear_solver<Scalar>([&] { return preconditioner; });
      } else {
        return preconditioner;
      }
    };
    return KrylovFactors<Scalar, decltype(make_preconditioner())>(options, make_preconditioner);
  }

  Preconditioner preconditioner;
  KrylovOptions options;
};

template <class Type>
concept AnyPreconditioner = std::move_constructible<Type> && !std::same_as<Type, KrylovOptions>;

}  // namespace detail

/// A Krylov solver with the sparse Jacobian. The preconditioner is `IncompleteLu`, anything else
/// that `linear_solver()` may return, or one of the kind that `matrix_free` takes.
template <detail::AnyPreconditioner Preconditioner>
auto krylov(Preconditioner preconditioner, const KrylovOptions& options = {}) {
  return detail::Krylov<Preconditioner, false>(std::move(preconditioner), options);
}
inline auto krylov(const KrylovOptions& options = {}) { return krylov(IncompleteLu{}, options); }

/// A Krylov solver that differentiates the model along each vector, and stores no Jacobian.
/// The preconditioner's `solve(x)` overwrites x with a linear approximation of (alpha M - J)^-1 x.
/// If it has `prepare(t, y, alpha)`, that is called first, and again when they have changed.
template <detail::AnyPreconditioner Preconditioner>
auto matrix_free(Preconditioner preconditioner, const KrylovOptions& options = {}) {
  return detail::Krylov<Preconditioner, true>(std::move(preconditioner), options);
}
inline auto matrix_free(const KrylovOptions& options = {}) {
  return matrix_free(detail::NoPreconditioner{}, options);
}

}  // namespace marcher
