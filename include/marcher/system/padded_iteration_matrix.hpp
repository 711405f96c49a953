#pragma once

#include <variant>

#include <marcher/linear/small_inverse.hpp>
#include <marcher/system/sparse_iteration_matrix.hpp>

namespace marcher::detail {

/// The inverse of W = alpha M - J for a few unknowns whose number is known only at run time. It is
/// filled up by the identity to the next size that has a kernel.
template <StateVector State, Packable Number, int Size>
class PaddedIterationMatrix {
 public:
  using System = VirtualSystem<State>;

  static void prepare(System& system) {
    system.stats().linear_solver = "dense";
    system.set_linear_costs(dense_costs(Size));
  }

  bool factor(System& system, const Number& alpha) {
    ++system.stats().factorisations;
    const Index size = system.size();
    Real scale[Size];
    Real jacobian[Size][Size]{};
    Real mass[Size][Size]{};
    for (int row = 0; row < Size; ++row) {
      scale[row] = row < size ? system.row_scale().data()[row] : 1;
      if (row >= size) jacobian[row][row] = -1;
      if (row < size && system.is_plain()) mass[row][row] = 1;
    }
    spread(system.jacobian(), jacobian);
    if (!system.is_plain()) spread(system.mass(), mass);
    const bool is_regular =
        inverse_.factor_entries([&](int row, int column) __attribute__((always_inline))->Number {
          return (alpha * mass[column][row] - jacobian[column][row]) * scale[row];
        });
    inverse_.absorb(scale);
    return is_regular;
  }

  [[gnu::always_inline]] void solve(System& system, Rebound<State, Number>& x) {
    ++system.stats().linear_solves;
    inverse_.solve(x.data(), x.size());
  }

 private:
  using Real = RealOf<Number>;

  static void spread(const Eigen::SparseMatrix<Real>& matrix, Real (&columns)[Size][Size]) {
    for_each_entry(matrix,
                   [&](Index row, Index column, Real entry) { columns[column][row] = entry; });
  }

  SmallInverse<Number, Size> inverse_;
};

/// That for up to 8 unknowns, and the automatic linear solver for more.
template <StateVector State, Packable Number>
class AnySizeIterationMatrix final : public ShiftedSolver<State, Number> {
 public:
  using System = VirtualSystem<State>;

  AnySizeIterationMatrix(System& system, const Chooser<AutomaticLu>& choose) {
    const Index size = system.size();
    if (size > 8) {
      matrix_.template emplace<3>(system, choose);
    } else if (size > 4) {
      matrix_.template emplace<2>();
    } else if (size > 3) {
      matrix_.template emplace<1>();
    }
  }

  void prepare(System& system) override {
    std::visit([&](auto& matrix) { matrix.prepare(system); }, matrix_);
  }
  bool factor(System& system, const Number& alpha) override {
    return std::visit([&](auto& matrix) { return matrix.factor(system, alpha); }, matrix_);
  }
  void solve(System& system, Rebound<State, Number>& x) override {
    std::visit([&](auto& matrix) { matrix.solve(system, x); }, matrix_);
  }

 private:
  template <int Size>
  using Padded = PaddedIterationMatrix<State, Number, Size>;

  std::variant<Padded<3>, Padded<4>, Padded<8>, SparseIterationMatrix<State, Number, AutomaticLu>>
      matrix_;
};

}  // namespace marcher::detail
