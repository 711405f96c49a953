#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include <marcher/driver/gradients/model_version.hpp>

namespace marcher::detail {

/// A model with its derivatives along some directions in the parameters. A whole state is y, and
/// then the derivatives of one unknown after another.
template <std::same_as<Eigen::VectorXd> Vector>
class Tangents {
 public:
  Tangents(Index unknowns, Index directions) : size(unknowns), count(directions) {}
  virtual ~Tangents() = default;

  [[nodiscard]] Index whole_size() const { return size * (1 + count); }
  [[nodiscard]] Index place(Index unknown, Index direction) const {
    return size + unknown * count + direction;
  }

  virtual void refresh() = 0;
  virtual void start(Vector& whole) = 0;
  virtual void evaluate(double t, const Vector& whole, const Vector& slope, Vector& result) = 0;
  /// The derivatives of a condition.
  virtual Vector condition(int event, double t, const Vector& whole) = 0;
  /// Changes the derivatives alone.
  virtual void act(int event, double t, Vector& whole, Instant<>& instant) = 0;

  const Index size;
  const Index count;
};

/// The versions of the model have `Width` directions each.
template <std::same_as<Eigen::VectorXd> Vector, int Width>
class DualTangents final : public Tangents<Vector> {
 public:
  using Number = Dual<double, Width>;
  using Tangents<Vector>::size, Tangents<Vector>::count, Tangents<Vector>::place;

  DualTangents(Index unknowns, Index directions,
               std::vector<std::unique_ptr<ActiveModel<Number>>> batches)
      : Tangents<Vector>(unknowns, directions),
        batches_(std::move(batches)),
        y_(size),
        slope_(size),
        result_(size) {}

  void refresh() override {
    for (const auto& model : batches_) model->refresh();
  }
  void start(Vector& whole) override {
    for_each_batch([&](auto& model, Index first) { store(model.start, first, true, whole); });
  }
  void evaluate(double t, const Vector& whole, const Vector& slope, Vector& result) override {
    for_each_batch([&](auto& model, Index first) {
      load(whole, first, y_);
      if (&slope != &whole) load(slope, first, slope_);
      model.evaluate(t, y_, slope_, result_);
      store(result_, first, first == 0, result);
    });
  }
  Vector condition(int event, double t, const Vector& whole) override {
    Vector rates(count);
    for_each_batch([&](auto& model, Index first) {
      load(whole, first, y_);
      const Number value = model.condition(event, t, y_);
      std::copy_n(&value.derivative(), width_from(first), rates.data() + first);
    });
    return rates;
  }
  void act(int event, double t, Vector& whole, Instant<>& instant) override {
    for_each_batch([&](auto& model, Index first) {
      load(whole, first, y_);
      model.act(event, t, y_, instant);
      store(y_, first, false, whole);
    });
  }

 private:
  [[nodiscard]] Index width_from(Index first) const {
    return std::min<Index>(Width, count - first);
  }

  void for_each_batch(auto&& visit) {
    for (Index first = 0; const auto& model : batches_)
      visit(*model, std::exchange(first, first + Width));
  }

  void load(const Vector& whole, Index first, Eigen::VectorX<Number>& numbers) const {
    const Index width = width_from(first);
    for (Index row = 0; row < size; ++row) {
      const double* const source = whole.data() + place(row, first);
      numbers.data()[row] =
          width == Width
              ? Number::from(whole.data()[row], [&](int direction) { return source[direction]; })
              : Number::from(whole.data()[row], [&](int direction) {
                  return direction < width ? source[direction] : 0;
                });
    }
  }

  void store(const Eigen::VectorX<Number>& numbers, Index first, bool with_values,
             Vector& whole) const {
    const Index width = width_from(first);
    for (Index row = 0; row < size; ++row) {
      const Number& number = numbers.data()[row];
      if (with_values) whole.data()[row] = number.value();
      double* const target = whole.data() + place(row, first);
      for (int direction = 0; direction < Width; ++direction) {
        if (direction < width) target[direction] = number.derivative(direction);
      }
    }
  }

  std::vector<std::unique_ptr<ActiveModel<Number>>> batches_;
  Eigen::VectorX<Number> y_;
  Eigen::VectorX<Number> slope_;
  Eigen::VectorX<Number> result_;
};

}  // namespace marcher::detail
