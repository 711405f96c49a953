#pragma once

#include <optional>
#include <string>
#include <utility>

#include <marcher/forms/electromechanical/view.hpp>
#include <marcher/methods/electromechanical/lazy_updates.hpp>
#include <marcher/methods/electromechanical/substeps.hpp>
#include <marcher/methods/stepper.hpp>

namespace marcher {

/// How circuits and mechanics are coupled over a macro step. All but the last are those of Tripodi
/// et al. (2015), with their equations 14, 16, 19 and 20 corrected.
enum class MacroScheme : std::uint8_t {
  weak,       ///< order 1: each sees the other as it was at the start of the step
  scheme1,    ///< order 1: the same currents, and the motion predicted and corrected
  scheme2,    ///< order 2: the matrices go linearly to those of the prediction
  scheme2_1,  ///< order 2: with the problem's `elastic_solve` after predictor and corrector
  subcycled,  ///< order 2: the motion takes the substeps too, so the force cannot alias
};

namespace detail {

template <AnySystem System, class Problem>
class MacroStepper : public StepperBase<System> {
 public:
  using Vector = Eigen::VectorXd;

  MacroStepper(MacroScheme scheme, int substeps, double theta,
               const std::optional<LazyUpdates>& lazy, Stepping stepping)
      : scheme_(scheme), count_(substeps), theta_(theta), stepping_(stepping), source_(lazy) {}

  [[nodiscard]] StepperTraits traits() const {
    return {.name = "PredictorCorrector",
            .error_order = 2,
            .dense_degree = Waypoints::most,
            .control_law = ControlLaw::dead_zone};
  }

  void restart(System& system, const Step<double>& /*step*/, const Vector& y,
               const Vector& /*slope*/) {
    Machine<Problem>& machine = system.model().machine();
    shift_ = zeros<Vector>(machine.mechanics().freedoms());
    flux_ = next_flux_ = zeros<Vector>(machine.circuits().size());
    start_ = predicted_ = end_ = {zeros<Vector>(machine.mechanics().positions()),
                                  shift_,
                                  flux_,
                                  shift_,
                                  shift_,
                                  machine.make_coefficients()};
    error_ = y;
    inductance_ = machine.circuits().make_factors();
    source_.restart(machine);
    substeps_.emplace(machine, start_, count_, theta_);
    if (stepping_ == Stepping::adaptive) {
      rival_.emplace(machine, start_, count_, theta_ < 0.75 ? 1 : 0.5);
    }
    has_start_ = has_flux_ = false;
  }

  void resume(System& system, const Step<double>& step, const Vector& y, const Vector& slope) {
    restart(system, step, y, slope);
  }

  /// The flux that is carried belongs to the currents as they were, if any were clipped.
  Outcome renew_slope(System& /*system*/, const Step<double>& /*step*/, Vector& next) {
    substeps_->waypoints().pack(end_, error_);
    const Index motion = end_.q.size() + end_.v.size();
    has_flux_ = has_flux_ &&
                std::equal(next.data() + motion, next.data() + next.size(), error_.data() + motion);
    return {};
  }

  Outcome attempt(System& system, const Step<double>& step, const Vector& y, Vector& next) {
    Machine<Problem>& machine = system.model().machine();
    const std::int64_t factorisations = machine.circuits().factorisations();
    passes_ = 0;
    fault_ = Fault::none;
    const bool is_adaptive = stepping_ == Stepping::adaptive;
    if (begin(machine, step, y) && advance(machine, step)) {
      substeps_->waypoints().pack(end_, next);
      if (is_adaptive) find_gap(machine, step, next);
    }
    Stats& stats = system.stats();
    stats.coefficient_evaluations = machine.evaluations();
    stats.factorisations += machine.circuits().factorisations() - factorisations;
    stats.linear_solves += std::int64_t{passes_} * count_;
    stats.evaluations += std::int64_t{passes_} * count_;
    stats.linear_solver = "dense";
    if (fault_ != Fault::none) return Outcome::failure(fault_);
    const Outcome outcome = check_finite(next, Fault::non_finite_state);
    if (!outcome.ok() || !is_adaptive) return outcome;
    return system.norm().judge(system.norm().across(error_, y, next), error_);
  }

