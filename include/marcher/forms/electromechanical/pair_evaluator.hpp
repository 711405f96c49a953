#pragma once

#include <algorithm>

#include <vector>

#include <marcher/autodiff/differences.hpp>
#include <marcher/core/shared_loop.hpp>
#include <marcher/forms/electromechanical/circuits.hpp>
#include <marcher/forms/electromechanical/mechanics.hpp>

namespace marcher::detail {

/// Asks a model for the blocks of its pairs and their gradients: its own if it gives them, else
/// automatic ones, else central differences. Each pair has its own scratch space and its own
/// entries, so the result does not depend on the number of threads.
template <class Problem>
class PairEvaluator {
 public:
  using Model = std::remove_const_t<ModelOf<Problem>>;
  using Vector = Eigen::VectorXd;

  PairEvaluator() = default;
  PairEvaluator(const std::vector<CircuitPair>& pairs, const Mechanics& mechanics)
      : shift_(zeros<Vector>(mechanics.freedoms())), steps_(shift_), rate_(mechanics.positions()) {
    const Index freedoms = mechanics.freedoms();
    for (const CircuitPair& pair : pairs) {
      const auto zero = zeros<Eigen::MatrixXd>(pair.rows, pair.columns);
      blocks_.push_back(
          {pair, Eigen::MatrixX<Number>(pair.rows, pair.columns),
           MatrixGradient(is_supplied ? static_cast<std::size_t>(freedoms) : 0, zero)});
    }
    const Index count = is_supplied    ? 0
                        : is_automatic ? (freedoms + directions - 1) / directions
                                       : 2 * freedoms;
    points_.assign(static_cast<std::size_t>(count), Eigen::VectorX<Number>(mechanics.positions()));
  }

  /// Fills in the entries of the chosen pairs.
  void evaluate(const Model& model, const Mechanics& mechanics, const Circuits& circuits,
                const Vector& q, const std::vector<Index>& chosen, Coefficients& result) {
    if (chosen.empty()) return;
    if constexpr (!is_supplied) place_points(mechanics, q);
    loop_.run(std::ssize(chosen), [&](Index index) {
      const Index pair = chosen.data()[index];
      evaluate_pair(model, pair, q, circuits.first_entry(pair), result);
    });
  }

  /// Refuses a block on the diagonal whose last value was not symmetric.
  void check_symmetry() const {
    for (Index index = 0; const Block& block : blocks_) {
      if (block.pair.row == block.pair.column) {
        require_symmetric(block.value,
                          HasPairs<Model> ? text({"the block of pair ", index}) : "the inductance");
      }
      ++index;
    }
  }

 private:
  static constexpr int directions = HasRigidBodies<Model> ? 6 : 1;
  static constexpr bool is_supplied = GivesInductance<Model, double, MatrixGradient>;
  static constexpr bool is_automatic = [] {
    if constexpr (is_supplied || is_differenced<Problem>) {
      return false;
    } else {
      return GivesInductance<Model, Dual<double, directions>>;
    }
  }();
  using Number = std::conditional_t<is_automatic, Dual<double, directions>, double>;

  struct Block {
    CircuitPair pair;
    Eigen::MatrixX<Number> value;
    MatrixGradient gradient;
  };

  /// The configurations at which derivatives are taken, the same for all pairs.
  void place_points(const Mechanics& mechanics, const Vector& q) {
    for (Index freedom = 0; freedom < shift_.size(); ++freedom) {
      set_zero(shift_);
      if constexpr (is_automatic) {
        shift_[freedom] = 1;
        mechanics.rates(q, shift_, rate_);
        auto& point = points_.data()[freedom / directions];
        for (Index index = 0; index < q.size(); ++index) {
          point[index].value() = q[index];
          point[index].derivative(static_cast<int>(freedom % directions)) = rate_[index];
        }
      } else {
        steps_[freedom] = central_increment(std::max(mechanics.extent(q, freedom), 1e-3));
        for (const Index side : {0, 1}) {
          shift_[freedom] = side == 0 ? -steps_[freedom] : steps_[freedom];
          mechanics.displace(q, shift_, points_.data()[2 * freedom + side]);
        }
      }
    }
  }

  static void ask(const Model& model, Index index, const Eigen::VectorX<Number>& q, Block& block,
                  auto&... gradient) {
    const Index rows = block.pair.rows;
    const Index columns = block.pair.columns;
    block.value.resize(rows, columns);
    set_zero(block.value);
    for (Eigen::MatrixXd& slope : block.gradient) set_zero(slope);
    if constexpr (HasPairs<Model>) {
      model.mutual(index, q, block.value, gradient...);
    } else {
      model.inductance(q, block.value, gradient...);
    }
    const auto check = [&](const auto& matrix) {
      if (matrix.rows() == rows && matrix.cols() == columns) return;
      refuse({"the model gave an inductance of ", matrix.rows(), " x ", matrix.cols(), " for pair ",
              index, ", whose block is ", rows, " x ", columns});
    };
    check(block.value);
    for (const Eigen::MatrixXd& slope : block.gradient) check(slope);
  }

  void evaluate_pair(const Model& model, Index index, const Vector& q, Index first,
                     Coefficients& result) {
    Block& block = blocks_.data()[index];
    const Index freedoms = shift_.size();
    const auto each_entry = [&](const auto& matrix, auto&& take) {
      Index entry = first;
      for_each_in_block(block.pair,
                        [&](Index row, Index column) { take(entry++, matrix(row, column)); });
    };
    if constexpr (is_supplied) {
      ask(model, index, q, block, block.gradient);
      if (std::ssize(block.gradient) != freedoms) {
        refuse({"the gradient of the inductance must keep one matrix for each degree of freedom"});
      }
    } else if constexpr (!is_automatic) {
      for (Index point = 0; point < 2 * freedoms; ++point) {
        ask(model, index, points_.data()[point], block);
        each_entry(block.value, [&](Index entry, double value) {
          double& slope = result.gradient(entry, point / 2);
          slope = point % 2 == 0 ? value : (value - slope) / (2 * steps_[point / 2]);
        });
      }
      ask(model, index, q, block);
    }
    for (Index freedom = 0; freedom < freedoms; ++freedom) {
      if constexpr (is_supplied) {
        each_entry(block.gradient.data()[freedom],
                   [&](Index entry, double slope) { result.gradient(entry, freedom) = slope; });
      } else if constexpr (is_automatic) {
        const auto direction = static_cast<int>(freedom % directions);
        if (direction == 0) ask(model, index, points_.data()[freedom / directions], block);
        each_entry(block.value, [&](Index entry, const Number& value) {
          result.gradient(entry, freedom) = value.derivative(direction);
        });
      }
    }
    each_entry(block.value,
               [&](Index entry, const Number& value) { result.value[entry] = primal(value); });
  }

  SharedLoop loop_;
  std::vector<Block> blocks_;
  std::vector<Eigen::VectorX<Number>> points_;
  Vector shift_;
  Vector steps_;
  Vector rate_;
};

}  // namespace marcher::detail
