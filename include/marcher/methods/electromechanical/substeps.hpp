#pragma once

#include <algorithm>
#include <array>

#include <marcher/core/interpolant.hpp>
#include <marcher/core/step.hpp>
#include <marcher/forms/electromechanical/machine.hpp>
#include <marcher/methods/electromechanical/expansion.hpp>

namespace marcher::detail {

/// The machine at one time.
struct Snapshot {
  Eigen::VectorXd q;
  Eigen::VectorXd v;
  Eigen::VectorXd currents;  ///< of all circuits
  Eigen::VectorXd load;      ///< the magnetic force
  Eigen::VectorXd acceleration;
  Coefficients coefficients;
};

/// The states after a few of the substeps, evenly spread, for the dense output to pass through.
class Waypoints {
 public:
  static constexpr int most = 6;

  Waypoints(const Snapshot& like, Index free, int substeps)
      : count_(std::min(substeps, most)), substeps_(substeps), free_(free) {
    states_.fill(zeros<Eigen::VectorXd>(like.q.size() + like.v.size() + free));
  }

  void pack(const Snapshot& snapshot, Eigen::VectorXd& y) const {
    assign(slice(y, 0, snapshot.q.size()), snapshot.q);
    assign(slice(y, snapshot.q.size(), snapshot.v.size()), snapshot.v);
    assign(slice(y, y.size() - free_, free_), snapshot.currents);
  }

  /// To be called after each substep, counted from 1.
  void pass(int substep, const Snapshot& snapshot) {
    if (substep == 1) next_ = 1;
    if (next_ < count_ && substep == substep_of(next_)) pack(snapshot, states_.data()[next_++]);
  }

  /// Fits a polynomial of degree 2 at least. amend(fraction, state) may change each waypoint first.
  void fit(const Eigen::VectorXd& y, const Eigen::VectorXd& next,
           Interpolant<Eigen::VectorXd>& interpolant, auto&& amend) const {
    const int degree = std::max(count_, 2);
    for (int index = 1; index < degree; ++index) {
      double& node = interpolant.nodes.data()[index + 1];
      Eigen::VectorXd& term = interpolant.terms.data()[index + 1];
      node = count_ == 1 ? 0.5 : static_cast<double>(substep_of(index)) / substeps_;
      term = states_.data()[index];
      if (count_ == 1) assign(term, 0.5 * (rows(y) + next));
      amend(node, term);
    }
    interpolant.nodes[0] = 0;
    interpolant.nodes[1] = 1;
    interpolant.terms[0] = y;
    interpolant.terms[1] = next;
    interpolant.fit(degree);
  }

 private:
  [[nodiscard]] int substep_of(int index) const {
    return static_cast<int>((Index{index} * substeps_ + count_ / 2) / count_);
  }

  int count_;
  int substeps_;
  Index free_;
  int next_ = 1;
  std::array<Eigen::VectorXd, most> states_;
};

/// Crosses one macro step in substeps of the theta method. Both ways of doing so return false if
/// the matrix of a substep is not positive definite.
template <class Problem>
class Substeps {
 public:
  using Vector = Eigen::VectorXd;

  Substeps(Machine<Problem>& machine, const Snapshot& like, int count, double theta)
      : count_(count),
        theta_(theta),
        factors_(machine.circuits().make_factors()),
        waypoints_(like, machine.circuits().free(), count),
        expansion_(machine.mechanics(), 0, machine.circuits().entries()),
        resistance_(like.coefficients.resistance),
        shift_(like.v),
        previous_(like.v) {
    for (Vector* vector : {&entries_, &motional_, &rate_change_}) *vector = like.coefficients.value;
    for (Vector* vector : {&voltages_, &side_}) *vector = like.currents;
  }

  [[nodiscard]] const Waypoints& waypoints() const { return waypoints_; }

