#pragma once

// What the engine asks of a model beyond its equations.

#include <algorithm>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <marcher/core/indirect.hpp>
#include <marcher/core/names.hpp>
#include <marcher/core/norm.hpp>
#include <marcher/core/stats.hpp>
#include <marcher/core/step.hpp>
#include <marcher/core/text.hpp>
#include <marcher/problem/concepts.hpp>

namespace marcher {

/// What a run does with the algebraic unknowns that it is given.
enum class Initialisation : bool {
  solve,  ///< takes them as a guess
  check,  ///< keeps them, and fails if they do not meet the constraints
};

}  // namespace marcher

namespace marcher::detail {

/// Why a run starts afresh. Several can hold at once.
struct Transition {
  bool start = false;  ///< no step has been taken
  bool stop = false;
  bool action = false;
  bool modify = false;

  /// Whether the user may have set the state or the parameters.
  [[nodiscard]] bool is_given() const { return start || action || modify; }
  /// Whether the algebraic unknowns may be far from their solution.
  [[nodiscard]] bool may_jump() const { return is_given() || stop; }

  /// What to do about equations that cannot be met. Only the start has initial values to mend.
  [[nodiscard]] const char* advice(const char* at_start) const {
    if (action) return "Check the state and the parameters that the event's action leaves";
    if (modify) return "Check the state and the parameters that the change leaves";
    if (start) return at_start;
    return stop ? "Check that the equations still have a solution after this stop"
                : "Check that the equations still have a solution here";
  }
};

/// What a form may use of the run.
template <StateVector Vector>
class Context {
 public:
  using Constraints = std::function<void(const Vector& y, Vector& residual)>;

  [[nodiscard]] Norm<Vector>& norm() { return norm_; }
  [[nodiscard]] const Norm<Vector>& norm() const { return norm_; }
  [[nodiscard]] Stats& stats() { return stats_; }
  [[nodiscard]] const Stats& stats() const { return stats_; }
  /// Records the first component that grows from below its absolute tolerance.
  void note_growth(Index component) {
    if (grown_ < 0) grown_ = component;
  }
  [[nodiscard]] Index grown() const { return grown_; }
  [[nodiscard]] const Names& names() const { return names_; }
  /// Keeps one copy of it.
  void add_notice(const std::string& notice) {
    if (std::ranges::find(notices_, notice) == notices_.end()) notices_.push_back(notice);
  }
  /// What the run has found. The words on growth are made only here, so that steps allocate
  /// nothing.
  [[nodiscard]] std::vector<std::string> notices() const {
    std::vector<std::string> all = notices_;
    if (grown_ < 0) return all;
    all.push_back(
        text({"component ", unknown_label(names_, grown_),
              " grew from a value that its atol does not resolve. The growth was followed, but "
              "its timing may be off; give that component a smaller atol"}));
    return all;
  }
  /// Moves y onto constraints of which the equations hold only the derivatives, in the same rows.
  virtual Outcome project(const Step<TimeFor<Vector>>& step, const Constraints& constraints,
                          Vector& y) = 0;

 protected:
  Context(const Tolerance& rtol, const Tolerance& atol, Index size) : norm_(rtol, atol, size) {}

  void set_names(Names names) { names_ = std::move(names); }

 private:
  Norm<Vector> norm_;
  Stats stats_;
  Names names_;
  std::vector<std::string> notices_;
  Index grown_ = -1;
};

struct FormTraits {
  bool follows_path = false;   ///< whether `on_accepted_step` can change the equations
  bool adjusts_steps = false;  ///< whether `adjust_step` does anything
  bool shows_result = false;   ///< whether the user's code writes straight into the result
  /// Whether its equations leave out those of massless unknowns, which the stepper must then meet.
  bool omits_massless = false;
  /// How much nearer than usual steps must come to a switch, before a straight line spans the rest.
  double nearness = 1;
};

/// Every hook of a form, with its default. A form states its equations as a user's model does.
template <StateVector Vector>
class Form : public FormTag {
 public:
  using Time = TimeFor<Vector>;
  using Boundary = std::function<Time(const Vector&, ProblemReference)>;