  /// Where the motion took no substeps, it is the parabola that the step assumed.
  Outcome interpolate(System& system, const Step<double>& step, const Vector& y, const Vector& next,
                      Interpolant<Vector>& interpolant) {
    const Mechanics& mechanics = system.model().machine().mechanics();
    substeps_->waypoints().fit(y, next, interpolant, [&](double x, Vector& state) {
      if (scheme_ == MacroScheme::subcycled && count_ > 1) return;
      mechanics.displacement(start_.q, end_.q, shift_);
      assign(shift_, x * x * rows(shift_) + x * (1 - x) * step.size * rows(start_.v));
      mechanics.displace(start_.q, shift_, state);
      assign(slice(state, start_.q.size(), shift_.size()),
             start_.v + x * (rows(end_.v) - start_.v));
    });
    return {};
  }

  void accept(System& /*system*/, const Step<double>& /*step*/, const Vector& /*next*/) {
    flux_.swap(next_flux_);
    has_start_ = false;
  }

  std::string explain(System& system, const Outcome& outcome) const {
    if (outcome.fault == Fault::non_finite_model) {
      return text(
          {"the inductance, its gradient or the resistance is not finite at the present or "
           "the predicted configuration. Try a shorter step",
           system.form().boundary() ? "" : ", or give the problem a clearance(q)"});
    }
    if (outcome.fault != Fault::singular_matrix) return {};
    return system.model().machine().circuits().diagnosis() +
           (has_start_ ? ". It may also be that the inductance changes too much in one step" : "");
  }

 private:
  using Model = typename Machine<Problem>::Model;

  bool require(bool condition, Fault fault) {
    if (!condition) fault_ = fault;
    return condition;
  }

  bool sample(Machine<Problem>& machine, Snapshot& point) {
    return require(source_.sample(machine, point.q, &point == &start_, point.coefficients),
                   Fault::non_finite_model);
  }

  /// Finds the magnetisation and load that the currents of `point` give with these coefficients.
  bool find_load(Machine<Problem>& machine, const Coefficients& coefficients, Snapshot& point) {
    const bool is_solved = machine.circuits().magnetise(coefficients.value, point.currents);
    machine.circuits().force(coefficients.gradient, point.currents, point.load);
    return require(is_solved, Fault::singular_matrix);
  }

  /// Completes `start_`, once for all attempts from y.
  bool begin(Machine<Problem>& machine, const Step<double>& step, const Vector& y) {
    if (has_start_) return true;
    Circuits& circuits = machine.circuits();
    const Coefficients& present = start_.coefficients;
    assign(start_.q, y);
    machine.mechanics().normalise(start_.q);
    assign(start_.v, slice(y, start_.q.size(), start_.v.size()));
    std::copy_n(y.data() + y.size() - circuits.free(), circuits.free(), start_.currents.data());
    machine.sources().impose(machine.model(), step.at(0), start_.currents);
    if (!sample(machine, start_)) return false;
    // The resistance in a substep's matrix could hide an inductance that has become indefinite.
    const bool carries_flux = scheme_ == MacroScheme::subcycled && has_flux_;
    if ((carries_flux || circuits.matrix_moves()) &&
        !circuits.factor(inductance_, present.value, present.resistance, 0)) {
      return require(false, Fault::singular_matrix);
    }
    if (carries_flux) {
      assign(slice(start_.currents, 0, circuits.unknowns()), flux_);
      circuits.solve(inductance_, present.value, start_.currents);
    }
    if (!find_load(machine, present, start_)) return false;
    machine.accelerate(step.at(0), start_.q, start_.v, start_.load, start_.acceleration);
    if (!std::exchange(has_flux_, true)) circuits.flux(present.value, start_.currents, flux_);
    return has_start_ = true;
  }

