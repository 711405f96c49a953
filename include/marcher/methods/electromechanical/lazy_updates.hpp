#pragma once

#include <optional>
#include <utility>
#include <vector>

#include <marcher/forms/electromechanical/machine.hpp>
#include <marcher/methods/electromechanical/expansion.hpp>

namespace marcher {

/// A pair is evaluated again only when its parts have moved or turned far enough, summed over the
/// steps since it last was (Tripodi et al. 2015). The problem must have `separation(pair, q)`.
struct LazyUpdates {
  double displacement = 0.03;  ///< relative to the distance between the parts
  double rotation = 0.05;      ///< in radians
  /// Between updates, follow a quadratic. Frozen values lag the motion, and can drive it.
  bool extrapolate = true;
};

namespace detail {

/// The coefficients as the schemes see them: exact, or lazily updated.
template <class Problem>
class CoefficientSource {
 public:
  using Vector = Eigen::VectorXd;

  explicit CoefficientSource(const std::optional<LazyUpdates>& lazy) : lazy_(lazy) {
    if (!lazy) return;
    if (!(lazy->displacement >= 0 && lazy->rotation >= 0)) {
      refuse({"the thresholds of lazy updates are ", lazy->displacement, " and ", lazy->rotation,
              ", and must not be negative"});
    }
    if (!HasSeparation<Model>) {
      refuse({"lazy updates need separation(pair, q), to know how far the parts of a pair moved"});
    }
  }

  void restart(Machine<Problem>& machine) {
    const Circuits& circuits = machine.circuits();
    exact_ = machine.make_coefficients();
    last_ = zeros<Vector>(machine.mechanics().positions());
    is_valid_ = false;
    if (!lazy_) return;
    due_ = machine.all_pairs();
    odometers_.resize(due_.size());
    expansions_.clear();
    for (Index pair = 0; pair < circuits.pair_count() && lazy_->extrapolate; ++pair) {
      const Index first = circuits.first_entry(pair);
      expansions_.emplace_back(machine.mechanics(), first, circuits.first_entry(pair + 1) - first);
    }
  }

  /// The way to q counts towards an update only if q `is_reached`, and not merely predicted.
  /// Returns false if the model gave something that is not finite.
  bool sample(Machine<Problem>& machine, const Vector& q, bool is_reached, Coefficients& result) {
    if (lazy_) find_due(machine, q, is_reached);
    if (lazy_ || !is_valid_ || !std::equal(q.data(), q.data() + q.size(), last_.data())) {
      is_valid_ = false;
      last_ = q;
      machine.evaluate(q, lazy_ ? due_ : machine.all_pairs(), exact_);
      is_valid_ =
          all_finite(exact_.value) && all_finite(exact_.gradient) && all_finite(exact_.resistance);
      if (!is_valid_) return false;
    }
    result = exact_;
    if (expansions_.empty()) return true;
    for (const Index pair : due_) expansions_.data()[pair].rebase(machine.mechanics(), q, exact_);
    for (Expansion<Vector>& expansion : expansions_)
      expansion.evaluate(machine.mechanics(), q, result);
    return true;
  }

 private:
  using Model = typename Machine<Problem>::Model;

  /// How far a pair had come since its update, when it was at `last`.
  struct Odometer {
    Separation last;
    double displacement = 0;
    double angle = 0;

    [[nodiscard]] Odometer moved_to(const Separation& next) const {
      using namespace rotation;
      const Triple from = triple(last.offset.data());
      const double distance =
          length({next.offset[0] - from[0], next.offset[1] - from[1], next.offset[2] - from[2]});
      const auto parts = [](const Eigen::Quaterniond& turn) {
        return Quaternion{turn.w(), turn.x(), turn.y(), turn.z()};
      };
      return {next, displacement + (distance == 0 ? 0 : distance / length(from)),
              angle + length(between(parts(last.orientation), parts(next.orientation)))};
    }
  };

  void find_due(const Machine<Problem>& machine, const Vector& q, bool is_reached) {
    if constexpr (HasSeparation<Model>) {
      const bool was_valid = std::exchange(is_valid_, false);
      due_.clear();
      for (Index pair = 0; Odometer & odometer : odometers_) {
        const Odometer moved = odometer.moved_to(machine.model().separation(pair, q));
        if (was_valid && moved.displacement <= lazy_->displacement &&
            moved.angle <= lazy_->rotation) {
          if (is_reached) odometer = moved;
        } else {
          odometer = {moved.last};
          due_.push_back(pair);
        }
        ++pair;
      }
    }
  }

  std::optional<LazyUpdates> lazy_;
  Coefficients exact_;  ///< of each pair at its last update
  Vector last_;
  bool is_valid_ = false;
  std::vector<Index> due_;
  std::vector<Odometer> odometers_;
  std::vector<Expansion<Vector>> expansions_;
};

}  // namespace detail
}  // namespace marcher
