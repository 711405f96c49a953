#pragma once

#include <limits>
#include <string>
#include <utility>
#include <vector>

#include <marcher/forms/electromechanical/machine.hpp>
#include <marcher/linear/linear_solver.hpp>
#include <marcher/problem/start.hpp>
#include <marcher/system/system.hpp>

namespace marcher::detail {

/// An electromechanical problem as an ODE in y = [q, v, i], with L di/dt = e - (R + dL/dt) i. The
/// coefficients of the last configuration are kept, so most columns of a Jacobian cost none.
template <class Problem>
class ElectromechanicalView final : public View<Problem, Eigen::VectorXd, Machine<Problem>> {
 public:
  using Vector = Eigen::VectorXd;
  using Model = typename Machine<Problem>::Model;

  ElectromechanicalView(Problem problem, const MotionAndCurrents& start)
      : ElectromechanicalView::View(std::move(problem), start.q.size(), start.v.size(),
                                    start.currents.size()),
        q_(start.q),
        v_(start.v),
        load_(v_),
        acceleration_(v_) {
    make_room();
  }

  [[nodiscard]] Machine<Problem>& machine() const { return this->reader; }
  [[nodiscard]] FormTraits traits() const override { return {this->has_hook, true}; }

  void on_accepted_step(const double& t, const Vector& y) override {
    ElectromechanicalView::View::on_accepted_step(t, y);
    is_sampled_ = false;
  }

  /// The Jacobian is dense, which saves the search for a pattern.
  [[nodiscard]] Index bandwidth() const { return q_.size() + v_.size() + free(); }
  [[nodiscard]] static DenseLu linear_solver() { return {}; }

  void refresh() override {
    if (std::exchange(is_fresh_, false)) return;
    machine().refresh();
    make_room();
  }

  void rhs(double t, const Vector& y, Vector& f) const {
    Circuits& circuits = machine().circuits();
    if (!prepare(t, y)) {
      std::fill_n(f.data(), f.size(), not_a_number());
      return;
    }
    circuits.force(coefficients_.gradient, currents_, load_);
    machine().accelerate(t, sampled_, v_, load_, acceleration_);
    machine().mechanics().rates(q_, v_, f);
    assign(slice(f, q_.size(), v_.size()), acceleration_);

    coefficients_.rates(v_, motional_);
    machine().sources().voltages(machine().model(), t, rates_);
    circuits.add_product(-1, motional_, currents_, rates_);
    circuits.add_drop(-1, coefficients_.resistance, currents_, rates_);
    machine().sources().impose_rates(machine().model(), t, rates_);
    circuits.solve(factors_, coefficients_.value, rates_);
    assign(currents_in(f), rates_);
  }

  /// Refuses a state that no method could start from.
  void check_start(double t, const Vector& y) {
    assign(q_, y);
    if (const double departure = machine().mechanics().normalise(q_); !(departure < 1e-6)) {
      refuse({"the length of a quaternion in q differs from 1 by ", departure});
    }
    if constexpr (HasClearance<Model>) {
      if (const double clearance = machine().model().clearance(q_); !(clearance >= 0)) {
        refuse({"the conductors overlap at the start: their clearance is ", clearance});
      }
    }
    const bool is_definite = prepare(t, y);
    const Circuits& circuits = machine().circuits();
    for (const Index pair : machine().all_pairs()) {
      const double* const values = coefficients_.value.data();
      if (std::all_of(values + circuits.first_entry(pair), values + circuits.first_entry(pair + 1),
                      is_finite<double>))
        continue;
      refuse({"the inductance of pair ", pair, " is not finite at the start. Look for conductors ",
              "that overlap"});
    }
    machine().check_symmetry(coefficients_);
    if (!is_definite) refuse({circuits.diagnosis()});
  }

  /// A release is a jump in the acceleration.
  void add_stops(const double& start, const double& end, std::vector<double>& stops) override {
    for (const double time : machine().mechanics().release_times()) {
      if (is_finite(time)) stops.push_back(time);
    }
    std::vector<double> barriers{start, end};
    std::ranges::copy_if(stops, std::back_inserter(barriers),
                         [&](double stop) { return (stop > start) == (stop < end); });
    machine().sources().set_barriers(std::move(barriers));
  }

