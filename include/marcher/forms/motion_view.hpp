#pragma once

#include <string>

#include <marcher/forms/model_parts.hpp>
#include <marcher/problem/form.hpp>

namespace marcher::detail {

/// What the views of a state y = (q, v) share. The model's step hook takes q and v.
template <class Problem, StateVector Half, class Reader = Problem>
class MotionView : public View<Problem, Stacked<Half>, Reader, false> {
 public:
  using Time = TimeFor<Half>;

  MotionView(Problem problem, Index size, const auto&... more)
      : MotionView::View(std::move(problem), more...), q_(zeros<Half>(size)), v_(q_) {}

  [[nodiscard]] Index size() const { return q_.size(); }
  [[nodiscard]] FormTraits traits() const override { return {.follows_path = has_hook}; }

  void on_accepted_step(const Time& t, const Stacked<Half>& y) override {
    if constexpr (has_hook) {
      unstack(y, q_, v_);
      model_of(this->underlying()).on_accepted_step(t, std::as_const(q_), std::as_const(v_));
    }
  }

  [[nodiscard]] std::string describe(Index component) const override {
    return text({component < size() ? "position " : "velocity ", component % size()});
  }

 private:
  static constexpr bool has_hook = HasMotionHook<ModelOf<Problem>, Half>;
  Half q_;
  Half v_;
};

}  // namespace marcher::detail
