#pragma once

#include <cstdint>

// The constants that steer a run, each with its source or its reason. Sizes of errors and of
// corrections are in units of the user's tolerance. HW is Hairer and Wanner (1996).

namespace marcher::detail {

/// When a Jacobian and its factors are renewed.
struct ReusePolicy {
  double slack;             ///< the relative change of alpha that old factors may lag behind
  double slow_rate;         ///< a rate of contraction above this renews the Jacobian
  double fast_rate = 1e-3;  ///< the same, when a factorisation is due anyway (RADAU5's THET)
  int oldest = 20;          ///< in steps; CVODE renews its factors as often

  [[nodiscard]] bool has_drifted(double alpha, double factored_alpha) const {
    const double change = (alpha - factored_alpha) / alpha;
    return change > slack || change < -slack;
  }
  [[nodiscard]] bool is_worn(int age, double rate, bool is_cheap) const {
    return age > oldest || !(rate <= (is_cheap ? fast_rate : slow_rate));
  }
};

/// What a family of methods asks of Newton's method in adaptive steps.
struct NewtonPolicy {
  double tolerance;
  double trusted_correction;  ///< see NewtonGoal
  ReusePolicy reuse;
  bool trusts_old_matrix = false;  ///< whether a first correction may do with an old Jacobian
};

namespace tuning {

// Factors on the step size.
inline constexpr double step_safety = 0.9;       ///< HW IV.8
inline constexpr double most_shrinking = 0.2;    ///< HW IV.8
inline constexpr double most_growth = 8;         ///< HW IV.8
inline constexpr double startup_growth = 64;     ///< a first estimate errs on the short side
inline constexpr double first_shrinking = 0.01;  ///< and a size that was given may be far too long
inline constexpr double multistep_growth = 2;    ///< DASSL's, which keeps the formulas stable
inline constexpr double multistep_aim = 0.25;    ///< the error aimed at; few changes need a margin
/// The error says nothing of how long a step Newton's method can bear, so after its failure a few
/// steps grow slowly.
inline constexpr double growth_after_divergence = 1.5;
inline constexpr int steps_after_divergence = 4;
/// Changes between these are not worth a factorisation (HW IV.8, with less room above).
inline constexpr double dead_zone_low = 0.95;
inline constexpr double dead_zone_high = 1.2;
/// Floors for the previous error in the predictive and the PI law (RADAU5 and DOPRI5).
inline constexpr double least_predictive_error = 1e-2;
inline constexpr double least_smoothed_error = 1e-4;
/// A step is stretched by this much to reach a limit, so that no sliver is left.
inline constexpr double most_stretching = 1.05;

// The first step of a stretch. Powers of two keep the probes the same for every span.
inline constexpr double shortest_probe = 0x1p-40;  ///< of the step that the slope suggests, or of 1
inline constexpr int probe_growth = 256;  ///< a smooth input shows over four decades or more
inline constexpr double step_from_rest = 0x1p-20;  ///< with no slope; a few steps outgrow it

// Events. Noise is the change in a condition when the state moves by its tolerance.
inline constexpr double crossing_noise =
    10;  ///< a root on the dense output can be off by this much
inline constexpr double resting_noise = 1e-6;  ///< a state at rest stays within this, by rounding
/// A condition that is this much of its largest value just past its root has jumped there.
inline constexpr double least_condition_jump = 1e-3;
inline constexpr int most_idle_returns = 10;  ///< to the constraints, with no step in between
inline constexpr int singular_roundings =
    8;  ///< of t; steps come nearer to an infinite slope than this
inline constexpr int most_event_rounds = 100;  ///< of events that set each other off at one instant
inline constexpr int most_faint_events = 1000;  ///< in a row, each within the tolerance of the last
inline constexpr double switch_gap = 1e-3;  ///< the part of the way to a switch that a step leaves
inline constexpr double longest_tangent = 1e-4;  ///< of the longest step since the last restart
inline constexpr double stray_defect = 10;       ///< more than a path that follows its model has

inline constexpr double jump_defect = 1e3;  ///< more than a poor interpolant has

// Watching a run.
inline constexpr double sliding_window = 64;        ///< steps between looks at the pace
inline constexpr double most_sliding_steps = 10e3;  ///< that are borne unless `max_steps` is set
inline constexpr double steady_motion =
    10;  ///< an explicit method at its stability limit jitters so
inline constexpr double longest_plateau = 1e9;  ///< covers rates that lie twelve decades apart

// Inputs that fall silent: see InputWatch.
inline constexpr double paused_growth = 1.1;   ///< steps that follow a solution change by less
inline constexpr double telling_growth = 1.9;  ///< without a pause; BDF doubles its steps at most
inline constexpr double silent_share = 0.25;   ///< for a smooth input the two rates are about equal
inline constexpr int steps_in_silence = 16;    ///< a rectifier conducts for a tenth of its period
inline constexpr int wary_cycles =
    8;  ///< its first pulse ends after a quarter of one; 50 steps at most

// Newton's method.
inline constexpr int most_newton_iterations = 7;  ///< HW IV.8
/// After a wild correction, the next can be smaller by many decades and still be far from a
/// solution. So however fast the iteration seems, it never ends on one larger than this.
inline constexpr double largest_last_correction = 100;
/// A rate above this is no contraction, and the next, however good, may only have undone it.
inline constexpr double lost_rate = 0.9;
/// With an old matrix, a first correction this many times smaller than the last one whose rate was
/// measured suggests a Jacobian that has become far too large.
inline constexpr double suspect_fall = 8;
/// Each step that measures no rate multiplies the expected one by this; by less for an old matrix,
/// which was already old when its rate was measured.
inline constexpr double rate_doubt = 2;
inline constexpr double old_rate_doubt = 1.4;

/// In corrections, for a step with a worn Jacobian; so that none is kept for ever.
inline constexpr double least_waste = 0.25;
inline constexpr double crawling_rate = 0.2;  ///< renews a Jacobian at any cost

/// Each later stage builds on a stage's error, so that must be well below the tolerance.
inline constexpr NewtonPolicy diagonal_newton{3e-3, 1, {.slack = 1e-3, .slow_rate = 0.03}};
/// Sweeps judge by the change in each field, which its own solver must therefore resolve.
inline constexpr NewtonPolicy field_newton{1e-3, 1, diagonal_newton.reuse};
/// A step that is solved to rounding error gains 1.5 digits an iteration at this rate.
inline constexpr ReusePolicy exact_reuse{.slack = 1e-3, .slow_rate = 0.03};
/// Entries that agree to this need no new factors. Rounding in t makes equal steps differ by less.
inline constexpr double same_matrix = 1e-9;
/// Nonlinear parts of a linear structure are solved for alone if they have no more unknowns. Each
/// costs a solve for every factorisation, and a column of numbers in every step.
inline constexpr int most_condensed_unknowns = 32;
/// The result of a collocation step is more accurate than its error estimate, the more so the
/// tighter the tolerance, and Newton's error must stay below it (HW IV.8). These are its bounds.
inline constexpr double loosest_collocation_newton = 0.03;
inline constexpr double tightest_collocation_newton = 1e-4;
/// At index 3, more than three stages amplify what Newton's method leaves.
inline constexpr double index_three_newton = 1e-5;
/// An index-3 step cut this many times below its first try is judged more leniently.
inline constexpr int index_three_relief = 30;

/// A small Jacobian costs about as much as one iteration (HW IV.8, on THET).
constexpr ReusePolicy collocation_reuse(bool is_small) {
  return {.slack = 1e-3, .slow_rate = is_small ? 1e-3 : 0.02};
}

/// CVODE's tolerance is 0.1 and its slack 0.3. What is left would disturb the error estimates of
/// algebraic unknowns, and could change the sign of a component that is as small as its tolerance,
/// so only a problem with neither is `lenient`.
constexpr NewtonPolicy bdf_newton(bool is_small, bool is_lenient) {
  return {.tolerance = is_lenient ? 0.15 : 0.05,
          .trusted_correction = 10,
          .reuse = {.slack = is_small ? 0.05 : 0.2,
                    .slow_rate = 0.2,
                    .fast_rate = is_lenient && !is_small ? 0.03 : 1e-3},
          .trusts_old_matrix = is_lenient};
}

/// The rows of a large ODE are not scaled while all tolerances are within this factor of the first.
/// Pivots are chosen with as much slack anyway.
inline constexpr int even_scales = 8;

// Whether a Jacobian still fits: see FitCheck.
inline constexpr double harmless_residual = 0.5;  ///< the error that it could leave at most
/// The probe lies this many corrections past the result, so J may be 4 times too large unnoticed.
inline constexpr int probe_overshoot = 3;
/// And at least this far: above the noise of a model, and yet too near to stir other stiff terms.
inline constexpr double least_probe = 1e-4;
inline constexpr int least_probe_roundings = 64;
/// An inner stage is probed too if its residual is this many times that of the last.
inline constexpr int outstanding_residual = 100;
/// Bounds alpha h of a tableau, so that a filtered defect times this is at least its correction.
inline constexpr int largest_alpha = 16;
/// Lanes cannot take a second Jacobian, and report this error instead, which halves the step.
inline constexpr double stalled_lane_error = 20;

// Growth from a seed: see GrowthWatch.
inline constexpr int largest_seed = 100;  ///< in atol; from here the error test sees 1 % of it
inline constexpr double growth_accuracy = 0.01;  ///< bounds |h lambda|^order, to the same effect
inline constexpr double least_growth = 1e-3;     ///< of lambda / alpha; any step follows less
inline constexpr int growth_modes = 6;           ///< each costs a solve
inline constexpr double mode_roundings = 1e3;    ///< the error of an eigenvalue of a solve
/// A search costs about a step. The next waits for steps this many times longer, or for a number of
/// steps that doubles while nothing is found.
inline constexpr double growth_stride = 4;
inline constexpr std::int64_t growth_patience = 8;
inline constexpr std::int64_t most_growth_patience = 64;
inline constexpr double steady_growth = 1.25;  ///< a rate that rises less stays within the safety
inline constexpr double short_step = 1e-3;  ///< of the stretch, which the first few steps are below
inline constexpr double long_step = 0.05;   ///< each such part of it may have a search
/// A mode counts only if one solve fewer puts it within this relative distance. Others are
/// artefacts.
inline constexpr double mode_agreement = 0.1;
/// A mode is given up if its seeds have gained less than this, where it should have gained e^6.
inline constexpr double proven_gain = 3;
inline constexpr double unproven_foldings = 6;

/// Of the error that equal steps would make of a correction. A history of far longer steps puts it
/// lower still, which is right for a smooth solution, but hides a kink.
inline constexpr double least_bdf_error = 0.1;

// BDF's limit of stability: see StabilityLimit.
inline constexpr std::int64_t limit_patience = 50;  ///< steps of one size; keeps searches cheap
inline constexpr int limit_modes = 4;               ///< two oscillations
/// Successive differences fall by about |h lambda|, which is above this at the limit of order 3 for
/// any damping ratio above `least_damping`, since that limit is (4 ratio)^(1/3).
inline constexpr double coarse_differences = 0.07;
inline constexpr double least_damping = 1e-4;
inline constexpr double kept_damping = 0.5;   ///< the share of it that a formula must keep
inline constexpr double limit_foldings = 10;  ///< take a mode from 1e4 tolerances to below one
inline constexpr double clear_of_limit = 10;  ///< |h lambda| beyond the unstable lobe of order 5
inline constexpr double limit_loss = 16;      ///< order 2 is given up if it shortens steps by this

// The choice of a method: see MethodChoice.
inline constexpr int shortest_review_period = 3;  ///< in steps; a review takes up to 3 evaluations
inline constexpr int longest_review_period = 32;
/// BDF does not go on with a better solution than the one it tests, and ends about a digit worse.
inline constexpr double bdf_strictness = 8;
inline constexpr double aligned_mode = 0.9;      ///< the cosine between a real mode and its image
inline constexpr double telling_foldings = 0.2;  ///< of a growing mode in a step, for a notice
inline constexpr double review_growth = 16;      ///< of explicit steps, which also calls for one
inline constexpr double least_gain = 1.2;        ///< for a change of method, since costs are rough
/// An explicit step is taken to be held by stiffness if h |lambda| is this share of its limit, or
/// this many times what it would be if accuracy had to follow that mode.
inline constexpr double near_stability_limit = 0.7;
inline constexpr double beyond_resolution = 3;
/// A step that accuracy suggests, with h |lambda| above this, shows stiffness at once.
inline constexpr double plain_stiffness = 30;
inline constexpr double idle_error =
    0.01;  ///< steps with no larger error are held by something else
inline constexpr int most_failures_in_a_row = 4;      ///< a smooth problem seldom has three
inline constexpr double divergence_handicap = 0.025;  ///< such failures also shorten the steps
inline constexpr double usual_surplus = 0.5;  ///< over an estimate; any method would have as much
inline constexpr double memory_of_costs = 0.98;  ///< so a method that did badly is tried again late
inline constexpr double forgiveness = 0.8;       ///< what is left of a handicap after a review

// Checks on a step and on a state.
inline constexpr double interpolant_test_point = 0.45;  ///< away from the nodes of every method
/// An interpolant through two half steps has an error that is odd about the middle, and peaks here.
inline constexpr double second_test_point = 0.15;
/// Along a smooth path, the slope changes about as much at the ends of a step as in its middle.
inline constexpr double telling_kink = 16;
/// A step across a jump in the slope passes its error test only if it moves by a few tolerances.
inline constexpr int longest_crossing = 16;
/// Clipping step after step would hold at its bound a component that the model drives past it.
inline constexpr double most_clipped = 30;
inline constexpr double consistency_slack = 10;  ///< how far a typed start may miss a constraint
inline constexpr double least_jump = 100;        ///< a change that no step's error can explain
/// A run that fails where its matrix of leading derivatives has shrunk so many times in some
/// direction, has met a singular point.
inline constexpr int singular_fall = 100;
inline constexpr int singular_window =
    1000;  ///< steps, over which a crawl there is told from a transient
/// The time of an event has a derivative if the rate of its condition holds while that changes by
/// so many times its error.
inline constexpr double clear_crossing = 50;
/// The stages of an adjoint are solved to this part of rtol. Its
/// factors serve steps whose length differs by up to the slack.
inline constexpr double adjoint_accuracy = 0.3;
inline constexpr double adjoint_slack = 1e-3;
inline constexpr double probe_share =
    0.1;  ///< of each value, in the tangent that guards an adjoint
/// Where derivatives are unknowns beside their values, Newton's corrections may swell so many times
/// before they fall, and take so many more.
inline constexpr double lag_swell = 4;
inline constexpr int lag_iterations = 3;
/// A field that declares itself linear is checked in its first solves, and then with a prime
/// period, which meets every stage of a tableau in turn.
inline constexpr int first_linearity_checks = 8;
inline constexpr int linearity_check_period = 61;

}  // namespace tuning
}  // namespace marcher::detail
