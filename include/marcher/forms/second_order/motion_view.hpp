#pragma once

#include <array>
#include <optional>
#include <string>

#include <marcher/forms/second_order/constrained_inertia.hpp>
#include <marcher/problem/start.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// What the views of a state y = (q, v) share. In their equations the constraints are
/// differentiated twice, so each step of a general method is projected back onto them.
template <class Problem, StateVector Half, bool IsLagrangian>
class MotionView
    : public View<Problem, Stacked<Half>, SecondOrderForm<Problem, Half, IsLagrangian>, false> {
 public:
  using Form = SecondOrderForm<Problem, Half, IsLagrangian>;
  using Vector = Stacked<Half>;
  using Time = TimeFor<Half>;
  static constexpr bool is_constrained = Form::is_constrained;
  static constexpr bool takes_derivatives = IsLagrangian || Form::has_potential;

  MotionView(Problem problem, const Time& t, const Vector& y)
      : MotionView::View(std::move(problem), y.size() / 2),
        q_(zeros<Half>(y.size() / 2)),
        v_(q_),
        work_(q_),
        forces_(zero_vectors<Half, 4>(q_.size())),
        last_time_(t),
        last_start_(y) {}

  [[nodiscard]] Index size() const { return q_.size(); }
  [[nodiscard]] const Form& mechanics() const { return this->reader; }
  /// It exists if there are constraints.
  [[nodiscard]] ConstrainedInertia<Form>& constrained_inertia() const { return *inertia_; }

  [[nodiscard]] FormTraits traits() const override {
    return {.follows_path = has_hook, .adjusts_steps = is_constrained || Form::is_driven};
  }

  void refresh() override {
    const Index count = mechanics().constraint_count();
    unstack(last_start_, q_, v_);
    this->reader.refresh();
    this->reader.classify(last_time_, q_, v_);
    if constexpr (is_constrained) {
      if (!inertia_) {
        inertia_.emplace(mechanics());
      } else if (count != mechanics().constraint_count()) {
        refuse({"constraints() gave ", count, " values at the start, and now ",
                mechanics().constraint_count(), "; their number is fixed for a run"});
      }
    }
  }

  void add_stops(const Time& /*start*/, const Time& /*end*/, std::vector<Time>& stops) override {
    if constexpr (Form::is_structure) {
      for (const double time : mechanics().model().load_times())
        stops.push_back(static_cast<Time>(time));
    }
  }

  /// Across a jump, the force changes far more than over the same time on either side. A bend in
  /// the force on a massless unknown is a jump in its velocity.
  bool may_jump(const Time& stop, const Time& slack, const Vector& y) override {
    if constexpr (has_hook || IsLagrangian || Form::is_driven ||
                  HasMovingConstraints<typename Form::Model, Half>) {
      return true;
    } else {
      unstack(y, q_, v_);
      for (int place = -3; Half & force : forces_) {
        mechanics().given_force(stop + place * slack, q_, v_, force);
        place += 2;
      }
      const auto change = [&](int first, Index row) {
        return magnitude(ScalarOf<Half>(forces_.data()[first + 1].data()[row] -
                                        forces_.data()[first].data()[row]));
      };
      for (Index row = 0; row < size(); ++row) {
        if (change(1, row) == 0) continue;
        const auto rounding =
            8 * epsilon<typename Form::Real>() * magnitude(forces_[1].data()[row]);
        if (!(change(1, row) <= 4 * (change(0, row) + change(2, row)) + rounding) ||
            mechanics().is_massless(row))
          return true;
      }
      return false;
    }
  }

  /// Sets the prescribed unknowns. A start that misses the constraints by more than its tolerance
  /// is a mistake, and not something to project away.
  Diagnosis prepare_start(Context<Vector>& run, Initialisation /*mode*/, Transition cause,
                          const Step<Time>& ahead, Vector& y) override {
    last_time_ = ahead.at(0);
    last_start_ = y;
    if constexpr (is_constrained || Form::is_driven) {
      auto&& moved = borrow<Vector>(mechanics().scratch(), y.size());
      moved = y;
      const Outcome outcome = project(run, last_time_, moved);
      if constexpr (is_constrained) {
        if (cause.is_given() || !outcome.ok()) {
          unstack(outcome.ok() ? moved : y, q_, v_);
          if (Diagnosis diagnosis = find_redundant(mechanics(), last_time_, q_)) return diagnosis;
        }
      }
      if (outcome.fault == Fault::singular_matrix && !mechanics().is_mass_regular()) {
        return "the constraints leave a motion free that has no mass";
      }
      if (!outcome.ok()) {
        return text({"the positions cannot be brought onto the constraints. ",
                     cause.advice("Give positions that meet them")});
      }
      for (const Index unknown : mechanics().prescribed()) {
        for (const Index row : {unknown, size() + unknown}) y[row] = moved[row];
      }
      if (cause.start && !cause.action) {
        if (Diagnosis miss = find_miss(run, y, moved))
          return text({"the start does not meet the constraints: ", *miss,
                       ". Both g and dg/dt must be zero"});
      }
      y = moved;
    }
    return {};
  }

  /// Names the component in which a consistent state is furthest from the given one, if that
  /// matters.
  Diagnosis find_miss(Context<Vector>& run, const Vector& given, const Vector& consistent) const {
    run.norm().rescale(given, 1);
    if (run.norm().across(rows(consistent) - given, given, consistent) <= tuning::consistency_slack)
      return {};
    Vector miss = consistent;
    subtract_from(miss, given);
    const Index worst = run.norm().worst(miss);
    return text({describe(worst), " is off by ", magnitude(miss[worst])});
  }

  /// Has a MasslessBalance give the massless unknowns of y their values, or check them.
  Diagnosis settle(auto& balance, Context<Vector>& run, Initialisation mode, Transition cause,
                   const Step<Time>& ahead, Vector& y) {
    if (mechanics().massless().empty()) return {};
    unstack(y, q_, v_);
    if (Diagnosis diagnosis = balance.settle(mechanics(), ahead, q_, v_, run.stats()))
      return diagnosis;
    stack(q_, v_, last_start_);
    if (mode == Initialisation::check && cause.is_given()) {
      const Diagnosis miss = find_miss(run, y, last_start_);
      if (miss)
        return text({"the forces on the massless unknowns do not balance: ", *miss, ". ",
                     cause.advice("Give initial values at which they do"),
                     ", or use Initialisation::solve"});
    } else {
      y = last_start_;
    }
    return {};
  }

  /// Checks the end of a step from y. Where a mechanism locks, the guess is so large that Newton's
  /// method takes a miss of the constraints for rounding.
  Outcome check_end(Context<Vector>& run, const Time& t, const Vector& y, const Vector& next) {
    const Outcome outcome = check_finite(next, Fault::non_finite_state);
    if constexpr (is_constrained) {
      if (outcome.ok() && !meets_constraints(run, t, y, next))
        return Outcome::failure(Fault::no_convergence);
    }
    return outcome;
  }

  bool adjust_step(Context<Vector>& run, const Step<Time>& step, Vector& next,
                   Outcome& outcome) override {
    const Outcome projected = project(run, step.at(1), next);
    if (!projected.ok()) outcome = projected;
    return true;
  }

  void on_accepted_step(const Time& t, const Vector& y) override {
    unstack(y, q_, v_);
    this->reader.arrive(t, q_, v_);
  }

  [[nodiscard]] std::string describe(Index component) const override {
    return text({component < size() ? "position " : "velocity ",
                 unknown_label(names_of(mechanics().model()), component % size())});
  }

 protected:
  /// The factors at the values of q and v. Where there are none, returns false and leaves NaN.
  template <StateVector Part>
  bool linearise_at(const Time& t, const Part& q, const Part& v, Part& spoilt) const {
    const auto plain = [](const ScalarOf<Part>& x) -> const ScalarOf<Half>& {
      if constexpr (std::same_as<Part, Half>) {
        return x;
      } else {
        return x.value();
      }
    };
    auto&& position = borrow<Half>(mechanics().scratch(), size());
    auto&& velocity = borrow<Half>(mechanics().scratch(), size());
    std::transform(q.data(), q.data() + size(), position.data(), plain);
    std::transform(v.data(), v.data() + size(), velocity.data(), plain);
    if (inertia_->linearise(mechanics(), t, position, velocity).ok()) return true;
    std::fill_n(spoilt.data(), size(), ScalarOf<Part>(not_a_number<typename Form::Real>()));
    return false;
  }

 private:
  static constexpr bool has_hook = HasMotionHook<ModelOf<Problem>, Half>;

  bool meets_constraints(Context<Vector>& run, const Time& t, const Vector& y, const Vector& next) {
    using Real = typename Form::Real;
    auto&& misses = borrow<Eigen::VectorX<ScalarOf<Half>>>(mechanics().scratch(),
                                                           mechanics().constraint_count());
    take_rows(next, 0, q_);
    mechanics().constraints().evaluate(t, q_, misses.data());
    for (auto& miss : misses) miss = magnitude(miss);
    Real reach = 0;
    for (Index row = 0; row < size(); ++row)
      reach = std::max<Real>({reach, magnitude(y[row]), magnitude(next[row])});
    const Real noise =
        mechanics().grain() + static_cast<Real>(RelativeNorm<Half>::goal().noise) * reach;
    mechanics().constraints().list_normals(
        t, q_, [&](Index index, Index unknown, const ScalarOf<Half>& entry) {
          misses[index] -= magnitude(entry) * (noise + run.norm().tolerance(unknown, 0));
        });
    return std::all_of(misses.begin(), misses.end(), [](const auto& miss) { return miss <= 0; });
  }

  Outcome project(Context<Vector>& run, const Time& t, Vector& y) {
    unstack(y, q_, v_);
    mechanics().prescribe(t, q_, v_, work_);
    if constexpr (is_constrained) {
      Outcome outcome = inertia_->linearise(mechanics(), t, q_, v_);
      if (outcome.ok()) outcome = inertia_->place(mechanics(), t, q_, work_, run.stats());
      if (outcome.ok()) outcome = inertia_->linearise(mechanics(), t, q_, v_);
      if (!outcome.ok()) return outcome;
      inertia_->align(mechanics(), t, q_, v_);
    }
    stack(q_, v_, y);
    return {};
  }

  mutable std::conditional_t<is_constrained, std::optional<ConstrainedInertia<Form>>, Unused>
      inertia_;
  Half q_;
  Half v_;
  Half work_;
  std::array<Half, 4> forces_;
  Time last_time_;
  Vector last_start_;
};

template <class System>
concept MechanicalSystem = AnySystem<System> && requires {
  System::Model::Form::is_lagrangian;
};

template <class System>
concept SecondOrderSystem = MechanicalSystem<System> && !System::Model::Form::is_lagrangian;

template <class System>
concept UnconstrainedSystem = SecondOrderSystem<System> && !System::Model::is_constrained;

}  // namespace marcher::detail