  bool advance(Machine<Problem>& machine, const Step<double>& step) {
    const double h = step.size;
    const Mechanics& mechanics = machine.mechanics();
    const Vector& a = start_.acceleration;
    // From rest, a little of the acceleration gives the secant of the subcycled scheme a direction.
    const double nudge = h / 1000;
    const bool is_nudged =
        scheme_ == MacroScheme::subcycled &&
        sum_of_products(start_.v, start_.v) < nudge * nudge * sum_of_products(a, a);
    assign(shift_, is_nudged ? h * nudge * rows(a) : h * rows(std::as_const(start_.v)));
    mechanics.displace(start_.q, shift_, predicted_.q);
    assign(predicted_.v, start_.v + h * rows(a));

    if (scheme_ == MacroScheme::subcycled) {
      ++passes_;
      next_flux_ = flux_;
      return sample(machine, predicted_) &&
             require(substeps_->subcycle(machine, step, start_, predicted_, next_flux_, end_),
                     Fault::singular_matrix);
    }
    if (scheme_ == MacroScheme::weak && stepping_ == Stepping::fixed) {
      if (!march(machine, step, *substeps_, start_, end_)) return false;
    } else if (!find_end_load(machine, step)) {
      return false;
    }
    if (deform(machine, step, predicted_) && !find_end_load(machine, step)) return false;

    end_.v = predicted_.v;
    if (scheme_ != MacroScheme::weak) correct_velocity(h, end_.v);
    assign(shift_, h / 2 * (rows(start_.v) + end_.v));
    mechanics.displace(start_.q, shift_, end_.q);
    deform(machine, step, end_);
    return true;
  }

  void correct_velocity(double h, Vector& v) const {
    assign(v, start_.v + h / 2 * (rows(start_.acceleration) + end_.acceleration));
  }

  [[nodiscard]] bool freezes_matrices() const {
    return scheme_ == MacroScheme::weak || scheme_ == MacroScheme::scheme1;
  }

  bool march(Machine<Problem>& machine, const Step<double>& step, Substeps<Problem>& substeps,
             const Snapshot& towards, Snapshot& end) {
    ++passes_;
    return require(substeps.march_currents(machine, step, start_, towards, end),
                   Fault::singular_matrix);
  }

  /// The currents at the end of the step, and what they do in the predicted configuration.
  bool find_end_load(Machine<Problem>& machine, const Step<double>& step) {
    if (!sample(machine, predicted_) ||
        !march(machine, step, *substeps_, freezes_matrices() ? start_ : predicted_, end_) ||
        !find_load(machine, predicted_.coefficients, end_)) {
      return false;
    }
    machine.accelerate(step.at(1), predicted_.q, predicted_.v, end_.load, end_.acceleration);
    return true;
  }

  /// Lets the elastic solve of scheme 2.1 overwrite the motion that it governs, if there is one.
  bool deform(const Machine<Problem>& machine, const Step<double>& step, Snapshot& point) {
    if constexpr (HasElasticSolve<Model>) {
      if (scheme_ != MacroScheme::scheme2_1) return false;
      const ElasticStep task{step.start, step.size, start_.q, start_.v, start_.load, end_.load};
      machine.model().elastic_solve(task, point.q, point.v);
      if (point.q.size() != start_.q.size() || point.v.size() != start_.v.size()) {
        refuse({"elastic_solve must leave the sizes of q and v as they are"});
      }
      return true;
    }
    return false;
  }

  /// The gap between corrector and predictor. The currents are predicted with another theta, and
  /// with the matrices frozen if the scheme moves them, so that both causes of their error show.
  void find_gap(Machine<Problem>& machine, const Step<double>& step, const Vector& next) {
    if (!march(machine, step, *rival_, freezes_matrices() ? predicted_ : start_, predicted_))
      return;
    if (scheme_ == MacroScheme::weak) correct_velocity(step.size, predicted_.v);
    substeps_->waypoints().pack(predicted_, error_);
    subtract_from(error_, next);
  }

  MacroScheme scheme_;
  int count_;
  double theta_;
  Stepping stepping_;
  CoefficientSource<Problem> source_;
  std::optional<Substeps<Problem>> substeps_;
  std::optional<Substeps<Problem>> rival_;
  Circuits::Factors inductance_;
  Snapshot start_;
  Snapshot predicted_;
  Snapshot end_;
  Vector flux_;
  Vector next_flux_;
  Vector shift_;
  Vector error_;
  int passes_ = 0;
  Fault fault_ = Fault::none;
  bool has_start_ = false;
  bool has_flux_ = false;
};

}  // namespace detail
}  // namespace marcher
