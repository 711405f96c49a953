#pragma once

#include <marcher/forms/model_parts.hpp>
#include <marcher/nonlinear/tangent.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher::detail {

template <class Model>
concept HasOneMass =
    std::is_arithmetic_v<std::remove_cvref_t<decltype(std::declval<Model&>().mass())>> ||
    RealNumber<std::remove_cvref_t<decltype(std::declval<Model&>().mass())>>;

template <class Model>
constexpr bool has_lumped_mass() {
  if constexpr (HasMass<Model> && !HasOneMass<Model>) {
    using Source = std::remove_cvref_t<decltype(std::declval<Model&>().mass())>;
    return DenseMatrix<Source> ? Source::ColsAtCompileTime == 1 : !SparseMatrix<Source>;
  } else {
    return true;
  }
}

/// Applies solve(x), which is linear and takes the given scalar, to each part of dual numbers.
template <RealNumber Scalar, StateVector Vector>
void solve_by_parts(const Scratch& scratch, auto&& solve, Vector& x) {
  using Number = ScalarOf<Vector>;
  if constexpr (std::same_as<Number, Scalar>) {
    solve(x);
  } else {
    auto&& part = borrow<Rebound<Vector, typename Number::value_type>>(scratch, x.size());
    for (int direction = -1; direction < Number::directions; ++direction) {
      const auto entry = [&](Index row) -> auto& {
        return direction < 0 ? x[row].value() : x[row].derivative(direction);
      };
      for (Index row = 0; row < x.size(); ++row) part[row] = entry(row);
      solve_by_parts<Scalar>(scratch, solve, part);
      for (Index row = 0; row < x.size(); ++row) entry(row) = part[row];
    }
  }
}

/// The constant mass matrix of a mechanical model.
template <class Model, StateVector Vector>
class Inertia {
 public:
  using Scalar = ScalarOf<Vector>;
  using Matrix = MatrixFor<Vector, is_small_vector<Vector>>;
  /// Whether the type of `mass()` shows that it is diagonal.
  static constexpr bool is_lumped = has_lumped_mass<Model>();

  /// Without a `mass()`, each unknown has the mass `otherwise`.
  void read(const Model& model, Index size, int otherwise) {
    if constexpr (HasOneMass<Model>) {
      mass_.assign(filled<Vector>(size, static_cast<Scalar>(model.mass())), size);
    } else if constexpr (HasMass<Model>) {
      mass_.assign(model.mass(), size);
    } else {
      mass_.assign(filled<Vector>(size, otherwise), size);
    }
  }

  /// Returns whether the matrix is regular among the free unknowns that have a mass.
  bool factor(const auto& supports) {
    const Index size = diagonal().size();
    prescribed_ = supports.prescribed();
    inverse_diagonal_ = zeros<Vector>(size);
    for (Index unknown = 0; unknown < size; ++unknown) {
      if (!supports.is_free(unknown)) continue;
      const Scalar& entry = diagonal()[unknown];
      if (entry < 0)
        refuse({"the mass of unknown ", unknown, " is ", entry, ", and must not be negative"});
      inverse_diagonal_[unknown] = entry == 0 ? Scalar(1) : Scalar(1 / entry);
    }
    if constexpr (is_lumped) {
      return true;
    } else {
      const auto list = [&](auto&& add) {
        for_each_entry(matrix(), [&](Index row, Index column, const Scalar& entry) {
          if (entry != 0 && diagonal()[column] == 0 && supports.is_free(column)) {
            refuse({"unknown ", column, " has no mass, but entry (", row, ", ", column,
                    ") of the mass matrix is ", entry});
          }
          add(row, column, entry);
        });
        for (Index unknown = 0; unknown < size; ++unknown) {
          if (diagonal()[unknown] == 0) add(unknown, unknown, Scalar(1));
        }
      };
      return factors_.factor(
          assemble<Matrix>(size, [&](auto&& add) { supports.restrict_to_free(list, add); }));
    }
  }

  [[nodiscard]] const Matrix& matrix() const { return mass_.matrix(); }
  [[nodiscard]] const Vector& diagonal() const { return mass_.diagonal(); }

  /// Turns a force into the acceleration that it gives while the prescribed unknowns are held. The
  /// force on an unknown without mass stays as it is.
  template <StateVector Forces>
  void solve(Forces& x) const {
    if constexpr (is_lumped) {
      for (Index row = 0; row < x.size(); ++row) x.data()[row] *= inverse_diagonal_.data()[row];
    } else {
      for (const Index unknown : prescribed_) x[unknown] = 0;
      solve_by_parts<Scalar>(
          scratch_, [&](Vector& part) { factors_.solve(part); }, x);
    }
  }

 private:
  Mass<Vector, is_small_vector<Vector>> mass_;
  std::vector<Index> prescribed_;
  Vector inverse_diagonal_;
  mutable std::conditional_t<is_lumped, Unused, FactorsFor<Vector, is_small_vector<Vector>>>
      factors_;
  Scratch scratch_;
};

}  // namespace marcher::detail
