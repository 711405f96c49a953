#pragma once

#include <marcher/linear/matrix_algebra.hpp>
#include <marcher/linear/null_space.hpp>

namespace marcher::detail {

/// The algebraic part of G(t, y, y') = 0, where dG = J dy - M dy', as three projectors
/// (Griepentrog and Maerz 1986):
///
///   Q  onto the changes of y that M does not see: the algebraic unknowns;
///   R  onto the combinations of equations that hold no derivative: the constraints;
///   H  onto the constraints that hold no algebraic unknown either, as at index 2 and above.
template <StateVector Vector, bool Small>
class MassSplitting {
 public:
  using Scalar = typename Vector::Scalar;
  using Real = RealOf<Scalar>;
  using Matrix = MatrixFor<Vector, Small>;
  using RealMatrix = MatrixFor<Vector, Small, Real>;

  /// Finds Q and R. `uncertainty` is the relative error of the entries, beyond rounding.
  void split(const Matrix& mass, const Real& uncertainty) {
    level_ = std::max(cancellation_level<Real>(), uncertainty);
    const RealMatrix values = values_of(mass);
    constraints_ = left_null_projector(values, level_);
    hidden_ = zero_matrix<RealMatrix>(mass.rows());
    has_hidden_ = false;
    defect_ = count_nonzero_diagonal(constraints_);
    algebraic_ = hidden_;
    if (defect_ > 0) {
      algebraic_ = transposed(left_null_projector(transposed(values), level_));
    }
  }

  /// Finds H, and returns its rank.
  Index find_hidden(const Matrix& jacobian, const Real& uncertainty) {
    const Real level = std::max(level_, uncertainty);
    const RealMatrix values = values_of(jacobian);
    const auto sandwich = [&](auto&& of) {
      const auto right = matrix_product<RealMatrix>(transformed<RealMatrix>(values, of),
                                                    transformed<RealMatrix>(algebraic_, of));
      return matrix_product<RealMatrix>(transformed<RealMatrix>(constraints_, of), right);
    };
    RealMatrix coupling = sandwich([](const Real& entry) { return entry; });
    const RealMatrix terms = sandwich([](const Real& entry) { return magnitude(entry); });
    for_each_entry(coupling, [&](Index row, Index column, Real& entry) {
      if (magnitude(entry) <= level * terms.coeff(row, column)) entry = 0;
    });
    hidden_ = matrix_product<RealMatrix>(left_null_projector(coupling, level), constraints_);
    const Index rank = count_nonzero_diagonal(hidden_);
    has_hidden_ = rank > 0;
    return rank;
  }

  /// (M - H J) (I - Q) - J Q: Newton's matrix for the slope and the algebraic unknowns together,
  /// with each hidden constraint replaced by its derivative.
  [[nodiscard]] Matrix block(const Matrix& mass, const Matrix& jacobian) const {
    const auto minus = [](const Matrix& first, const Matrix& second) {
      return shifted(Real(1), first, second);
    };
    const Matrix leading =
        has_hidden_ ? minus(mass, matrix_product<Matrix>(hidden_, jacobian)) : mass;
    return minus(minus(leading, matrix_product<Matrix>(leading, algebraic_)),
                 matrix_product<Matrix>(jacobian, algebraic_));
  }

  /// M made regular: each constraint gets a unit entry in the column of an algebraic unknown.
  [[nodiscard]] Matrix completed(const Matrix& mass) const {
    return assemble<Matrix>(mass.rows(), [&](auto&& add) {
      for_each_entry(mass, add);
      Index column = 0;
      for (Index row = 0; row < mass.rows(); ++row) {
        if (constraints_.coeff(row, row) == 0) continue;
        while (column < mass.cols() && algebraic_.coeff(column, column) == 0) ++column;
        if (column < mass.cols()) add(row, column++, Scalar(1));
      }
    });
  }

  /// The projector onto the combinations of a matrix's rows that vanish.
  [[nodiscard]] RealMatrix dependent_rows(const Matrix& matrix) const {
    return left_null_projector(values_of(matrix), level_);
  }

  [[nodiscard]] Index defect() const { return defect_; }
  [[nodiscard]] bool has_hidden() const { return has_hidden_; }
  [[nodiscard]] const RealMatrix& algebraic() const { return algebraic_; }
  [[nodiscard]] const RealMatrix& constraints() const { return constraints_; }
  [[nodiscard]] const RealMatrix& hidden() const { return hidden_; }

 private:
  static RealMatrix values_of(const Matrix& matrix) {
    if constexpr (std::same_as<Matrix, RealMatrix>) {
      return matrix;
    } else {
      return transformed<RealMatrix>(matrix, [](const Scalar& entry) { return primal(entry); });
    }
  }

  RealMatrix algebraic_;
  RealMatrix constraints_;
  RealMatrix hidden_;
  Real level_ = 0;
  Index defect_ = 0;
  bool has_hidden_ = false;
};

}  // namespace marcher::detail
