#pragma once

#include <vector>

#include <marcher/forms/model_parts.hpp>
#include <marcher/nonlinear/tangent.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher::detail {

template <class Model>
concept HasPrescribed = requires(Model& model) {
  model.prescribed();
};

template <class Model>
constexpr bool has_lumped_mass() {
  if constexpr (HasMass<Model>) {
    using Source = std::remove_cvref_t<decltype(std::declval<Model&>().mass())>;
    return DenseMatrix<Source> ? Source::ColsAtCompileTime == 1 : !SparseMatrix<Source>;
  } else {
    return true;
  }
}

/// The mass matrix of the second-order form, and which unknowns are free to follow it.
template <class Model, StateVector Vector>
class Inertia {
 public:
  using Scalar = ScalarOf<Vector>;
  using Matrix = MatrixFor<Vector, is_small_vector<Vector>>;
  /// Whether the type of `mass()` shows that it is diagonal.
  static constexpr bool is_lumped = has_lumped_mass<Model>();

  void read(const Model& model, Index size) {
    if constexpr (HasMass<Model>) {
      mass_.assign(model.mass(), size);
    } else {
      mass_.assign(filled<Vector>(size, 1), size);
    }
    if constexpr (HasPrescribed<Model>) {
      prescribed_ = read_unknowns(model.prescribed(), size, "prescribed()");
    }
    is_free_ = Eigen::VectorXi::Ones(size);
    for (const Index unknown : prescribed_) is_free_[unknown] = 0;
    inverse_diagonal_ = zeros<Vector>(size);
    for (Index unknown = 0; unknown < size; ++unknown) {
      if (!is_free(unknown)) continue;
      const Scalar& entry = mass_.diagonal()[unknown];
      if (!(entry > 0))
        refuse({"the mass of unknown ", unknown, " is ", entry, ", and must be positive"});
      inverse_diagonal_[unknown] = 1 / entry;
    }
    if constexpr (!is_lumped) {
      const auto free = assemble<Matrix>(size, [&](auto&& add) {
        restrict_to_free([&](auto&& keep) { for_each_entry(matrix(), keep); }, add);
      });
      if (!factors_.factor(free)) refuse({"the mass matrix is singular"});
    }
  }

  [[nodiscard]] const Matrix& matrix() const { return mass_.matrix(); }
  [[nodiscard]] const std::vector<Index>& prescribed() const { return prescribed_; }
  [[nodiscard]] bool is_free(Index unknown) const {
    return !HasPrescribed<Model> || is_free_.data()[unknown] != 0;
  }

  /// Passes on the entries of list(add) among free unknowns, and the identity for the others.
  void restrict_to_free(auto&& list, auto&& add) const {
    list([&](Index row, Index column, const Scalar& value) {
      if (is_free(row) && is_free(column)) add(row, column, value);
    });
    for (const Index unknown : prescribed_) add(unknown, unknown, Scalar(1));
  }

  /// Turns a force into the acceleration that it gives while the prescribed unknowns are held.
  template <StateVector Forces>
  void solve(Forces& x) const {
    using Number = ScalarOf<Forces>;
    if constexpr (is_lumped) {
      for (Index row = 0; row < x.size(); ++row) x.data()[row] *= inverse_diagonal_.data()[row];
    } else if constexpr (std::same_as<Number, Scalar>) {
      for (const Index unknown : prescribed_) x[unknown] = 0;
      factors_.solve(x);
    } else {
      auto&& part = borrow<Rebound<Vector, typename Number::value_type>>(scratch_, x.size());
      for (int direction = -1; direction < Number::directions; ++direction) {
        const auto entry = [&](Index row) -> auto& {
          return direction < 0 ? x[row].value() : x[row].derivative(direction);
        };
        for (Index row = 0; row < x.size(); ++row) part[row] = entry(row);
        solve(part);
        for (Index row = 0; row < x.size(); ++row) entry(row) = part[row];
      }
    }
  }

 private:
  struct NoFactors {};

  Mass<Vector, is_small_vector<Vector>> mass_;
  std::vector<Index> prescribed_;
  Eigen::VectorXi is_free_;
  Vector inverse_diagonal_;
  mutable std::conditional_t<is_lumped, NoFactors, FactorsFor<Vector, is_small_vector<Vector>>>
      factors_;
  Scratch scratch_;
};

}  // namespace marcher::detail
