#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include <marcher/core/outcome.hpp>
#include <marcher/core/tuning.hpp>
#include <marcher/methods/automatic/candidates.hpp>

namespace marcher::detail {

/// What a review knows of the problem.
struct Survey {
  double bits;  ///< of accuracy that the tolerances ask for
  const Costs& costs;
  const Stats& counts;
  double radius;  ///< the largest |lambda|, or infinity
  bool interpolates;
};

/// Chooses the method that is predicted to advance fastest for its cost. It reviews the choice
/// after a few steps, and then ever more seldom while nothing changes.
class MethodChoice {
 public:
  [[nodiscard]] Candidate current() const { return current_; }
  /// The factor on the step size if the last trial or review has changed the method. Otherwise 0.
  [[nodiscard]] double handover() const { return handover_; }
  [[nodiscard]] bool allows(Candidate candidate) const { return holds(allowed_, candidate); }
  [[nodiscard]] bool is_due() const {
    return window_.steps >= period_ ||
           (is_explicit(current_) && window_.length > tuning::review_growth * last_length_);
  }

  /// An error that keeps an explicit step from growing past its stability, which shows in no error
  /// estimate while a mode is below the tolerance.
  [[nodiscard]] double least_error() const {
    if (!is_explicit(current_) || window_.length * radius_ < 1 || !is_finite(radius_)) return 0;
    const Profile& profile = profiles[current_];
    const double share = std::min(window_.length * radius_ / profile.stability, 1.0);
    return rough_exp2(profile.order * rough_log2(share)) / 4;
  }

  /// Whether an explicit method fails as it would on meeting stiffness.
  [[nodiscard]] bool stumbles() const {
    return is_explicit(current_) && failures_ == tuning::most_failures_in_a_row - 1;
  }

  /// Returns whether a method must be chosen. If not, the last one goes on, since it has no history
  /// to lose.
  bool restart(Candidates allowed, double length) {
    last_length_ = std::max(last_length_, length);
    handover_ = 0;
    failures_ = 0;
    for (int index = 0; index < candidate_count; ++index)
      handicaps_[index] = std::max(handicaps_[index], profiles[index].start_up);
    return std::exchange(allowed_, allowed) == 0 || !allows(current_) ||
           profiles[current_].start_up > 0;
  }

  void start(bool is_stiff, const Survey& survey) {
    begin(fastest(!is_stiff, survey).candidate);
    counts_ = survey.counts;
    is_on_trial_ = is_stiff;
    radius_ = survey.radius;
  }

  [[gnu::always_inline]] void note_trial(const Outcome& outcome) {
    handover_ = 0;
    ++window_.trials;
    if (!outcome.ok()) [[unlikely]]
      note_failure(outcome);
  }

  [[gnu::always_inline]] void note_step(double length, double error) {
    failures_ = 0;
    ++window_.steps;
    window_.length = length;
    window_.largest_error = std::max(window_.largest_error, error);
  }

  /// Whether an explicit method has been held back for so long that an implicit one should try.
  /// Nothing else can tell how long its steps would be.
  bool suspects_stiffness(const Survey& survey) {
    radius_ = survey.radius;
    if (!is_explicit(current_)) return false;
    const double share = window_.length * survey.radius / stiffness_bound(current_, survey.bits);
    if (share > 1.0 / 3) period_ = tuning::shortest_review_period / 2;
    const bool struggles = window_.trials > 2 * window_.steps;
    stiff_steps_ = share > 1 || struggles ? stiff_steps_ + window_.steps : 0;
    return stiff_steps_ >= patience_;
  }

  void try_implicit(const Survey& survey) {
    const Rating best = fastest(false, survey);
    counts_ = survey.counts;
    change_to(best.candidate, std::max(1.0, best.reach / reach_of(current_, survey.bits)),
              survey.bits);
    is_on_trial_ = true;
  }

