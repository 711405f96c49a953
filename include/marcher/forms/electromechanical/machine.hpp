#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

#include <marcher/core/outcome.hpp>
#include <marcher/forms/electromechanical/pair_evaluator.hpp>
#include <marcher/forms/electromechanical/sources.hpp>
#include <marcher/forms/model_parts.hpp>

namespace marcher::detail {

template <class Model>
struct LoadFits {
  template <class Load>
  static constexpr bool with = requires(Model& model, double t, const Eigen::VectorXd& q,
                                        const Load& v, Load& f) {
    model.force(t, q, v, f);
  };
};

/// An electromechanical problem, read and checked: all that asks the user's model is here.
template <class Problem>
class Machine {
 public:
  using Model = std::remove_const_t<ModelOf<Problem>>;
  using Vector = Eigen::VectorXd;
  using Load = FittingVector<LoadFits<Model>, Vector, HasMemberNamed<Model, member::force>>;
  static constexpr bool has_force = LoadFits<Model>::template with<Load>;

  Machine(Problem problem, Index positions, Index freedoms, Index currents)
      : problem_(std::move(problem)), positions_(positions), freedoms_(freedoms), free_(currents) {
    refresh();
  }

  /// Reads all that is constant.
  void refresh() {
    read_mechanics();
    sources_.refresh(model(), free_);
    read_circuits();
    applied_ = zeros<Load>(std::same_as<Load, Vector> ? freedoms_ : applied_.size());
  }

