#pragma once

#include <utility>
#include <vector>

#include <marcher/core/step.hpp>
#include <marcher/forms/higher_index/analysis.hpp>
#include <marcher/forms/higher_index/block_repair.hpp>
#include <marcher/system/mass_splitting.hpp>

namespace marcher::detail {

/// All that a run must know of the way in which a model's equations determine its unknowns.
template <RealNumber Real>
struct Structure {
  Repairs<Real> repairs;
  Offsets offsets;                    ///< of the repaired equations
  std::vector<bool> is_differential;  ///< whether the model holds the derivative of an unknown
  int length = 1;                     ///< the Taylor coefficients that they need
  int repair_length = 1;              ///< and those that the repairs alone do

  bool operator==(const Structure&) const = default;
};

/// A state and its derivatives.
template <RealNumber Real>
struct PathPoint {
  TimeOf<Real> t;
  Derivatives<Real> y;
};

/// Analyses a model by its slopes at random points near a guess, since the guess itself may hide
/// entries behind its zeros.
template <RealNumber Real>
class StructureSearch {
 public:
  using Vector = Eigen::VectorX<Real>;
  using Time = TimeOf<Real>;

  /// `witnesses` are points at which an earlier structure did not hold.
  StructureSearch(TaylorModel<Real>& model, const Names& names, const Step<Time>& ahead,
                  const Vector& guess, const std::vector<PathPoint<Real>>& witnesses = {})
      : model_(model) {
    analysis.names = names;
    for (const double floor : {1.0, 0x1p-3, 0x1p-10}) {
      if (analysis.ok()) add_point_near(ahead, guess, static_cast<Real>(floor));
    }
    if (!analysis.ok()) return;
    const int defect = find_defect_at_index_one();
    points_.push_back({ahead.at(0), path_through(guess)});
    if (take_slopes(points_.back()) >= 0) {
      points_.pop_back();
      slopes_.pop_back();
    }
    for (const PathPoint<Real>& point : witnesses) take_slopes(points_.emplace_back(point));
    structure.repairs = Repairs<Real>(model.size, model.uncertainty());
    if (!match()) return;
    analysis.equation_offsets = structure.offsets.of_equations;
    analysis.unknown_offsets = structure.offsets.of_unknowns;
    structure.is_differential.resize(signature_.size());
    for (const auto& row : signature_) {
      for (const auto& [unknown, order] : row) {
        if (order > 0) structure.is_differential[unknown] = true;
      }
    }
    is_index_one = defect >= 0 && witnesses.empty();
    if (!is_index_one) {
      repair();
      return;
    }
    analysis.indices.assign(signature_.size(), 1);
    analysis.degrees_of_freedom = static_cast<int>(model.size) - defect;
  }

  /// Completes the structure, which at index one waits until it is needed. Each round lessens the
  /// degrees of freedom that the pattern claims. Returns whether it has succeeded.
  bool repair() {
    const Offsets& offsets = structure.offsets;
    for (int rounds = offsets.degrees_of_freedom(); analysis.ok() && !is_repaired_; --rounds) {
      const IndexLists blocks = find_blocks(signature_, offsets);
      std::vector<int> place_of(signature_.size(), -1);
      Repairs<Real> repairs = structure.repairs;
      is_repaired_ = true;
      for (int block = 0; block < blocks.size(); ++block) {
        if (blocks[block].size() == 1) continue;
        const BlockRepair<Real> matrix(blocks[block], offsets, structure.repairs, slopes_,
                                       place_of);
        if (matrix.is_regular()) continue;
        is_repaired_ = false;
        if (rounds < 0 || !matrix.apply(repairs)) return give_up(matrix.dependent_equations());
      }
      structure.repairs = std::move(repairs);
      if (!is_repaired_ && !(deepen_slopes() && match())) return false;
    }
    if (analysis.ok()) conclude();
    return analysis.ok();
  }

  Analysis analysis;
  Structure<Real> structure;
  /// Whether the algebraic equations determine the algebraic unknowns, whatever the pattern says.
  bool is_index_one = false;

 private:
  [[nodiscard]] Derivatives<Real> path_through(const Vector& y) const {
    auto path = zeros<Derivatives<Real>>(std::max(model_.longest, 1) + 1, y.size());
    for (Index column = 0; column < y.size(); ++column) path(0, column) = y[column];
    return path;
  }

  /// Returns an equation that is not finite there, or -1.
  int take_slopes(const PathPoint<Real>& point) {
    slopes_.emplace_back().renew(model_, point.t, point.y, 1);
    Vector values = zeros<Vector>(model_.size);
    model_.evaluate(point.t, point.y.row(0).transpose(), point.y.row(1).transpose(), values);
    for (const auto* matrix : {&model_.jacobian(), &model_.mass()}) {
      for_each_entry(*matrix,
                     [&](Index row, Index, const Real& entry) { values[row] += 0 * entry; });
    }
    return all_finite(values) ? -1 : static_cast<int>(first_non_finite(values));
  }

  /// Within 0.02 (floor + |guess|). Where the model is not finite, it tries points away from zero,
  /// and nearer ones.
  void add_point_near(const Step<Time>& ahead, const Vector& guess, Real floor) {
    constexpr int most_tries = 24;
    Real spread = Real(0.01);
    int equation = -1;
    for (int tries = 0; tries < most_tries; ++tries) {
      const Time room = ahead.at(1) - ahead.at(0);
      const Time delay = std::min<Time>(magnitude(room), 1) * static_cast<Time>(spread * random());
      PathPoint<Real> point{ahead.at(0) + (room < 0 ? -delay : delay), path_through(guess)};
      for_each_entry(point.y, [&](Index, Index column, Real& entry) {
        const bool falls = tries % 2 == 0 ? random() < Real(1.5) : entry < 0;
        entry += (falls ? -spread : spread) * random() * (floor + magnitude(guess[column]));
      });
      equation = take_slopes(point);
      if (equation < 0) return points_.push_back(std::move(point));
      slopes_.pop_back();
      if (tries % 2 == 0) continue;
      spread /= 4;
      floor /= 8;
    }
    analysis.fault =
        text({"the model or its slope is non-finite (NaN or infinite) all around the guess, in "
              "component ",
              row_label(analysis.names, equation)});
  }

