#pragma once

// The problems of the shared suite. Each must run at a fixed size too, where the engine is compiled
// for each type of problem, so all of one form have the same type.

#include <functional>
#include <tuple>

#include <marcher/marcher.hpp>

namespace support {

using Vector = Eigen::VectorXd;
using Options = marcher::Options<Vector>;

using Wide = marcher::Dual<double, marcher::detail::sparse_directions>;
using Narrow = marcher::Dual<double>;

inline Vector vector_of(std::initializer_list<double> entries) {
  return Eigen::Map<const Vector>(entries.begin(), std::ssize(entries));
}

/// One generic function, held for the three scalars that the library calls it with.
template <template <class, class> class Signature>
class Erased {
 public:
  template <class Function>
  requires(!std::same_as<Function, Erased>) explicit Erased(const Function& function)
      : functions_(function, function, function) {}

  template <class Time, class Scalar>
  [[nodiscard]] const auto& get() const {
    return std::get<Signature<Time, Scalar>>(functions_);
  }

 private:
  std::tuple<Signature<double, double>, Signature<double, Wide>, Signature<Narrow, Narrow>>
      functions_;
};

template <class Time, class Scalar>
using Rhs = std::function<void(Time, const Eigen::VectorX<Scalar>&, Eigen::VectorX<Scalar>&)>;
template <class Time, class Scalar>
using Residual = std::function<void(Time, const Eigen::VectorX<Scalar>&,
                                    const Eigen::VectorX<Scalar>&, Eigen::VectorX<Scalar>&)>;

/// y' = f(t, y).
struct Ode {
  Erased<Rhs> function;

  template <class Time, class Scalar>
  void rhs(Time t, const Eigen::VectorX<Scalar>& y, Eigen::VectorX<Scalar>& f) const {
    function.get<Time, Scalar>()(t, y, f);
  }
};

/// The same with data that depend on the path.
struct Hooked : Ode {
  std::function<void(double, const Vector&)> hook;
  void on_accepted_step(double t, const Vector& y) const { hook(t, y); }
};

/// M y' = f(t, y).
struct Dae : Ode {
  Eigen::MatrixXd matrix;
  Eigen::VectorXi index;

  [[nodiscard]] const Eigen::MatrixXd& mass() const { return matrix; }
  [[nodiscard]] const Eigen::VectorXi& indices() const { return index; }
};

/// F(t, y, y') = 0.
struct Implicit {
  Erased<Residual> function;
  Eigen::VectorXi index;

  template <class Time, class Scalar>
  void residual(Time t, const Eigen::VectorX<Scalar>& y, const Eigen::VectorX<Scalar>& yp,
                Eigen::VectorX<Scalar>& r) const {
    function.get<Time, Scalar>()(t, y, yp, r);
  }
  [[nodiscard]] const Eigen::VectorXi& indices() const { return index; }
};

inline Eigen::VectorXi indices_or_ones(const std::vector<int>& indices, Eigen::Index size) {
  if (indices.empty()) return Eigen::VectorXi::Ones(size);
  return Eigen::Map<const Eigen::VectorXi>(indices.data(), std::ssize(indices));
}

Ode ode(const auto& function) { return {Erased<Rhs>(function)}; }

Dae dae(const auto& function, const Eigen::MatrixXd& mass, const std::vector<int>& indices = {}) {
  return {ode(function), mass, indices_or_ones(indices, mass.rows())};
}

Implicit implicit(const auto& function, Eigen::Index size, const std::vector<int>& indices = {}) {
  return {Erased<Residual>(function), indices_or_ones(indices, size)};
}

inline Eigen::MatrixXd diagonal(std::initializer_list<double> entries) {
  return vector_of(entries).asDiagonal();
}

/// The same DAE as F = M y' - f.
inline Implicit as_implicit(const Dae& problem) {
  const auto residual = [problem](auto t, const auto& y, const auto& yp, auto& r) {
    problem.rhs(t, y, r);
    for (Eigen::Index row = 0; row < y.size(); ++row) {
      r[row] = -r[row];
      for (Eigen::Index j = 0; j < y.size(); ++j) {
        if (problem.matrix(row, j) != 0) r[row] += problem.matrix(row, j) * yp[j];
      }
    }
  };
  return {Erased<Residual>(residual), problem.index};
}

}  // namespace support
