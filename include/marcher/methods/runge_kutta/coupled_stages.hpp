#pragma once

#include <complex>
#include <utility>

#include <marcher/methods/runge_kutta/collocation_scheme.hpp>
#include <marcher/methods/stepper.hpp>
#include <marcher/system/iteration_matrix.hpp>
#include <marcher/system/stage_solver.hpp>

namespace marcher::detail {

/// The equations of a fully implicit step, G(t + c_i h, y + Z_i, (Z A^-T)_i / h) = 0 for all stages
/// at once. Residuals use A^-1 itself, so that rounding in the split cannot reach the result.
template <AnySystem System, Family Kind, int Stages>
class CoupledStages {
 public:
  using Vector = typename System::Vector;
  using Scalar = typename System::Scalar;
  using Real = typename System::Real;
  using Time = typename System::Time;
  using Scheme = CollocationScheme<Real, Kind, Stages>;
  using Columns = ColumnMatrix<Scalar, Vector::RowsAtCompileTime, Stages>;

  CoupledStages(System& system, Stepping stepping)
      : guess(zeros<Columns>(system.size(), Stages)),
        increments(guess),
        state_(zeros<Vector>(system.size())),
        slope_(state_),
        residual_(state_),
        complex_(zero_vectors<Rebound<Vector, Complex>, Scheme::pairs>(system.size())),
        real_matrix_(system),
        complex_matrices_(make_matrices(system, std::make_index_sequence<Scheme::pairs>{})),
        solver_(guess, stepping) {}

  void restart(System& system) {
    solver_.forget();
    real_matrix_.prepare(system);
    for (auto& matrix : complex_matrices_) matrix.prepare(system);
  }

  Outcome solve(System& system, const Step<Time>& step, const Vector& y, const Vector& start_slope,
                const NewtonPolicy& policy) {
    Equations equations{*this, system, step, y, start_slope, 1 / static_cast<Real>(step.size)};
    return solver_.solve(system, equations, static_cast<double>(equations.rate), policy,
                         increments);
  }

  /// Applies (alpha M - J)^-1; for an even number of stages, the real part of that for complex
  /// alpha.
  void filter(System& system, Vector& residual) {
    if constexpr (Scheme::reals > 0) {
      real_matrix_.solve(system, residual);
    } else {
      assign(complex_[0], residual);
      complex_matrices_[0].solve(system, complex_[0]);
      for (Index row = 0; row < residual.size(); ++row) residual[row] = complex_[0][row].real();
    }
  }

  /// Factors the real matrix with the present Jacobian, and returns its alpha.
  Real refactor(System& system) {
    real_matrix_.factor(system, real_alpha_);
    return real_alpha_;
  }

  /// Applies (alpha M - J)^-1 alpha M after `refactor`.
  void smooth(System& system, Vector& vector) {
    assign(vector, real_alpha_ * rows(system.times_mass(vector)));
    real_matrix_.solve(system, vector);
  }

  /// The sum of weights[j] times column j.
  [[gnu::always_inline]] static auto mix(const Columns& columns,
                                         const std::array<Real, Stages>& weights) {
    return computed_rows([&columns, &weights ](Index row) __attribute__((always_inline)) {
      return dot(weights, row_of(columns, row));
    });
  }

  using Row = std::array<Scalar, Stages>;
  using Square = std::array<std::array<Real, Stages>, Stages>;

  [[gnu::always_inline]] static Row row_of(const Columns& columns, Index row) {
    Row values;
#pragma GCC unroll 8
    for (int j = 0; j < Stages; ++j) values[j] = column(columns, j)[row];
    return values;
  }

  [[gnu::always_inline]] static void set_row(Columns& columns, Index row, const Row& values) {
#pragma GCC unroll 8
    for (int j = 0; j < Stages; ++j) column(columns, j)[row] = values[j];
  }

  [[gnu::always_inline]] static Scalar dot(const std::array<Real, Stages>& weights,
                                           const Row& values) {
    Scalar sum = weights[0] * values[0];
#pragma GCC unroll 8
    for (int j = 1; j < Stages; ++j) sum += weights[j] * values[j];
    return sum;
  }

  [[gnu::always_inline]] static Row times(const Square& matrix, const Row& values) {
    Row result;
#pragma GCC unroll 8
    for (int i = 0; i < Stages; ++i) result[i] = dot(matrix[i], values);
    return result;
  }

