#pragma once

// The seam between a model with parameters and the engine for derivatives. The model is made once
// in each scalar, and every action is played on all these versions, so that their flags agree.

#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include <marcher/autodiff/taped.hpp>
#include <marcher/driver/events/event.hpp>
#include <marcher/forms/coupled/field_view.hpp>
#include <marcher/forms/second_order/view.hpp>

namespace marcher::detail {

template <class Number>
concept GradientScalar = std::same_as<Number, double> || ActiveNumber<Number>;

/// A version's events, and the flags that they set.
template <GradientScalar Number>
struct EventfulModel {
  using Vector = Eigen::VectorX<Number>;
  virtual ~EventfulModel() = default;

  virtual Number condition(int event, double t, const Vector& y) = 0;
  virtual void act(int event, double t, Vector& y, Instant<>& instant) = 0;
  /// Pushes a copy of the problem on a stack.
  virtual void save() = 0;
  /// Pops the last copy, and takes it for the problem.
  virtual void restore() = 0;
};

/// A version in active numbers.
template <ActiveNumber Number>
struct ActiveModel : EventfulModel<Number> {
  using Vector = Eigen::VectorX<Number>;

  /// Reads the mass matrix, and all else that an action may have changed.
  virtual void refresh() = 0;
  /// f(t, y) of a plain ODE, and otherwise G(t, y, y') as `Equations` has it.
  virtual void evaluate(double t, const Vector& y, const Vector& slope, Vector& result) = 0;
  Vector start;
};

/// A start of any form, in vectors of run-time size.
template <GradientScalar Number, DenseMatrix Start>
Eigen::VectorX<Number> start_in(const Start& start) {
  Eigen::VectorX<Number> converted(start.size());
  std::copy_n(typename Start::PlainObject(start).data(), start.size(), converted.data());
  return converted;
}
template <GradientScalar Number, StateVector Half>
Motion<Eigen::VectorX<Number>> start_in(const Motion<Half>& start) {
  return {start_in<Number>(start.q), start_in<Number>(start.v)};
}
template <GradientScalar Number, class... Values>
auto start_in(const FieldValues<Values...>& start) {
  return std::apply([](const auto&... value) { return FieldValues(start_in<Number>(value)...); },
                    start.values);
}

/// `start` is a value, or a function of the parameters.
template <class Start, StateVector Parameters>
decltype(auto) start_for(const Start& start, const Parameters& parameters) {
  if constexpr (DenseMatrix<Start> || !std::invocable<const Start&, const Parameters&>) {
    return start;
  } else if constexpr (DenseMatrix<decltype(start(parameters))>) {
    return typename decltype(start(parameters))::PlainObject(start(parameters));
  } else {
    return start(parameters);
  }
}

/// It stays where it is, since the problem may refer to its parameters, and its events to it.
template <class Make, StateVector Parameters, class Base = EventfulModel<ScalarOf<Parameters>>>
class Version : public Base {
  using Number = ScalarOf<Parameters>;
  using Vector = Eigen::VectorX<Number>;

 public:
  using Problem = std::invoke_result_t<const Make&, const Parameters&>;

  Version(const Make& make, Parameters given)
      : parameters(std::move(given)), problem_(make(parameters)) {
    if constexpr (has_events) events = model_of(*problem_).events();
  }
  Version(const Version&) = delete;
  Version& operator=(const Version&) = delete;

  [[nodiscard]] std::reference_wrapper<Problem> problem() { return *problem_; }

  Number condition(int event, double t, const Vector& y) override {
    return events.data()[event].condition(t, load(y), ProblemReference(model_of(*problem_)));
  }
  void act(int event, double t, Vector& y, Instant<>& instant) override {
    if (!events.data()[event].action) return;
    events.data()[event].action(t, load(y), ProblemReference(model_of(*problem_)), &instant);
    if (state_.size() != y.size())
      refuse(
          {"the changed state has size ", state_.size(), ", but this run's has size ", y.size()});
    std::copy_n(state_.data(), y.size(), y.data());
  }
  void save() override {
    if constexpr (has_events) saved_.push_back(*problem_);
  }
  void restore() override {
    if constexpr (has_events) {
      problem_.emplace(std::move(saved_.back()));
      saved_.pop_back();
    }
  }

