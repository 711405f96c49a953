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
        split_(guess),
        state_(zeros<Vector>(system.size())),
        slope_(state_),
        residual_(state_),
        complex_(zeros<Rebound<Vector, Complex>>(system.size())),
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
      assign(complex_, residual);
      complex_matrices_[0].solve(system, complex_);
      for (Index row = 0; row < residual.size(); ++row) residual[row] = complex_[row].real();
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
      Scalar sum = weights[0] * column(columns, 0)[row];
#pragma GCC unroll 8
      for (int j = 1; j < Stages; ++j) sum += weights[j] * column(columns, j)[row];
      return sum;
    });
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

    void guess(Columns& z) const { z = self.guess; }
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
      for (int stage = 0; stage < Stages; ++stage) {
        const Time t = move_to(z, stage);
        const Outcome outcome = system.residual(t, self.state_, self.slope_, self.residual_);
        if (!outcome.ok()) return outcome;
        assign(column(result, stage), self.residual_);
      }
      return {};
    }

    Outcome correct(const Columns& z, Columns& delta) {
      Columns& residual = self.solver_.residual;
      if (const Outcome outcome = residuals(z, residual); !outcome.ok()) return outcome;
      const Scheme& scheme = self.scheme();
      Columns& split = self.split_;
      for (int i = 0; i < Stages; ++i)
        assign(column(split, i), mix(residual, scheme.inverse_basis[i]));
      if constexpr (Scheme::reals > 0) {
        assign(self.residual_, column(split, 0));
        self.real_matrix_.solve(system, self.residual_);
        assign(column(split, 0), self.residual_);
      }
      for (int i = Scheme::reals; auto& matrix : self.complex_matrices_) {
        const auto real = column(split, i++);
        const auto imaginary = column(split, i++);
        const auto both = rows(self.complex_);
        for (Index row = 0; row < both.size(); ++row)
          both[row] = Complex(real[row], imaginary[row]);
        matrix.solve(system, self.complex_);
        for (Index row = 0; row < both.size(); ++row) {
          real[row] = both[row].real();
          imaginary[row] = both[row].imag();
        }
      }
      for (int i = 0; i < Stages; ++i) assign(column(delta, i), mix(split, scheme.basis[i]));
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
  Columns split_;
  Vector state_;
  Vector slope_;
  Vector residual_;
  Rebound<Vector, Complex> complex_;
  IterationMatrix<System> real_matrix_;  // for an even number of stages, only `smooth` uses it
  Real real_alpha_ = 1;
  ComplexMatrices complex_matrices_;
  StageSolver<System, Columns> solver_;
};

}  // namespace marcher::detail
