#pragma once

#include <cmath>
#include <string>
#include <utility>

#include <marcher/forms/geometric/gradient_view.hpp>

namespace marcher {

/// Which conditions of the gradient form hold at a state.
struct StructureCheck {
  bool skew_symmetry = true;  ///< of L
  bool positivity = true;     ///< M is symmetric and positive semidefinite
  bool degeneracy = true;     ///< L grad S = 0 and M grad E = 0
  std::string message;        ///< names each condition that is broken, and where

  [[nodiscard]] bool ok() const { return skew_symmetry && positivity && degeneracy; }
};

namespace detail {

/// Every test is relative to the terms that it compares, so units do not matter. NaN fails it.
template <class Form>
class StructureChecker {
 public:
  using Vector = typename Form::Vector;
  using Real = RealOf<ScalarOf<Vector>>;

  StructureChecker(const Form& form, const Vector& z)
      : form_(form), z_(z), energy_(z), entropy_(z) {}

  StructureCheck run() && {
    form_.energy().gradient(z_, energy_);
    if constexpr (Form::has_entropy) form_.entropy().gradient(z_, entropy_);
    form_.with_poisson(z_, [&](const auto& matrix) {
      check_symmetry(matrix, -1, result_.skew_symmetry, "skew-symmetry: L");
      if constexpr (Form::has_entropy) check_null(matrix, entropy_, "L grad S");
      if constexpr (Form::has_nodes) check_nodes(matrix);
    });
    form_.with_friction(z_, [&](const auto& matrix) {
      check_symmetry(matrix, 1, result_.positivity, "positivity: M");
      check_definite(matrix);
      if constexpr (Form::has_entropy) check_null(matrix, energy_, "M grad E");
    });
    return std::move(result_);
  }

 private:
  static Real tolerance() {
    using std::sqrt;
    return sqrt(epsilon<Real>());
  }

  void report(bool& condition, std::initializer_list<Phrase> phrases) {
    if (!std::exchange(condition, false)) return;
    result_.message += (result_.message.empty() ? "the model breaks " : "; and ") + text(phrases);
  }

  void check_symmetry(const auto& matrix, int sign, bool& condition, const char* name) {
    for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
      const Real mirror = primal(matrix.coeff(column, row));
      if (magnitude(Real(primal(entry) - sign * mirror)) <= tolerance() * magnitude(entry)) return;
      report(condition, {name, "(", row, ", ", column, ") is ", entry, ", but entry (", column,
                         ", ", row, ") is ", mirror});
    });
  }

  void check_null(const auto& matrix, const Vector& slope, const char* name) {
    auto product = zeros<Vector>(z_.size());
    auto scale = zeros<RealVectorOf<Vector>>(z_.size());
    for_each_entry(matrix, [&](Index row, Index column, const auto& entry) {
      product[row] += entry * slope[column];
      scale[row] += magnitude(entry) * magnitude(slope[column]);
    });
    for (Index row = 0; row < z_.size(); ++row) {
      if (magnitude(product[row]) <= tolerance() * scale[row]) continue;
      report(result_.degeneracy,
             {"degeneracy: component ", row, " of ", name, " is ", product[row], ", not 0"});
    }
  }

  /// Symmetric elimination, with the diagonal raised by the tolerance, meets no negative pivot.
  void check_definite(auto matrix) {
    const Index size = matrix.rows();
    for (Index k = 0; k < size; ++k) matrix(k, k) *= 1 + tolerance();
    for (Index k = 0; k < size; ++k) {
      bool is_definite = matrix(k, k) >= 0;
      for (Index i = k + 1; i < size && is_definite; ++i) {
        if (matrix(i, k) == 0) continue;
        is_definite = matrix(k, k) > 0;
        const ScalarOf<Vector> factor = matrix(i, k) / matrix(k, k);
        for (Index j = k + 1; j < size; ++j) matrix(j, i) -= factor * matrix(j, k);
      }
      if (is_definite) continue;
      return report(result_.positivity,
                    {"positivity: M has a negative eigenvalue, seen at unknown ", k});
    }
  }

  void check_neighbours(const NodeSlopes<Vector>& slopes, Index node) {
    const std::vector<Index>& thermal = form_.thermal();
    auto unit = zeros<Eigen::VectorX<ScalarOf<Vector>>>(std::ssize(thermal));
    auto slope = zeros<Vector>(z_.size());
    unit[node] = 1;
    slopes.add_pulled(unit, slope);
    for (const Index other : thermal) {
      if (other == thermal.data()[node] || slope[other] == 0) continue;
      report(result_.degeneracy, {"degeneracy: the entropy of node ", node, " depends on unknown ",
                                  other, ", which is another node's"});
    }
  }

  void check_nodes(const auto& poisson) {
    const std::vector<Index>& thermal = form_.thermal();
    const auto& slopes = form_.template node_slopes<Vector>(z_);
    Vector slope = z_;
    auto own = zeros<Eigen::VectorX<ScalarOf<Vector>>>(std::ssize(thermal));
    auto mixed = filled<decltype(own)>(own.size(), 1);
    set_zero(entropy_);
    slopes.add_pulled(mixed, entropy_);
    slopes.find_own(thermal, slope, own);
    // A mixture of all thermal unknowns shows at once which nodes feel another's.
    set_zero(slope);
    for (const Index unknown : thermal) slope[unknown] = static_cast<Real>(pseudo_random(unknown));
    slopes.apply(slope, mixed);
    subtract_from(mixed, computed_rows([&](Index node) -> ScalarOf<Vector> {
                    return own[node] * slope[thermal.data()[node]];
                  }));
    for (Index node = 0; const Index unknown : thermal) {
      if (!(energy_[unknown] / own[node] > 0) || own[node] == 0) {
        report(result_.positivity, {"positivity: the temperature of node ", node, " is ",
                                    Real(primal(energy_[unknown]) / primal(own[node]))});
      }
      if (result_.degeneracy &&
          magnitude(mixed[node]) > 64 * epsilon<Real>() * magnitude(own[node]))
        check_neighbours(slopes, node);
      for_each_in_column(poisson, unknown, [&](Index row, const auto& entry) {
        if (entry == 0) return;
        report(result_.degeneracy, {"degeneracy: L(", row, ", ", unknown, ") is ", entry,
                                    ", but with channels L must leave the thermal unknowns out"});
      });
      ++node;
    }
    Channels<Vector> channels(thermal, energy_, entropy_, slope);
    form_.model().channels(z_, channels);
    if (channels.least_coefficient() >= 0) return;
    report(result_.positivity,
           {"positivity: a channel has the coefficient ", channels.least_coefficient()});
  }

  const Form& form_;
  const Vector& z_;
  Vector energy_;
  Vector entropy_;
  StructureCheck result_;
};

}  // namespace detail

/// Tests the conditions on which the laws of a gradient problem rest, at the state z.
template <class Problem, detail::DenseMatrix State>
requires GradientProblem<Problem, typename State::PlainObject> StructureCheck
check_structure(Problem problem, const State& z) {
  const typename State::PlainObject state = z;
  detail::GradientForm<Problem, typename State::PlainObject> form(std::move(problem), state.size());
  form.refresh();
  return detail::StructureChecker(form, state).run();
}

}  // namespace marcher