 private:
  static constexpr bool has_events = requires(ModelOf<Problem> & model) { model.events(); };

  template <StateVector State>
  static State state_of(const Event<State>& /*event*/);
  static auto event_state() {
    if constexpr (has_events) {
      using Given = decltype(state_of(*std::begin(std::declval<ModelOf<Problem>&>().events())));
      static_assert(std::same_as<ScalarOf<Given>, Number>,
                    "marcher: events() must give events over the scalar of the parameters, as in "
                    "std::vector<marcher::Event<Eigen::VectorX<Scalar>>>");
      return std::type_identity<Given>{};
    } else {
      return std::type_identity<Vector>{};
    }
  }
  using State = typename decltype(event_state())::type;

  State& load(const Vector& y) {
    if (State::RowsAtCompileTime != Eigen::Dynamic && State::RowsAtCompileTime != y.size()) {
      refuse({"events() is for a state of size ", int{State::RowsAtCompileTime},
              ", but this one has size ", y.size()});
    }
    state_.resize(y.size());
    std::copy_n(y.data(), y.size(), state_.data());
    return state_;
  }

 public:
  const Parameters parameters;
  std::vector<Event<State>> events;

 private:
  std::optional<Problem> problem_;
  std::vector<Problem> saved_;
  State state_;
};

/// The problem of a version in a general form, with its start.
template <bool TakesDae, class Owner, class Start>
auto lower_version(Owner& version, const Start& given, double t0) {
  using Number = ScalarOf<std::remove_const_t<decltype(version.parameters)>>;
  const auto start = start_in<Number>(start_for(given, version.parameters));
  using Chosen = LoweringFor<decltype(version.problem()), std::remove_const_t<decltype(start)>,
                             false, TakesDae>;
  Eigen::VectorX<Number> state = Chosen::state(start);
  auto view = make_view<Chosen>(version.problem(), start, t0, state);
  return std::pair(std::move(view), std::move(state));
}

template <class Make, StateVector Parameters, class Start, bool TakesDae>
class ActiveVersion final : public Version<Make, Parameters, ActiveModel<ScalarOf<Parameters>>> {
  using Number = ScalarOf<Parameters>;
  using Vector = Eigen::VectorX<Number>;
  using Owner = Version<Make, Parameters, ActiveModel<Number>>;
  using Lowered =
      decltype(lower_version<TakesDae>(std::declval<Owner&>(), std::declval<const Start&>(), 0));
  using View = typename Lowered::first_type;
  using Traits = ProblemTraits<View, Vector>;

 public:
  ActiveVersion(const Make& make, Parameters given, const Start& first, double t0)
      : Owner(make, std::move(given)),
        lowered_(lower_version<TakesDae>(static_cast<Owner&>(*this), first, t0)) {
    this->start = std::move(lowered_.second);
  }

  void refresh() override {
    if constexpr (AnyView<View>) lowered_.first.refresh();
    if constexpr (Traits::has_mass)
      mass_.assign(std::as_const(model_of(lowered_.first)).mass(), this->start.size());
  }

  void evaluate(double t, const Vector& y, const Vector& slope, Vector& result) override {
    call_model<Traits::is_implicit>(model_of(lowered_.first), t, y, slope, result);
    if constexpr (Traits::is_implicit) {
      for (Number& entry : result) entry = -entry;
    } else if constexpr (Traits::has_mass) {
      for_each_entry(mass_.matrix(), [&](Index row, Index column, const Number& entry) {
        result.data()[row] -= entry * slope.data()[column];
      });
    }
  }

 private:
  Lowered lowered_;
  std::conditional_t<Traits::has_mass, Mass<Vector, false>, Unused> mass_;
};

}  // namespace marcher::detail