  /// Whether even an explicit method needs the Jacobian, to solve for algebraic unknowns.
  static constexpr bool needs_derivatives = false;
  /// Whether its equations differentiate the model.
  static constexpr bool takes_derivatives = false;
  /// Whether the form has a `find_slope(system, t, step, y, slope)` to stand for the system's.
  static constexpr bool finds_slopes = false;

  [[nodiscard]] virtual FormTraits traits() const { return {}; }
  /// At the start, and after parameters may have changed.
  virtual void refresh() {}
  /// Adds the times at which the form itself jumps.
  virtual void add_stops(const Time& /*start*/, const Time& /*end*/, std::vector<Time>& /*stops*/) {
  }
  /// Makes the jump in the state that goes with a stop between the two times.
  virtual void cross_stop(const Time& /*before*/, const Time& /*after*/, Vector& /*y*/) {}
  /// A function whose fall to zero ends the run, or nothing.
  [[nodiscard]] virtual Boundary boundary() const { return {}; }
  /// Whether the model may jump within `slack` of a stop, and not only bend there.
  virtual bool may_jump(const Time& /*stop*/, const Time& /*slack*/, const Vector& /*y*/) {
    return true;
  }
  /// Before each restart. It may move the state.
  virtual Diagnosis prepare_start(Context<Vector>& /*run*/, Initialisation /*mode*/,
                                  Transition /*cause*/, const Step<Time>& /*ahead*/,
                                  Vector& /*y*/) {
    return {};
  }
  /// The same after the state has been made consistent.
  virtual Diagnosis review_start(Context<Vector>& /*run*/, Transition /*cause*/,
                                 const Step<Time>& /*ahead*/, Vector& /*y*/) {
    return {};
  }
  /// May move or reject the result of a trial step. Returns whether it moved.
  virtual bool adjust_step(Context<Vector>& /*run*/, const Step<Time>& /*step*/, Vector& /*next*/,
                           Outcome& /*outcome*/) {
    return false;
  }
  virtual void on_accepted_step(const Time& /*t*/, const Vector& /*y*/) {}
  virtual Diagnosis review_step(Context<Vector>& /*run*/, const Time& /*t*/, const Vector& /*y*/) {
    return {};
  }
  /// A component's name for a message, such as "velocity 7", or nothing.
  [[nodiscard]] virtual std::string describe(Index /*component*/) const { return {}; }
  /// The largest residual so far of a constraint that the form has differentiated.
  [[nodiscard]] virtual double drift() const { return 0; }
  /// The processes that hold the other slices of the state, if there are any.
  [[nodiscard]] virtual Ranks* ranks() const { return nullptr; }
};

/// A form that owns a problem, by itself or inside the `Reader` of its members. It passes on the
/// model's linear solver, and its step hook if that `TakesState` as it is.
template <class Problem, StateVector Vector, class Reader = Problem, bool TakesState = true>
class View : public Form<Vector> {
 public:
  using Time = TimeFor<Vector>;

  explicit View(Problem problem, const auto&... more) : reader(std::move(problem), more...) {}

  [[nodiscard]] Problem& underlying() {
    if constexpr (std::same_as<Reader, Problem>) {
      return reader;
    } else {
      return reader.problem();
    }
  }
  [[nodiscard]] const Problem& underlying() const { return const_cast<View&>(*this).underlying(); }
  [[nodiscard]] auto linear_solver() const requires HasLinearSolver<ModelOf<Problem>> {
    return model_of(underlying()).linear_solver();
  }
  [[nodiscard]] FormTraits traits() const override { return {.follows_path = has_hook}; }
  void on_accepted_step(const Time& t, const Vector& y) override {
    if constexpr (has_hook) model_of(underlying()).on_accepted_step(t, y);
  }

 protected:
  static constexpr bool has_hook = requires {
    requires TakesState && HasStepHook<ModelOf<Problem>, Vector>;
  };
  mutable Reader reader;
};

/// The form of a problem that is general as it stands.
template <class Problem, StateVector Vector>
struct GeneralView final : View<Problem, Vector> {
  using View<Problem, Vector>::View;
  [[nodiscard]] FormTraits traits() const override {
    return {.follows_path = this->has_hook, .shows_result = true};
  }
};

}  // namespace marcher::detail
