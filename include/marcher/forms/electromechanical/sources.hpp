#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <marcher/autodiff/time_derivative.hpp>
#include <marcher/core/slices.hpp>
#include <marcher/core/text.hpp>
#include <marcher/forms/electromechanical/form.hpp>

namespace marcher::detail {

template <class Model, class Number, class... Rate>
concept GivesImposedCurrents = requires(Model& model, const Number& t,
                                        Eigen::VectorX<Number>& currents, Rate&... rate) {
  model.imposed_currents(t, currents, rate...);
};

/// A model's voltages and imposed currents. Both go into vectors with an entry for every circuit.
template <class Problem>
class Sources {
 public:
  using Model = std::remove_const_t<ModelOf<Problem>>;
  using Vector = Eigen::VectorXd;

  static constexpr bool has_voltages = requires(Model & model, Vector& e) {
    model.voltages(0.0, e);
  };

  /// Reads the number of imposed currents.
  void refresh(const Model& model, Index free) {
    constexpr bool has_count = requires(Model & any) { any.imposed_count(); };
    static_assert(has_count == imposes,
                  "marcher: imposed_count() and imposed_currents(t, currents) go together");
    if constexpr (has_count) count_ = static_cast<Index>(model.imposed_count());
    if (count_ < 0) refuse({"imposed_count() is ", count_, ", and must not be negative"});
    free_ = free;
    voltages_ = zeros<Vector>(free);
    currents_ = rates_ = zeros<Vector>(count_);
    duals_.resize(count_);
    differences_ = TimeDifferences<Vector>(count_);
  }

  [[nodiscard]] Index imposed_count() const { return count_; }

  /// The last entries of a vector.
  [[nodiscard]] auto imposed(Vector& x) const { return slice(x, x.size() - count_, count_); }

  /// The ends of the span and the stops, across which no difference in time may reach.
  void set_barriers(std::vector<double> times) {
    barriers_ = std::move(times);
    std::sort(barriers_.begin(), barriers_.end());
  }

  void voltages(const Model& model, double t, Vector& e) {
    set_zero(e);
    if constexpr (has_voltages) {
      set_zero(voltages_);
      model.voltages(t, voltages_);
      check_size(voltages_, free_, "voltages");
      assign(slice(e, 0, free_), voltages_);
    }
  }

  /// Sets the last entries of x.
  void impose(const Model& model, double t, Vector& x) { assign(imposed(x), currents(model, t)); }

  /// Sets the last entries of `rate` to the derivatives of the imposed currents.
  void impose_rates(const Model& model, double t, Vector& rate) {
    if constexpr (is_supplied) {
      currents(model, t);
    } else if constexpr (is_automatic()) {
      set_zero(duals_);
      model.imposed_currents(Dual<double>::variable(t), duals_);
      check_size(duals_, count_, "imposed_currents");
      for (Index index = 0; index < count_; ++index) rates_[index] = duals_[index].derivative();
    } else if constexpr (imposes) {
      const auto function = [&](double time, Vector& value) { value = currents(model, time); };
      differences_.at_any_scale(function, t, room_from(t) / 2, rates_);
    }
    assign(imposed(rate), rates_);
  }

 private:
  static constexpr bool is_supplied = GivesImposedCurrents<Model, double, Vector>;
  static constexpr bool imposes = is_supplied || GivesImposedCurrents<Model, double>;

  static constexpr bool is_automatic() {
    if constexpr (is_differenced<Problem>) {
      return false;
    } else {
      return GivesImposedCurrents<Model, Dual<double>>;
    }
  }

  /// The way to the farther of the barriers on either side.
  [[nodiscard]] double room_from(double t) const {
    const auto next = std::upper_bound(barriers_.begin(), barriers_.end(), t);
    const double ahead = next == barriers_.end() ? 0 : *next - t;
    const double last = barriers_.empty() ? t - 1 : barriers_.back();
    const auto previous = t < last ? next : std::lower_bound(barriers_.begin(), next, t);
    const double behind = previous == barriers_.begin() ? last - t : *(previous - 1) - t;
    return ahead >= -behind ? ahead : behind;
  }

  static void check_size(const auto& vector, Index size, const char* name) {
    if (vector.size() != size) refuse({name, " gave ", vector.size(), " values, and not ", size});
  }

  const Vector& currents(const Model& model, double t) {
    set_zero(currents_);
    if constexpr (is_supplied) {
      set_zero(rates_);
      model.imposed_currents(t, currents_, rates_);
      check_size(rates_, count_, "imposed_currents");
    } else if constexpr (imposes) {
      model.imposed_currents(t, currents_);
    }
    check_size(currents_, count_, "imposed_currents");
    return currents_;
  }

  Index free_ = 0;
  Index count_ = 0;
  Vector voltages_;
  Vector currents_;
  Vector rates_;
  Eigen::VectorX<Dual<double>> duals_;
  TimeDifferences<Vector> differences_;
  std::vector<double> barriers_;
};

}  // namespace marcher::detail