  [[gnu::noinline]] void review(const Survey& survey) {
    const Window window = std::exchange(window_, {.length = window_.length});
    const double last_length = std::exchange(last_length_, window.length);
    period_ = std::clamp(2 * std::min(period_, window.steps), tuning::shortest_review_period,
                         tuning::longest_review_period);
    const Stats counts = std::exchange(counts_, survey.counts);
    if (stiff_steps_ > 0) return;
    if (!is_explicit(current_)) {
      for (double& surplus : surpluses_) surplus *= tuning::memory_of_costs;
      const double spent = cost_between(counts, survey.counts, window.trials, current_,
                                        survey.costs, survey.interpolates);
      const double surplus =
          spent / (window.steps * cost_of(current_, survey.costs, survey.interpolates)) - 1;
      surpluses_[current_] += (surplus - surpluses_[current_]) * window.steps /
                              (window.steps + tuning::longest_review_period);
    }
    for (double& handicap : handicaps_) handicap *= is_explicit(current_) ? 1 : tuning::forgiveness;

    // Steps with hardly any error are still growing, or are held by max_step, stops or events.
    const bool is_idle = window.largest_error < tuning::idle_error && window.trials == window.steps;
    const bool is_held = window.length <= 1.01 * last_length && is_idle;
    const double reach = reach_of(current_, survey.bits);
    const Limits limits{is_held ? reach : 0, survey.radius * window.length / reach};
    const double pace = rate(current_, survey, {}).pace;

    Rating best = fastest(is_explicit(current_), survey, limits);
    if (!is_explicit(current_) && (is_held || !is_idle)) {
      if (const Rating other = fastest(true, survey, limits); other.pace > best.pace) best = other;
      if (std::exchange(is_on_trial_, false)) {
        patience_ = is_explicit(best.candidate)
                        ? std::min(4 * patience_, 1 << 20)
                        : std::max(patience_ / 2, tuning::shortest_review_period);
      }
    }
    if (best.candidate != current_ && best.pace > tuning::least_gain * pace)
      change_to(best.candidate, best.reach / reach, survey.bits);
  }

 private:
  struct Window {
    int steps = 0;
    int trials = 0;
    double length = 0;  // of the last step
    double largest_error = 0;
  };

  /// What bounds a step apart from accuracy, in units of the solution's time scale; 0 for nothing.
  struct Limits {
    double longest;
    double radius;
  };

  struct Rating {
    Candidate candidate = radau5;
    double reach = 0;
    double pace = 0;  // reach for cost
  };

  /// The h |lambda| above which a stiff mode sets the step. That costs accuracy before stability.
  static double stiffness_bound(Candidate candidate, double bits) {
    return std::min(tuning::near_stability_limit * profiles[candidate].stability,
                    tuning::beyond_resolution * reach_of(candidate, bits));
  }

  [[nodiscard]] Rating rate(Candidate candidate, const Survey& survey, const Limits& limits) const {
    double reach = reach_of(candidate, survey.bits);
    if (limits.longest > 0) reach = std::min(reach, limits.longest);
    if (is_explicit(candidate) && limits.radius > 0)
      reach = std::min(reach, stiffness_bound(candidate, survey.bits) / limits.radius);
    const double cost = cost_of(candidate, survey.costs, survey.interpolates) *
                        (1 + handicaps_[candidate]) *
                        (1 + std::max(surpluses_[candidate] - tuning::usual_surplus, 0.0));
    return {candidate, reach, profiles[candidate].worth * reach / cost};
  }

  [[nodiscard, gnu::noinline]] Rating fastest(bool among_explicit, const Survey& survey,
                                              const Limits& limits = {}) const {
    Rating best;
    for (int index = 0; index < candidate_count; ++index) {
      const auto candidate = static_cast<Candidate>(index);
      if (!allows(candidate) || is_explicit(candidate) != among_explicit) continue;
      if (const Rating rating = rate(candidate, survey, limits); rating.pace > best.pace)
        best = rating;
    }
    return best;
  }

  /// Radau of order 5 is the sturdiest, and takes over from an implicit method that is in trouble.
  [[gnu::noinline]] void note_failure(const Outcome& outcome) {
    ++failures_;
    if (is_explicit(current_) || current_ == radau5) return;
    if (current_ > radau5 && outcome.fault == Fault::no_convergence)
      handicaps_[current_] += tuning::divergence_handicap;
    if (failures_ < tuning::most_failures_in_a_row) return;
    handicaps_[current_] += 1;
    begin(radau5);
    handover_ = 1;
  }

  void change_to(Candidate candidate, double factor, double bits) {
    // BDF starts at order 1.
    handover_ = candidate == bdf ? rough_exp2(-bits / 2) / reach_of(current_, bits) : factor;
    begin(candidate);
  }

  void begin(Candidate candidate) {
    current_ = candidate;
    handicaps_[candidate] = std::max(handicaps_[candidate] - profiles[candidate].start_up, 0.0);
    period_ = candidate == bdf ? tuning::longest_review_period
                               : (is_explicit(candidate) ? 1 : 2) * tuning::shortest_review_period;
    window_ = {.length = window_.length};
    stiff_steps_ = failures_ = 0;
  }

  Window window_;
  std::array<double, candidate_count> handicaps_{};  // what is added to a cost, as a share
  std::array<double, candidate_count> surpluses_{};  // the same for the work that it was seen to do
  Stats counts_;                                     // at the last review
  double handover_ = 0;
  double last_length_ = 0;  // at the last review
  double radius_ = 0;
  Candidates allowed_ = 0;
  int period_ = 0;
  int failures_ = 0;  // in a row
  int stiff_steps_ = 0;
  int patience_ = tuning::shortest_review_period;
  Candidate current_ = radau5;
  bool is_on_trial_ = false;
};

}  // namespace marcher::detail