  Real random() { return static_cast<Real>(pseudo_random(draws_++)); }

  /// The number of algebraic equations if the index is at most one at the last point, or else -1.
  /// A diagonal mass matrix hides nothing from the pattern, which is cheaper to read.
  int find_defect_at_index_one() const {
    std::vector<bool> has_slope(static_cast<std::size_t>(model_.size));
    std::vector<bool> is_differential = has_slope;
    bool is_diagonal = true;
    for_each_entry(model_.mass(), [&](Index row, Index column, const Real& entry) {
      if (entry == 0) return;
      is_diagonal = is_diagonal && !has_slope[row] && !is_differential[column];
      has_slope[row] = is_differential[column] = true;
    });
    for_each_entry(model_.jacobian(), [&](Index row, Index column, const Real& entry) {
      if (entry != 0 && !is_differential[column]) has_slope[row] = true;
    });
    if (is_diagonal && std::count(has_slope.begin(), has_slope.end(), false) > 0) return -1;
    MassSplitting<Vector, false> splitting;
    splitting.split(model_.mass(), model_.uncertainty());
    const bool has_hidden = splitting.find_hidden(model_.jacobian(), model_.uncertainty()) > 0;
    return has_hidden ? -1 : static_cast<int>(splitting.defect());
  }

  /// Finds the signature and its offsets. Returns whether each equation has an unknown of its own.
  bool match() {
    const Repairs<Real>& repairs = structure.repairs;
    signature_.assign(repairs.equations.size(), {});
    Sum<Real> partials;
    Sum<Real> united;
    for (int equation = 0; auto& row : signature_) {
      united.clear();
      for (const ModelSlopes<Real>& slopes : slopes_) {
        repairs.list_partials(slopes, equation, partials);
        for (const Term<Real>& term : partials) united.push_back({term.index, term.order, 1});
      }
      collect_terms(united, Real(0));
      for (const Term<Real>& term : united) {
        if (!row.empty() && row.back().unknown == term.index) row.pop_back();
        row.push_back({term.index, term.order});
      }
      ++equation;
    }
    structure.offsets = find_offsets(signature_);
    if (!structure.offsets.is_complete()) report_mismatch();
    return analysis.ok();
  }

  void report_mismatch() {
    const Offsets& offsets = structure.offsets;
    const Repairs<Real>& repairs = structure.repairs;
    const IndexLists unknowns_of = unknowns_by_equation(signature_);
    const auto [many, taken] = find_surplus(unknowns_of, offsets.unknown_of, offsets.equation_of);
    const auto [loose, few] = find_surplus(unknowns_of.transposed(offsets.size()),
                                           offsets.equation_of, offsets.unknown_of);
    analysis.overdetermined = {repairs.model_equations(many), repairs.owners(taken)};
    analysis.underdetermined = {repairs.model_equations(few), repairs.owners(loose)};
    if (!analysis.equation_offsets.empty()) analysis.redundant = analysis.overdetermined.equations;
    analysis.fault = describe_mismatch(analysis);
  }

  bool give_up(const std::vector<int>& equations) {
    analysis.fault = text(
        {"the derivatives of ",
         listed("equation", analysis.names.equations, structure.repairs.model_equations(equations)),
         " are dependent, in a combination that varies with the state or with time. If they are "
         "not redundant, write that combination in the place of one of them"});
    return false;
  }

  /// A sum of differentiated equations has derivatives of the slopes among its own.
  bool deepen_slopes() {
    int length = 1;
    for (int equation = 0; equation < structure.repairs.size(); ++equation)
      length = std::max(length, 1 + structure.repairs.depth(equation));
    if (std::exchange(structure.repair_length, length) >= length) return true;
    if (model_.longest > 0 && length > model_.longest) {
      structure.length = length;
      analysis.fault = ask_for_length("at least ", length, model_.longest);
      return false;
    }
    for (std::size_t point = 0; point < points_.size(); ++point)
      slopes_[point].renew(model_, points_[point].t, points_[point].y, length);
    return true;
  }

  void conclude() {
    std::vector<int> depths;
    for (int equation = 0; equation < structure.repairs.size(); ++equation) {
      depths.push_back(structure.repairs.depth(equation));
      if (equation >= model_.size) continue;
      structure.length =
          std::max(structure.length, 1 + depths.back() + structure.offsets.of_equations[equation]);
    }
    if (is_index_one) return;
    // The equation of a substitution is exact, and takes no perturbation.
    std::fill(depths.begin() + model_.size, depths.end(), -structure.repairs.size());
    analysis.indices = find_indices(signature_, structure.offsets, depths);
    analysis.indices.resize(static_cast<std::size_t>(model_.size));
    analysis.degrees_of_freedom = structure.offsets.degrees_of_freedom();
  }

  TaylorModel<Real>& model_;
  std::vector<PathPoint<Real>> points_;
  std::vector<ModelSlopes<Real>> slopes_;
  Signature signature_;
  std::int64_t draws_ = 0;
  bool is_repaired_ = false;
};

}  // namespace marcher::detail
