#pragma once

#include <marcher/core/lanes.hpp>
#include <marcher/driver/step_controller.hpp>

namespace marcher::detail {

/// StepController's laws for a one-step method, with a history in each lane and no branch.
template <int Width>
class LaneController {
 public:
  using Number = Lanes<Width>;

  explicit LaneController(const StepperTraits& traits)
      : law_(traits.control_law), power_(1.0 / traits.error_order) {}

  void restart(int lane) {
    last_size_.set(lane, no_last_size);
    last_error_.set(lane, -1);
    most_.set(lane, most_young_growth);
  }

  /// The factor for the size after a trial. An error that is not finite counts as a huge one.
  [[gnu::always_inline]] Number factor(const Number& size, const Number& error,
                                       const Mask<Width>& passed) {
    const Number logarithm = rough_log2(abs(error));
    const Number log_size = rough_log2(size);
    const Number change =
        select(passed, wanted_change(law_, power_, logarithm, last_error_, log_size - last_size_),
               step_safety - power_ * logarithm);
    const Number bounded = min(max(change, most_shrinking), most_);
    const Mask<Width> is_young = most_ > most_growth && change >= most_growth;
    most_ = select(passed, select(is_young, most_young_growth, most_growth), 0);
    last_size_ = select(passed, log_size, last_size_);
    last_error_ = select(passed, logarithm, last_error_);
    return rough_exp2(bounded);
  }

 private:
  static constexpr double no_last_size = -1e4;

  ControlLaw law_;
  double power_;
  Number last_size_ = no_last_size;
  Number last_error_ = -1;
  Number most_ = most_young_growth;
};

}  // namespace marcher::detail
