#pragma once

// The truncation of a body's eddy currents. It takes long to compile, and so consists of templates.

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <concepts>
#include <random>

#include <marcher/models/network/body.hpp>

namespace marcher::models::detail::network {

/// The `count` solutions of L u = tau R u with the largest tau, each scaled to a largest entry of
/// one. With R = C C', they are the Ritz vectors of inv(C) L inv(C') in a block Krylov space (Golub
/// and Underwood 1977). It grows until they have converged, at the latest when it is the whole
/// space.
template <std::same_as<Eigen::MatrixXd> Matrix>
Matrix slowest_modes(const Matrix& inductance, const Matrix& resistance, Index count) {
  using Vector = Eigen::VectorX<typename Matrix::Scalar>;
  constexpr Index block = 8;  // more than the multiplicity that any symmetry gives a mode
  const Index size = inductance.rows();
  const Eigen::LLT<Matrix> factors(resistance);
  std::mt19937 random;
  Matrix basis(size, 0);
  Matrix images(size, 0);
  const auto add_vector = [&](Index column) {
    Vector next(size);
    const auto orthogonalise = [&] {
      const double before = next.norm();
      for (int pass = 0; pass < 2; ++pass) {
        const Vector parts = basis.leftCols(column).transpose() * next;
        next.noalias() -= basis.leftCols(column) * parts;
      }
      return next.norm() > 1e-8 * before;
    };
    if (column >= block) next = images.col(column - block);
    if (column < block || !orthogonalise()) {
      for (double& entry : next) entry = static_cast<double>(random()) / 0x1p32 - 0.5;
      orthogonalise();
    }
    basis.col(column) = next / next.norm();
  };
  for (Index wanted = 3 * count + 8 * block;; wanted += wanted / 2) {
    const Index known = basis.cols();
    const Index dimension = std::min(size, wanted / block * block);
    basis.conservativeResize(size, dimension);
    images.conservativeResize(size, dimension);
    for (Index first = known; first < dimension; first += block) {
      const Index width = std::min(block, dimension - first);
      for (Index column = first; column < first + width; ++column) add_vector(column);
      Matrix vectors = basis.middleCols(first, width);
      factors.matrixU().solveInPlace(vectors);
      Matrix image = inductance * vectors;
      factors.matrixL().solveInPlace(image);
      images.middleCols(first, width) = image;
    }
    const Eigen::SelfAdjointEigenSolver<Matrix> ritz(Matrix(basis.transpose() * images));
    const Matrix best = ritz.eigenvectors().rightCols(count).rowwise().reverse();
    Matrix modes = basis * best;
    const Matrix mapped = images * best;
    bool has_converged = true;
    for (Index mode = 0; mode < count; ++mode) {
      const double time = ritz.eigenvalues()[dimension - 1 - mode];
      has_converged &= (mapped.col(mode) - time * modes.col(mode)).norm() <= 1e-4 * time;
    }
    if (!has_converged && dimension < size) continue;
    factors.matrixU().solveInPlace(modes);
    for (Index mode = 0; mode < count; ++mode)
      modes.col(mode) /= modes.col(mode).cwiseAbs().maxCoeff();
    return modes;
  }
}

/// Replaces the eddy currents by their slowest modes, as the body's own iron shapes them.
template <std::same_as<Eigen::MatrixXd> Matrix>
void keep_slowest_modes(Body& body, Index count) {
  const Index loops = body.eddy_currents;
  const Index rest = body.starts[3] - loops;
  const Matrix& whole = body.inductance;
  const Matrix own = whole.topLeftCorner(loops, loops);
  Matrix effective = own;
  if (const Index iron = body.count(magnetisation); iron > 0) {
    const Index first = body.starts[magnetisation];
    const Matrix stiffness =
        gram(body.polarised, body.reluctances, first, iron) - whole.block(first, first, iron, iron);
    Matrix reply = whole.block(first, 0, iron, loops);
    Eigen::LLT<Matrix>(stiffness).matrixL().solveInPlace(reply);
    effective += Matrix(reply.transpose() * reply);
  }
  const Matrix modes =
      slowest_modes(effective, gram(body.current, body.resistances, 0, loops), count);

  const Matrix square = modes.transpose() * Matrix(own * modes);
  const Matrix border = Matrix(whole.bottomLeftCorner(rest, loops)) * modes;
  Matrix reduced(count + rest, count + rest);
  reduced.topLeftCorner(count, count) = (square + square.transpose()) / 2;
  reduced.bottomLeftCorner(rest, count) = border;
  reduced.topRightCorner(count, rest) = border.transpose();
  reduced.bottomRightCorner(rest, rest) = whole.bottomRightCorner(rest, rest);
  body.inductance = std::move(reduced);

  const Index dropped = loops - count;
  for (Distribution* const distribution : {&body.current, &body.polarised}) {
    for (Weights& weights : *distribution) {
      const auto others = std::ranges::lower_bound(weights, loops, {}, &Weight::circuit);
      Weights changed;
      for (Index mode = 0; mode < count; ++mode) {
        for (const auto& [circuit, value] : std::span(weights.begin(), others))
          add_weight(changed, mode, modes(circuit, mode) * value);
      }
      for (const auto& [circuit, value] : std::span(others, weights.end()))
        changed.push_back({circuit - dropped, value});
      weights = std::move(changed);
    }
  }
  for (Port& port : body.ports) port.circuit -= port.supply.current ? dropped : 0;
  for (Index& start : std::span(body.starts).subspan(1)) start -= dropped;
  body.eddy_currents = count;
  body.carriers = carriers_of(body);
}

}  // namespace marcher::models::detail::network