  /// Falls to zero where the bodies touch.
  [[nodiscard]] Form<Vector>::Boundary boundary() const override {
    if constexpr (HasClearance<Model>) {
      return [q = q_](const Vector& y, const Model& model) mutable {
        assign(q, y);
        return model.clearance(q);
      };
    }
    return {};
  }

  /// Where the imposed currents jump, the others jump so that their flux stays the same.
  void cross_stop(const double& before, const double& after, Vector& y) override {
    if (!prepare(before, y)) return;
    set_zero(rates_);
    machine().sources().impose(machine().model(), after, rates_);
    subtract_from(machine().sources().imposed(rates_), machine().sources().imposed(currents_));
    machine().circuits().solve(factors_, coefficients_.value, rates_);
    add_to(currents_in(y), rates_);
  }

  Diagnosis review_start(Context<Vector>& system, Transition /*cause*/, const Step<double>& ahead,
                         Vector& y) override {
    const bool is_definite = prepare(ahead.at(0), y);
    system.stats().coefficient_evaluations = machine().evaluations();
    if (is_definite) return {};
    return machine().circuits().diagnosis();
  }

  /// Keeps the quaternions at unit length.
  bool adjust_step(Context<Vector>& system, const Step<double>& /*step*/, Vector& next,
                   Outcome& /*outcome*/) override {
    system.stats().coefficient_evaluations = machine().evaluations();
    return machine().mechanics().normalise(next) > 0;
  }

  [[nodiscard]] std::string describe(Index component) const override {
    if (component < q_.size()) return text({"q[", component, "]"});
    const Index rest = component - q_.size();
    return rest < v_.size() ? text({"v[", rest, "]"}) : text({"current ", rest - v_.size()});
  }

 private:
  [[nodiscard]] Index free() const { return machine().circuits().free(); }

  [[nodiscard]] auto currents_in(auto& y) const { return slice(y, y.size() - free(), free()); }

  void make_room() {
    coefficients_ = machine().make_coefficients();
    factors_ = machine().circuits().make_factors();
    motional_ = coefficients_.value;
    currents_ = rates_ = zeros<Vector>(machine().circuits().size());
    is_sampled_ = false;
  }

  /// Unpacks y, and finds its coefficients, the factors of L, and all currents.
  bool prepare(double t, const Vector& y) const {
    Circuits& circuits = machine().circuits();
    if (!is_sampled_ || !std::equal(q_.data(), q_.data() + q_.size(), y.data())) {
      is_sampled_ = false;
      assign(q_, y);
      sampled_ = q_;
      machine().mechanics().normalise(sampled_);
      machine().evaluate(sampled_, machine().all_pairs(), coefficients_);
      circuits.factor(factors_, coefficients_.value, coefficients_.resistance, 0);
      is_sampled_ = factors_.is_valid;
    }
    assign(v_, slice(y, q_.size(), v_.size()));
    assign(slice(currents_, 0, free()), currents_in(y));
    machine().sources().impose(machine().model(), t, currents_);
    return is_sampled_ && circuits.magnetise(coefficients_.value, currents_);
  }

  mutable Vector q_;
  mutable Vector v_;
  mutable Vector load_;
  mutable Vector acceleration_;
  mutable Vector sampled_;  ///< q with unit quaternions
  mutable Vector currents_;
  mutable Vector rates_;
  mutable Vector motional_;
  mutable Coefficients coefficients_;
  mutable Circuits::Factors factors_;
  mutable bool is_sampled_ = false;
  bool is_fresh_ = true;
};

template <class Problem>
struct Lowering<Problem, MotionAndCurrents> {
  using Vector = Eigen::VectorXd;
  static_assert(ElectromechanicalProblem<Problem>,
                "marcher: an electromechanical problem has `inductance(q, L) const`, or `pairs()` "
                "and `mutual(pair, q, block) const`, and `resistance()` or `resistance(q, R)`");

  static Vector state(const MotionAndCurrents& start) {
    Vector y(start.q.size() + start.v.size() + start.currents.size());
    double* next = y.data();
    for (const Vector* part : {&start.q, &start.v, &start.currents})
      next = std::copy_n(part->data(), part->size(), next);
    return y;
  }

  static ElectromechanicalView<Problem> view(Problem problem, double t0, const Vector& y,
                                             const MotionAndCurrents& start) {
    ElectromechanicalView<Problem> lowered(std::move(problem), start);
    lowered.check_start(t0, y);
    return lowered;
  }
};

}  // namespace marcher::detail