  [[nodiscard]] Problem& problem() { return problem_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Model& model() const { return model_of(problem_); }
  [[nodiscard]] Mechanics& mechanics() { return mechanics_; }
  [[nodiscard]] const Mechanics& mechanics() const { return mechanics_; }
  [[nodiscard]] Circuits& circuits() { return circuits_; }
  [[nodiscard]] Sources<Problem>& sources() { return sources_; }
  [[nodiscard]] const std::vector<Index>& all_pairs() const { return all_pairs_; }
  /// Of one pair each.
  [[nodiscard]] std::int64_t evaluations() const { return evaluations_; }

  [[nodiscard]] Coefficients make_coefficients() const {
    const Index size = HasMovingResistance<Model> ? free_ : 0;
    return {zeros<Vector>(circuits_.entries()),
            zeros<ColumnMatrix<double>>(circuits_.entries(), freedoms_),
            zeros<Eigen::MatrixXd>(size, size)};
  }

  /// Renews the entries of the chosen pairs, and the resistance.
  void evaluate(const Vector& q, const std::vector<Index>& pairs, Coefficients& result) {
    evaluations_ += std::ssize(pairs);
    evaluator_.evaluate(model(), mechanics_, circuits_, q, pairs, result);
    if constexpr (HasMovingResistance<Model>) {
      set_zero(result.resistance);
      model().resistance(q, result.resistance);
      if (result.resistance.rows() != free_ || result.resistance.cols() != free_) {
        refuse({"resistance(q, R) must leave R at its size of ", free_, " x ", free_});
      }
    }
  }

  /// Refuses what the last `evaluate` gave if it is not symmetric.
  void check_symmetry(const Coefficients& coefficients) const {
    evaluator_.check_symmetry();
    require_symmetric(coefficients.resistance, "the resistance");
  }

  /// The acceleration under a magnetic load and the model's other forces.
  void accelerate(double t, const Vector& q, const Vector& v, const Vector& load, Vector& a) {
    a = load;
    if constexpr (has_force) {
      const auto& velocity = fitted<Load, Model>(v, "force");
      set_zero(applied_);
      model().force(t, q, velocity, applied_);
      if (applied_.size() != freedoms_) {
        refuse({"force gave ", applied_.size(), " values, but v has size ", freedoms_});
      }
      add_to(a, applied_);
    }
    mechanics_.accelerate(t, v, a);
  }

 private:
  void read_mechanics() {
    static_assert(HasMass<Model> || HasRigidBodies<Model>,
                  "marcher: an electromechanical problem needs mass() or rigid_bodies()");
    std::vector<RigidBody> bodies;
    if constexpr (HasRigidBodies<Model>) {
      for (const RigidBody& body : model().rigid_bodies()) bodies.push_back(body);
    }
    const Index count = std::ssize(bodies);
    const Index coordinates = freedoms_ - 6 * count;
    const bool may_stand = HasRigidBodies<Model> && free_ > 0;  // if all its bodies are fixed
    if ((freedoms_ == 0 && !may_stand) || coordinates < 0 || positions_ != freedoms_ + count ||
        (coordinates > 0 && !HasMass<Model>)) {
      refuse({"q has size ", positions_, " and v has size ", freedoms_, ", but each coordinate of ",
              "mass() takes one entry of both, and each of the ", count,
              " rigid bodies 7 of q and 6 of v"});
    }
    Eigen::MatrixXd mass;
    if constexpr (HasMass<Model>) mass = symmetric_matrix(model().mass(), coordinates, "mass()");
    mechanics_ = {mass, std::move(bodies), release_times()};
  }

  [[nodiscard]] Vector release_times() const {
    auto times = filled<Vector>(freedoms_, -infinity());
    if constexpr (HasReleaseTime<Model>) {
      const auto& given = model().release_time();
      if constexpr (std::is_arithmetic_v<std::remove_cvref_t<decltype(given)>>) {
        std::fill_n(times.data(), freedoms_, given);
      } else if (static_cast<Index>(given.size()) == freedoms_) {
        std::copy(given.begin(), given.end(), times.data());
      } else {
        refuse({"release_time() has size ", given.size(), ", but v has size ", freedoms_});
      }
      for (const double time : times) {
        if (is_nan(time)) refuse({"release_time() is NaN"});
      }
    }
    return times;
  }

  void read_circuits() {
    Eigen::MatrixXd material;
    if constexpr (HasMagnetisation<Model>) {
      const auto& given = model().magnetisation();
      Index count = 1;
      if constexpr (requires { given.rows(); }) count = given.rows();
      material = symmetric_matrix(given, count, "magnetisation()");
    }
    const Index size = free_ + material.rows() + sources_.imposed_count();
    auto inductance = zeros<Eigen::MatrixXd>(size, size);
    if constexpr (HasFixedInductance<Model>) {
      const auto& given = model().inductance();
      // The imposed currents may be left out, since a constant coupling with them is rare.
      Index rows = size - sources_.imposed_count();
      if constexpr (requires { given.rows(); }) rows = given.rows() == size ? size : rows;
      place_block(symmetric_matrix(given, rows, "inductance()"), 0, inductance);
    }
    auto resistance = zeros<Eigen::MatrixXd>(free_, free_);
    if constexpr (HasFixedResistance<Model>) {
      resistance = symmetric_matrix(model().resistance(), free_, "resistance()");
    }
    for (Index circuit = 0; circuit < free_; ++circuit) {
      if (resistance(circuit, circuit) >= 0) continue;
      refuse({"the resistance of circuit ", circuit, " is negative"});
    }
    std::vector<CircuitPair> pairs;
    if constexpr (HasPairs<Model>) {
      for (const CircuitPair& pair : model().pairs()) pairs.push_back(pair);
    } else if (size > 0) {
      pairs.push_back({0, 0, size, size});
    }
    circuits_ = {std::move(inductance), resistance, material, pairs, HasMovingResistance<Model>};
    evaluator_ = {pairs, mechanics_};
    all_pairs_.resize(pairs.size());
    std::iota(all_pairs_.begin(), all_pairs_.end(), 0);
  }

  Problem problem_;
  Index positions_;
  Index freedoms_;
  Index free_;
  Mechanics mechanics_;
  Circuits circuits_;
  Sources<Problem> sources_;
  PairEvaluator<Problem> evaluator_;
  std::vector<Index> all_pairs_;
  Load applied_;
  std::int64_t evaluations_ = 0;
};

}  // namespace marcher::detail
