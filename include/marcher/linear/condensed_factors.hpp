#pragma once

#include <string_view>
#include <utility>
#include <vector>

#include <marcher/linear/linear_solver.hpp>
#include <marcher/linear/matrix_algebra.hpp>

namespace marcher::detail {

/// Solves with a matrix in which the row of each position q reads d q + e v = r, where v is its
/// velocity, as q' = v makes it in any implicit method. Putting v = r / e + u and q = -(e / d) u
/// into the other rows leaves `Solver` a matrix without the positions (Hairer and Wanner 1996,
/// IV.8). The known part goes with v and not with q, because its columns are mostly the sparser.
template <ScalarNumber Scalar, LinearSolver<Scalar> Solver>
class CondensedFactors {
 public:
  using Matrix = Eigen::SparseMatrix<Scalar>;

  /// velocity_of[i] is the velocity of the position i, or -1 if i is no position.
  CondensedFactors(const Eigen::VectorXi& velocity_of, std::invocable auto make)
      : solver_(make()), velocity_of_(velocity_of), place_(velocity_of.size()) {
    int kept = 0;
    for (int index = 0; index < velocity_of.size(); ++index) {
      place_[index] = velocity_of[index] < 0 ? kept++ : -1;
      if (velocity_of[index] >= 0) positions_.push_back({index, velocity_of[index]});
    }
    reduced_x_.resize(kept);
  }

  void analyse(const Matrix& matrix) {
    if (std::exchange(entries_, matrix.nonZeros()) == matrix.nonZeros()) return;
    const auto for_each_kept = [&](auto&& visit) {
      for_each_entry(matrix, [&](Index row, Index column, const Scalar&) {
        if (place_[row] < 0) return;
        visit(place_[row], place_[place_[column] < 0 ? velocity_of_[column] : column]);
      });
    };
    reduced_ = assemble<Matrix>(reduced_x_.size(), [&](auto&& add) {
      for_each_kept([&](int row, int column) { add(row, column, Scalar(0)); });
    });
    slots_.clear();
    for_each_kept([&](int row, int column) {
      slots_.push_back(static_cast<int>(&reduced_.coeffRef(row, column) - reduced_.valuePtr()));
    });
    std::size_t couplings = 0;
    for (const Position& position : positions_) {
      for_each_in_column(matrix, position.velocity, [&](Index, const Scalar&) { ++couplings; });
    }
    couplings_.resize(couplings);
    analyse_pattern(solver_, reduced_);
  }

  bool factor(const Matrix& matrix) {
    analyse(matrix);
    const int* const place = place_.data();
    Coupling* coupling = couplings_.data();
    for (Position& position : positions_) {
      const Scalar e = matrix.coeff(position.index, position.velocity);
      position.inverse = reciprocal(e);
      position.ratio = -product(e, reciprocal(matrix.coeff(position.index, position.index)));
      for_each_in_column(matrix, position.velocity, [&](Index row, const Scalar& entry) {
        if (place[row] >= 0 && !is_zero(entry)) *coupling++ = {place[row], entry};
      });
      position.last_coupling = coupling - couplings_.data();
    }
    set_zero(reduced_);
    Scalar* const values = reduced_.valuePtr();
    const int* slot = slots_.data();
    const Position* position = positions_.data();
    for (Index column = 0; column < matrix.cols(); ++column) {
      const Scalar scale = place[column] < 0 ? (position++)->ratio : Scalar(1);
      for_each_in_column(matrix, column, [&](Index row, const Scalar& entry) {
        if (place[row] >= 0) values[*slot++] += product(entry, scale);
      });
    }
    return solver_.factor(reduced_);
  }

  Iterations solve(Eigen::VectorX<Scalar>& vector) {
    Scalar* const x = vector.data();
    Scalar* const reduced = reduced_x_.data();
    const int* const place = place_.data();
    for (Index index = 0; index < vector.size(); ++index) {
      if (place[index] >= 0) reduced[place[index]] = x[index];
    }
    const Coupling* coupling = couplings_.data();
    for (const Position& position : positions_) {
      const Scalar known = product(x[position.index], position.inverse);
      x[position.index] = known;
      const Coupling* const last = couplings_.data() + position.last_coupling;
      for (; coupling != last; ++coupling) {
        subtract_product(reduced[coupling->row], coupling->entry, known);
      }
    }
    const Iterations iterations = solve_or_spoil<Scalar>(solver_, reduced_x_);
    for (Index index = 0; index < vector.size(); ++index) {
      if (place[index] >= 0) x[index] = reduced_x_.data()[place[index]];
    }
    for (const Position& position : positions_) {
      const Scalar shifted = x[position.velocity];
      x[position.velocity] += x[position.index];
      x[position.index] = product(position.ratio, shifted);
    }
    return iterations;
  }

  [[nodiscard]] std::string_view kind() const { return kind_of(solver_); }

 private:
  struct Position {
    int index;
    int velocity;
    Scalar inverse{};  // 1 / e
    Scalar ratio{};    // -e / d
    Index last_coupling = 0;
  };
  /// An entry in the column of a velocity.
  struct Coupling {
    int row = 0;
    Scalar entry{};
  };

  Solver solver_;
  Eigen::VectorXi velocity_of_;
  Eigen::VectorXi place_;  // in the reduced matrix, or -1
  std::vector<Position> positions_;
  std::vector<Coupling> couplings_;
  std::vector<int> slots_;  // where each entry of a kept row goes
  Matrix reduced_;
  Eigen::VectorX<Scalar> reduced_x_;
  Index entries_ = -1;
};

/// The family of CondensedFactors around a solver or family.
template <class Choice>
struct Condensed : std::conditional_t<std::derived_from<Choice, BuiltIn>, BuiltIn, Unused> {
  Condensed(Eigen::VectorXi velocities, Chooser<Choice> chooser)
      : velocity_of(std::move(velocities)), choose(chooser) {}

  template <ScalarNumber Scalar>
  [[nodiscard]] auto make() const {
    const auto make_inner = [this] { return make_linear_solver<Scalar>(choose); };
    return CondensedFactors<Scalar, decltype(make_inner())>(velocity_of, make_inner);
  }

  Eigen::VectorXi velocity_of;
  Chooser<Choice> choose;
};

}  // namespace marcher::detail