  [[nodiscard]] const Scheme& scheme() const { return *scheme_; }
  [[nodiscard]] int iterations() const { return solver_.iterations(); }

  Columns guess;
  Columns increments;

 private:
  using Complex = std::complex<Scalar>;
  using ComplexMatrices = std::array<IterationMatrix<System, Complex>, Scheme::pairs>;

  template <std::size_t... Pairs>
  static ComplexMatrices make_matrices(System& system, std::index_sequence<Pairs...> /*pairs*/) {
    return {(static_cast<void>(Pairs), IterationMatrix<System, Complex>(system))...};
  }

  struct ExactEquations;

  struct Equations {
    CoupledStages& self;
    System& system;
    const Step<Time>& step;
    const Vector& y;
    const Vector& start_slope;
    Real rate;  // 1 / h
    Time probe_time = 0;

    void guess(Columns& z) const { assign(entries(z), entries(self.guess)); }
    void rest(Columns& z) const { set_zero(z); }
    ExactEquations exact() const { return {*this}; }
    [[nodiscard]] Index worst(const Columns& delta) const { return system.norm().worst(delta); }

    Outcome linearise() {
      return system.linearise_for_solves(step.at(0), y, start_slope, 1 / rate);
    }

    [[nodiscard]] const Real& inertia() const { return self.real_alpha_; }
    const Vector* probe(const Columns& z, int stage) {
      probe_time = move_to(z, stage);
      const Outcome outcome = system.residual(probe_time, self.state_, self.slope_, self.residual_);
      return outcome.ok() ? &self.residual_ : nullptr;
    }
    Outcome linearise_at_probe() {
      return system.linearise_for_solves(probe_time, self.state_, self.slope_, 1 / rate);
    }

    bool factor() {
      const auto& eigenvalues = self.scheme().eigenvalues;
      bool regular = true;
      self.real_alpha_ = rate * eigenvalues[0];
      if constexpr (Scheme::reals > 0) regular = self.real_matrix_.factor(system, self.real_alpha_);
      for (int i = Scheme::reals; auto& matrix : self.complex_matrices_) {
        const Complex alpha(Real(rate * eigenvalues[i]), Real(rate * eigenvalues[i + 1]));
        regular = matrix.factor(system, alpha) && regular;
        i += 2;
      }
      return regular;
    }

    [[gnu::always_inline]] Time move_to(const Columns& z, int stage) {
      assign(self.state_, y + column(z, stage));
      assign(self.slope_, rate * mix(z, self.scheme().inverse[stage]));
      return step.at(self.scheme().nodes[stage]);
    }

    [[gnu::always_inline]] Outcome residuals(const Columns& z, Columns& result) {
#pragma GCC unroll 1
      for (int stage = 0; stage < Stages; ++stage) {
        Outcome outcome;
        if (system.is_plain()) {
          assign(self.state_, y + column(z, stage));
          outcome = system.checked_call(step.at(self.scheme().nodes[stage]), self.state_, y,
                                        self.residual_);
        } else {
          const Time t = move_to(z, stage);
          outcome = system.residual(t, self.state_, self.slope_, self.residual_);
        }
        if (!outcome.ok()) return outcome;
        assign(column(result, stage), self.residual_);
      }
      if (system.is_plain()) {
        const Real factor = rate;
        for_rows(
            rows(y), [&](Index row) __attribute__((always_inline)) {
              const Row slopes = times(self.scheme().inverse, row_of(z, row));
#pragma GCC unroll 8
              for (int j = 0; j < Stages; ++j) column(result, j)[row] -= factor * slopes[j];
            });
      }
      return {};
    }

