#pragma once

// What the state of a run leaves out: the magnetisation, and the rates of all circuits.

#include <memory>
#include <mutex>
#include <vector>

#include <marcher/models/network/assembly.hpp>

namespace marcher::models::detail::network {

class CircuitSolver {
 public:
  using Matrix = Eigen::MatrixXd;
  using Vector = Eigen::VectorXd;

  CircuitSolver(const NetworkParameters& parameters, Truncation& truncate)
      : assembly(parameters, truncate) {}

  const Assembly assembly;

  /// A = L - S over all circuits, and dA/dt times their values.
  struct Instant {
    Matrix matrix;
    Vector motional;
  };

  [[nodiscard]] Instant at(const Vector& state, const Vector& values) const {
    const Scene& scene = assembly.scene;
    Instant instant{assembly.inductance, Vector::Zero(assembly.size())};
    instant.matrix.block(free(), free(), iron(), iron()) -= assembly.material;
    for (Index index = 0; const CircuitPair& pair : assembly.pairs) {
      Matrix block = Matrix::Zero(pair.rows, pair.columns);
      std::vector<Matrix> gradient(static_cast<std::size_t>(scene.freedoms()), block);
      assembly.mutual(index++, state, block, gradient);
      Assembly::add_block(pair, block, instant.matrix);
      for (const double* speed = &state[scene.positions()]; const Matrix& slope : gradient) {
        for (Index column = 0; column < pair.columns; ++column) {
          for (Index row = 0; row < pair.rows; ++row) {
            const double rate = *speed * slope(row, column);
            instant.motional[pair.row + row] += rate * values[pair.column + column];
            instant.motional[pair.column + column] += rate * values[pair.row + row];
          }
        }
        ++speed;
      }
    }
    return instant;
  }

  /// Of all circuits.
  [[nodiscard]] Vector values(double t, const Vector& state) const {
    Vector values = imposed_part(t, 0);
    values.head(free()) = state.tail(free());
    if (iron() == 0) return values;
    const Matrix matrix = at(state, values).matrix;
    const Vector flux = matrix * values;
    values.segment(free(), iron()) = solved(*stiffness(matrix), flux.segment(free(), iron()));
    return values;
  }

  /// The rate of the flux that each circuit links, from A dx/dt = e - R x - (dA/dt) x. With the
  /// coupling G of currents and magnetisation, the matrix of the unknowns is [L, G; G', -Omega].
  [[nodiscard]] Vector induced_voltages(double t, const Vector& state, const Vector& values,
                                        Vector& rates) const {
    const Instant instant = at(state, values);
    const Matrix& matrix = instant.matrix;
    rates = imposed_part(t, 1);
    const Vector known = Vector(matrix * rates) + instant.motional;
    Vector side = -Vector(assembly.resistance * Vector(values.head(free()))) - known.head(free());
    assembly.add_voltages(t, side);
    const Matrix coupling = matrix.block(0, free(), free(), iron());
    const auto omega = stiffness(matrix);
    side -= Vector(coupling * solved(*omega, known.segment(free(), iron())));
    const auto effective = factors(effective_, 0, [&] {
      Matrix reply = coupling.transpose();
      omega->matrixL().solveInPlace(reply);
      return Matrix(Matrix(reply.transpose() * reply) + matrix.topLeftCorner(free(), free()));
    });
    rates.head(free()) = solved(*effective, side);
    const Vector driven = Vector(matrix * rates) + instant.motional;
    rates.segment(free(), iron()) = solved(*omega, driven.segment(free(), iron()));
    return Vector(matrix * rates) + instant.motional;
  }

 private:
  using Shared = std::shared_ptr<const Factors>;

  [[nodiscard]] Index free() const { return assembly.count(free_current); }
  [[nodiscard]] Index iron() const { return assembly.count(magnetisation); }

  static Vector solved(const Factors& factors, const Vector& side) { return factors.solve(side); }

  /// The imposed currents, or their derivative, behind zeros.
  [[nodiscard]] Vector imposed_part(double t, std::size_t derivative) const {
    const Index count = assembly.count(imposed);
    std::array<Vector, 2> parts{Vector(count), Vector(count)};
    assembly.imposed_currents(t, parts[0], parts[1]);
    Vector all = Vector::Zero(assembly.size());
    all.tail(count) = parts[derivative];
    return all;
  }

  /// The factors of a matrix over the unknowns from `first` on. They are kept unless it moves.
  Shared factors(Shared& kept, Index first, const std::invocable auto& make_matrix) const {
    const std::scoped_lock lock(mutex_);
    if (kept) return kept;
    Shared made = std::make_shared<const Factors>(make_matrix());
    if (made->info() != Eigen::Success) {
      refuse_input({"the inductance is not positive definite. Look for bodies that overlap"});
    }
    const auto moves = [&](const CircuitPair& pair) {
      return std::min(pair.row, pair.column) >= first &&
             std::max(pair.row, pair.column) < free() + iron();
    };
    if (std::ranges::none_of(assembly.pairs, moves)) kept = made;
    return made;
  }

  /// Omega = S - L, over the magnetisation.
  [[nodiscard]] Shared stiffness(const Matrix& matrix) const {
    return factors(stiffness_, free(),
                   [&] { return Matrix(-matrix.block(free(), free(), iron(), iron())); });
  }

  mutable std::mutex mutex_;
  mutable Shared stiffness_;
  mutable Shared effective_;
};

}  // namespace marcher::models::detail::network