  /// Finds the currents of `end`, as L, K = dL/dt and R go linearly from their values at `start` to
  /// those at `towards`. With A = R + K, each substep solves
  ///
  ///     (L_mid + theta dt A_k+1) (i_k+1 - i_k) = dt (e - A i_k)_theta.
  bool march_currents(Machine<Problem>& machine, const Step<double>& step, const Snapshot& start,
                      const Snapshot& towards, Snapshot& end) {
    Circuits& circuits = machine.circuits();
    const Coefficients& early = start.coefficients;
    const Coefficients& late = towards.coefficients;
    Sources<Problem>& sources = machine.sources();
    const double dt = begin(machine, step);
    early.rates(start.v, motional_);
    late.rates(towards.v, rate_change_);
    subtract_from(rate_change_, motional_);
    end.currents = start.currents;
    for (int substep = 1; substep <= count_; ++substep) {
      const double fraction = static_cast<double>(substep) / count_;
      const double weighted = fraction - (1 - theta_) / count_;
      set_zero(side_);
      add_voltages(machine, step.at(fraction), dt, side_);
      assign(entries_, motional_ + weighted * rows(rate_change_));
      circuits.add_product(-dt, entries_, end.currents, side_);
      circuits.add_drop(-dt, blend(early, late, weighted), end.currents, side_);
      sources.impose(machine.model(), step.at(fraction), side_);
      subtract_from(sources.imposed(side_), sources.imposed(end.currents));

      assign(entries_, early.value + (fraction - 0.5 / count_) * (rows(late.value) - early.value) +
                           theta_ * dt * (motional_ + fraction * rows(rate_change_)));
      if (!circuits.factor(factors_, entries_, blend(early, late, fraction), theta_ * dt)) {
        return false;
      }
      circuits.solve(factors_, entries_, side_);
      add_to(end.currents, side_);
      waypoints_.pass(substep, end);
    }
    return true;
  }

  /// Finds all of `end`, and advances the flux. The mechanics take each substep too, by velocity
  /// Verlet, with an inductance that is quadratic between `start` and `towards`.
  bool subcycle(Machine<Problem>& machine, const Step<double>& step, const Snapshot& start,
                const Snapshot& towards, Vector& flux, Snapshot& end) {
    Circuits& circuits = machine.circuits();
    const Mechanics& mechanics = machine.mechanics();
    const double dt = begin(machine, step);
    expansion_.forget();
    expansion_.rebase(mechanics, towards.q, towards.coefficients);
    expansion_.rebase(mechanics, start.q, start.coefficients);
    end = start;
    Coefficients& present = end.coefficients;
    for (int substep = 1; substep <= count_; ++substep) {
      const double t = step.at(static_cast<double>(substep) / count_);
      assign(shift_, dt * (end.v + dt / 2 * rows(end.acceleration)));
      mechanics.displace(end.q, shift_, end.q);
      add_voltages(machine, t, dt, flux);
      circuits.add_drop((theta_ - 1) * dt, present.resistance, end.currents, flux);
      const double along = expansion_.evaluate(mechanics, end.q, present);
      present.resistance = blend(start.coefficients, towards.coefficients, along);
      if (!circuits.factor(factors_, present.value, present.resistance, theta_ * dt)) return false;
      end.currents = flux;
      machine.sources().impose(machine.model(), t, end.currents);
      circuits.solve(factors_, present.value, end.currents);
      circuits.add_drop(-theta_ * dt, present.resistance, end.currents, flux);

      previous_ = end.acceleration;
      add_to(end.v, dt * rows(previous_));
      circuits.force(present.gradient, end.currents, end.load);
      machine.accelerate(t, end.q, end.v, end.load, end.acceleration);
      add_to(end.v, dt / 2 * (rows(end.acceleration) - previous_));
      waypoints_.pass(substep, end);
    }
    return true;
  }

 private:
  /// Returns the length of a substep. One that differs from the last by rounding alone is taken to
  /// be the same, so that the factors stay.
  double begin(Machine<Problem>& machine, const Step<double>& step) {
    const double size = step.size / count_;
    const double rounding = 8 * resolution(std::abs(step.start) + std::abs(step.size)) / count_;
    if (std::abs(size - size_) > std::min(rounding, 1e-6 * std::abs(size))) size_ = size;
    machine.sources().voltages(machine.model(), step.at(0), voltages_);
    return size_;
  }

  /// Adds the integral of the voltages over the substep that ends at t.
  void add_voltages(Machine<Problem>& machine, double t, double dt, Vector& sum) {
    if constexpr (Sources<Problem>::has_voltages) {
      add_to(sum, (1 - theta_) * dt * rows(voltages_));
      machine.sources().voltages(machine.model(), t, voltages_);
      add_to(sum, theta_ * dt * rows(voltages_));
    }
  }

  const Eigen::MatrixXd& blend(const Coefficients& early, const Coefficients& late, double share) {
    if constexpr (HasMovingResistance<typename Machine<Problem>::Model>) {
      const auto first = entries(early.resistance);
      assign(entries(resistance_), first + share * (entries(late.resistance) - first));
    }
    return resistance_;
  }

  int count_;
  double theta_;
  double size_ = 0;
  Circuits::Factors factors_;
  Waypoints waypoints_;
  Expansion<Vector> expansion_;
  Eigen::MatrixXd resistance_;
  Vector shift_;
  Vector previous_;
  Vector entries_;
  Vector motional_;
  Vector rate_change_;
  Vector voltages_;
  Vector side_;
};

}  // namespace marcher::detail