    /// In the basis of eigenvectors, the stages part into a real system and complex ones.
    Outcome correct(const Columns& z, Columns& delta) {
      Columns& residual = self.solver_.residual;
      if (const Outcome outcome = residuals(z, residual); !outcome.ok()) return outcome;
      const Scheme& scheme = self.scheme();
      Scalar* const real = self.residual_.data();
      std::array<Scalar*, Scheme::pairs> pairs;
      for (int pair = 0; pair < Scheme::pairs; ++pair)
        pairs[pair] = reinterpret_cast<Scalar*>(self.complex_[pair].data());
      const auto part = [&](int i, Index row) __attribute__((always_inline))->Scalar& {
        const int place = i - Scheme::reals;
        return place < 0 ? real[row] : pairs[place / 2][2 * row + place % 2];
      };
      for_rows(
          rows(y), [&](Index row) __attribute__((always_inline)) {
            const Row split = times(scheme.inverse_basis, row_of(residual, row));
#pragma GCC unroll 8
            for (int i = 0; i < Stages; ++i) part(i, row) = split[i];
          });
      if constexpr (Scheme::reals > 0) self.real_matrix_.solve(system, self.residual_);
      for (int pair = 0; pair < Scheme::pairs; ++pair)
        self.complex_matrices_[pair].solve(system, self.complex_[pair]);
      for_rows(
          rows(y), [&](Index row) __attribute__((always_inline)) {
            Row split;
#pragma GCC unroll 8
            for (int i = 0; i < Stages; ++i) split[i] = part(i, row);
            set_row(delta, row, times(scheme.basis, split));
          });
      return {.error = system.norm()(delta)};
    }
  };

  /// The full Newton matrix, with a Jacobian for each stage. Stages vary fastest, which keeps a
  /// band.
  struct ExactEquations : Equations {
    using Flat = Eigen::VectorX<Scalar>;
    using Matrix =
        std::conditional_t<System::is_small, Eigen::MatrixX<Scalar>, Eigen::SparseMatrix<Scalar>>;
    std::conditional_t<System::is_small, SmallFactors<Scalar, Eigen::Dynamic>,
                       FactorsFor<Flat, false>>
        factors{};
    Flat flat{};

    Outcome relinearise(const Columns& z) {
      // No process holds the whole matrix of a state that is spread.
      if (this->system.norm().is_spread()) return Outcome::failure(Fault::no_convergence);
      Outcome outcome;
      const auto matrix = assemble<Matrix>(z.size(), [&](auto&& add) {
        for (int i = 0; i < Stages && outcome.ok(); ++i) {
          const Time t = this->move_to(z, i);
          outcome = this->system.linearise(t, this->self.state_, this->self.slope_, 1 / this->rate);
          add_stage_rows(i, add);
        }
      });
      if (!outcome.ok()) return outcome;
      ++this->system.stats().factorisations;
      const bool regular = factors.factor(matrix) && this->factor();  // the second serves `filter`
      return regular ? outcome : Outcome::failure(Fault::singular_matrix);
    }

    void add_stage_rows(int i, auto&& add) {
      const System& problem = this->system;
      const auto add_mass = [&](Index row, Index column, const Scalar& entry) {
        for (int j = 0; j < Stages; ++j) {
          const Real weight = this->rate * this->self.scheme().inverse[i][j];
          add(row * Stages + i, column * Stages + j, weight * entry);
        }
      };
      if (problem.is_plain()) {
        for (Index row = 0; row < problem.size(); ++row) add_mass(row, row, 1);
      } else {
        for_each_entry(problem.mass(), add_mass);
      }
      for_each_entry(problem.jacobian(), [&](Index row, Index column, const Scalar& entry) {
        add(row * Stages + i, column * Stages + i, -entry);
      });
    }

    Outcome correct(const Columns& z, Columns& delta) {
      if (const Outcome outcome = this->residuals(z, delta); !outcome.ok()) return outcome;
      flat.resize(z.size());
      for_each_entry(delta,
                     [&](Index row, Index i, Scalar& entry) { flat[row * Stages + i] = entry; });
      ++this->system.stats().linear_solves;
      factors.solve(flat);
      for_each_entry(delta,
                     [&](Index row, Index i, Scalar& entry) { entry = flat[row * Stages + i]; });
      return {.error = this->system.norm()(delta)};
    }
  };

  const Scheme* scheme_ = &Scheme::get();
  Vector state_;
  Vector slope_;
  Vector residual_;
  std::array<Rebound<Vector, Complex>, Scheme::pairs> complex_;
  IterationMatrix<System> real_matrix_;  // for an even number of stages, only `smooth` uses it
  Real real_alpha_ = 1;
  ComplexMatrices complex_matrices_;
  StageSolver<System, Columns> solver_;
};

}  // namespace marcher::detail
