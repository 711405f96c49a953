#pragma once

// Blocks of the inductance, W' (P W), without ever storing P. A block has a column for each circuit
// of its target, and `Parts` rows for each circuit of its source: the inductance, and perhaps its
// derivatives as the target moves, in the target's axes and about their origin.

#include <algorithm>
#include <vector>

#include <marcher/models/network/carriers.hpp>
#include <marcher/models/network/pair_integrals.hpp>
#include <marcher/models/vector_potential.hpp>

namespace marcher::models::detail::network {

/// For some elements of a target, the integral over each of the vector potential of every source
/// circuit: three rows of the block's height, one for each component.
class Linkages {
 public:
  Linkages(std::size_t elements, Index height)
      : height_(static_cast<std::size_t>(height)), values_(3 * elements * height_) {}

  /// Sets one circuit's rows from the integral of A, and those of its derivatives. A vector weight
  /// w turns with its element, which adds w x A to the derivatives for a turn.
  template <std::size_t Parts>
  void set(std::size_t element, std::size_t circuit, std::array<Point, Parts> parts, bool turns) {
    if constexpr (Parts == with_gradient) {
      const Point a = turns ? parts[0] : Point{};
      parts[4] = parts[4] + Point{0, a.z, -a.y};
      parts[5] = parts[5] + Point{-a.z, 0, a.x};
      parts[6] = parts[6] + Point{a.y, -a.x, 0};
    }
    double* row = &values_[3 * element * height_ + Parts * circuit];
    for (const Point& part : parts) {
      row[0] = part.x;
      row[height_] = part.y;
      row[2 * height_] = part.z;
      ++row;
    }
  }

  /// Adds what elements with these weights link. Each thread has its own rows, so the sums do not
  /// depend on the number of threads.
  void collect(std::span<const Weights> targets, Eigen::MatrixXd& block) const {
    constexpr std::size_t stripe = 256;
    share_out((height_ + stripe - 1) / stripe, [&](std::size_t index) {
      const std::size_t top = index * stripe;
      const std::size_t count = std::min(stripe, height_ - top);
      for (std::size_t element = 0; element < targets.size(); ++element) {
        const double* const x = &values_[3 * element * height_ + top];
        const double* const y = x + height_;
        const double* const z = y + height_;
        for (const Weight& weight : targets[element]) {
          const Point w = weight.value;
          double* const sum = &block(static_cast<Index>(top), weight.circuit);
          for (std::size_t row = 0; row < count; ++row)
            sum[row] += w.x * x[row] + w.y * y[row] + w.z * z[row];
        }
      }
    });
  }

 private:
  std::size_t height_;
  std::vector<double> values_;
};

/// P W for the batch of a layer that begins at `first`. Of a layer with itself, it takes the lower
/// triangle of P and half of the diagonal.
template <std::size_t Parts>
std::vector<Triple<Lanes>> sum_over_sources(const Layer& target, std::size_t first,
                                            const Layer& source, std::size_t rows) {
  const std::size_t count = std::min(lane_count, target.elements.size() - first);
  const Batch batch({&target.elements[first], count});
  const bool is_own = &target == &source;
  const Lanes zero = Lanes::Zero();
  std::vector<Triple<Lanes>> sums(rows, {zero, zero, zero});
  for (std::size_t index = 0; index < (is_own ? first + count : source.elements.size()); ++index) {
    const bool is_inside = is_own && index >= first;
    auto integrals = batch.integrals<Parts>(source.elements[index], is_inside ? index - first : 0);
    if (is_inside) integrals[0].data()[index - first] /= 2;
    for (const auto& [circuit, w] : source.weights[index]) {
      Triple<Lanes>* sum = &sums[Parts * static_cast<std::size_t>(circuit)];
      for (const Lanes& integral : integrals) {
        sum->x += w.x * integral;
        sum->y += w.y * integral;
        sum->z += w.z * integral;
        ++sum;
      }
    }
  }
  return sums;
}

template <std::size_t Parts>
void add_coupling(const Layer& target, const Layer& source, Eigen::MatrixXd& block) {
  if (source.elements.empty() || target.elements.empty()) return;
  const double factor = target.is_scalar ? -magnetic_constant : magnetic_constant;
  const auto rows = static_cast<std::size_t>(block.rows());
  const std::size_t total = target.elements.size();
  // As many elements at a time as keep the threads busy, and the linkages in the cache.
  const std::size_t stride = lane_count * std::max<std::size_t>(32, 16384 / rows);
  Linkages linkages(std::min(stride, total), block.rows());
  for (std::size_t start = 0; start < total; start += stride) {
    const std::size_t count = std::min(stride, total - start);
    share_out((count + lane_count - 1) / lane_count, [&](std::size_t batch) {
      const std::size_t first = batch * lane_count;
      const auto sums = sum_over_sources<Parts>(target, start + first, source, rows);
      for (std::size_t lane = 0; lane < std::min(lane_count, count - first); ++lane) {
        for (std::size_t circuit = 0; circuit < rows / Parts; ++circuit) {
          std::array<Point, Parts> parts;
          for (std::size_t part = 0; part < Parts; ++part) {
            const auto& [x, y, z] = sums[Parts * circuit + part];
            parts[part] = factor * Point{x.data()[lane], y.data()[lane], z.data()[lane]};
          }
          linkages.set(first + lane, circuit, parts, !target.is_scalar);
        }
      }
    });
    linkages.collect({&target.weights[start], count}, block);
  }
}

/// Between two different objects, both in the target's axes.
template <std::size_t Parts>
Eigen::MatrixXd coupling(const Carriers& target, const Carriers& source) {
  Eigen::MatrixXd block = Eigen::MatrixXd::Zero(Index{Parts} * source.circuits, target.circuits);
  add_coupling<Parts>(target.currents, source.currents, block);
  add_coupling<Parts>(target.currents, source.sheets, block);
  add_coupling<Parts>(target.sheets, source.currents, block);
  add_coupling<Parts>(target.charges, source.charges, block);
  return block;
}

/// Each pair of elements is taken once, and mirrored.
inline Eigen::MatrixXd self_inductance(const Carriers& own) {
  Eigen::MatrixXd block = zero_square(own.circuits);
  add_coupling<value_only>(own.currents, own.currents, block);
  add_coupling<value_only>(own.currents, own.sheets, block);
  add_coupling<value_only>(own.charges, own.charges, block);
  constexpr Index tile = 32;
  share_out(static_cast<std::size_t>((own.circuits + tile - 1) / tile), [&](std::size_t index) {
    const Index first = tile * static_cast<Index>(index);
    const Index last = std::min(first + tile, own.circuits);
    for (Index row = 0; row < last; ++row) {
      for (Index column = std::max(first, row); column < last; ++column)
        block(row, column) = block(column, row) = block(row, column) + block(column, row);
    }
  });
  return block;
}

/// With an applied field, for a target in this pose: the integral of J . A and K . A.
template <std::size_t Parts>
Eigen::MatrixXd coupling(const Carriers& target, const Pose& pose, const VectorPotential& field) {
  Eigen::MatrixXd block = Eigen::MatrixXd::Zero(Parts, target.circuits);
  for (const Layer* const layer : {&target.currents, &target.sheets}) {
    Linkages linkages(layer->elements.size(), Parts);
    for (std::size_t index = 0; const Simplex& element : layer->elements) {
      const std::size_t count = element.corners().size();
      std::array<Point, Parts> sums{};
      for (std::size_t corner = 0; corner < count; ++corner) {
        const Point x = element.sample(corner);
        const auto [value, slopes] = field(to_vector(pose.place(x)), element.radius());
        const Pose jacobian{{}, {to_point(slopes[0]), to_point(slopes[1]), to_point(slopes[2])}};
        const Point dx = jacobian.turn(pose.axes[0]);
        const Point dy = jacobian.turn(pose.axes[1]);
        const Point dz = jacobian.turn(pose.axes[2]);
        const std::array parts{
            to_point(value),    dx, dy, dz, x.y * dz - x.z * dy, x.z * dx - x.x * dz,
            x.x * dy - x.y * dx};
        const double weight = element.measure() / static_cast<double>(count);
        for (std::size_t part = 0; part < Parts; ++part)
          sums[part] = sums[part] + weight * pose.turn_back(parts[part]);
      }
      linkages.set(index++, 0, sums, true);
    }
    linkages.collect(layer->weights, block);
  }
  return block;
}

}  // namespace marcher::models::detail::network
