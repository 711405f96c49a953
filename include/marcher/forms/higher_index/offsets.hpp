#pragma once

// The signature method of Pryce (2001): what the pattern of a DAE says about it.

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include <marcher/core/index_lists.hpp>

namespace marcher::detail {

/// The highest derivative of an unknown that an equation holds.
struct Occurrence {
  int unknown;
  int order;
};

/// Those of each equation.
// The functions below are templates so that only their users compile them.
using Signature = std::vector<std::vector<Occurrence>>;

/// The least c and d with d_j - c_i >= order_ij, and equality on a largest matching. Equation i
/// must be differentiated c_i times, and then holds derivative d_j of unknown j at most.
struct Offsets {
  std::vector<int> of_equations;
  std::vector<int> of_unknowns;
  std::vector<int> unknown_of;  ///< matched to each equation, or -1
  std::vector<int> equation_of;

  [[nodiscard]] int size() const { return static_cast<int>(unknown_of.size()); }
  [[nodiscard]] bool is_complete() const {
    return std::count(unknown_of.begin(), unknown_of.end(), -1) == 0;
  }
  [[nodiscard]] int leading_order(int equation, int unknown) const {
    return of_unknowns[unknown] - of_equations[equation];
  }
  [[nodiscard]] int degrees_of_freedom() const {
    return std::accumulate(of_unknowns.begin(), of_unknowns.end(), 0) -
           std::accumulate(of_equations.begin(), of_equations.end(), 0);
  }
  bool operator==(const Offsets&) const = default;
};

/// Matches one equation after another along the shortest path of leading entries. Where there is
/// none, all that the search reached is differentiated (Pantelides 1988).
Offsets find_offsets(const std::same_as<Signature> auto& signature) {
  const std::vector<int> zero(signature.size(), 0);
  const std::vector<int> none(signature.size(), -1);
  Offsets offsets{zero, zero, none, none};
  for (const auto& row : signature) {
    for (const auto& [unknown, order] : row)
      offsets.of_unknowns[unknown] = std::max(offsets.of_unknowns[unknown], order);
  }
  std::vector<int> reached_from = none;
  std::vector<int> equations;
  std::vector<int> unknowns;
  const auto search = [&](int root) {
    for (const int unknown : unknowns) reached_from[unknown] = -1;
    unknowns.clear();
    equations.assign(1, root);
    for (std::size_t head = 0; head < equations.size(); ++head) {
      const int equation = equations[head];
      for (const auto& [unknown, order] : signature[equation]) {
        if (reached_from[unknown] >= 0 || order < offsets.leading_order(equation, unknown))
          continue;
        reached_from[unknown] = equation;
        unknowns.push_back(unknown);
        if (offsets.equation_of[unknown] < 0) return unknown;
        equations.push_back(offsets.equation_of[unknown]);
      }
    }
    return -1;
  };
  const auto differentiate = [&] {
    int times = std::numeric_limits<int>::max();
    for (const int equation : equations) {
      for (const auto& [unknown, order] : signature[equation]) {
        if (reached_from[unknown] < 0)
          times = std::min(times, offsets.leading_order(equation, unknown) - order);
      }
    }
    if (times == std::numeric_limits<int>::max()) return false;
    for (const int equation : equations) offsets.of_equations[equation] += times;
    for (const int unknown : unknowns) offsets.of_unknowns[unknown] += times;
    return true;
  };
  for (int root = 0; root < offsets.size(); ++root) {
    int unknown = search(root);
    while (unknown < 0 && differentiate()) unknown = search(root);  // each reaches further
    while (unknown >= 0) {
      offsets.equation_of[unknown] = reached_from[unknown];
      std::swap(unknown, offsets.unknown_of[offsets.equation_of[unknown]]);
    }
  }
  return offsets;
}

/// The unknowns of each equation; with `offsets`, only those whose leading derivative it holds.
IndexLists unknowns_by_equation(const std::same_as<Signature> auto& signature,
                                const Offsets* offsets = nullptr) {
  IndexLists lists;
  for (const auto& row : signature) {
    for (const auto& [unknown, order] : row) {
      if (offsets == nullptr || order == offsets->leading_order(lists.size(), unknown))
        lists.push(unknown);
    }
    lists.close();
  }
  return lists;
}

/// What alternating paths reach from the unmatched vertices of one side (Dulmage and Mendelsohn
/// 1958): vertices of that side, and fewer of the other.
std::pair<std::vector<int>, std::vector<int>> find_surplus(
    const std::same_as<IndexLists> auto& neighbours, const std::vector<int>& partner,
    const std::vector<int>& partner_of_other) {
  std::vector<int> own;
  std::vector<int> other;
  std::vector<bool> is_reached(partner.size());
  for (int vertex = 0; vertex < neighbours.size(); ++vertex) {
    if (partner[vertex] < 0) own.push_back(vertex);
  }
  for (std::size_t head = 0; head < own.size(); ++head) {
    for (const int vertex : neighbours[own[head]]) {
      if (is_reached[vertex]) continue;
      is_reached[vertex] = true;
      other.push_back(vertex);
      own.push_back(partner_of_other[vertex]);
    }
  }
  std::sort(own.begin(), own.end());
  std::sort(other.begin(), other.end());
  return {own, other};
}

/// The equations of each irreducible diagonal block of the leading entries, by Kosaraju's two
/// searches (Sharir 1981).
IndexLists find_blocks(const std::same_as<Signature> auto& signature, const Offsets& offsets) {
  const IndexLists unknowns_of = unknowns_by_equation(signature, &offsets);
  const IndexLists equations_of = unknowns_of.transposed(offsets.size());
  std::vector<bool> is_open(signature.size());
  std::vector<int> finished;
  std::vector<std::pair<int, std::size_t>> path;
  const auto enter = [&](int equation) {
    if (!is_open[equation]) path.emplace_back(equation, 0);
    is_open[equation] = true;
  };
  for (int root = 0; root < offsets.size(); ++root) {
    for (enter(root); !path.empty();) {
      const auto [equation, next] = path.back();
      if (++path.back().second <= unknowns_of[equation].size()) {
        enter(offsets.equation_of[unknowns_of[equation][next]]);
      } else {
        finished.push_back(equation);
        path.pop_back();
      }
    }
  }
  IndexLists blocks;
  std::vector<int> pending;
  for (; !finished.empty(); finished.pop_back()) {
    if (!is_open[finished.back()]) continue;
    for (pending.push_back(finished.back()); !pending.empty();) {
      const int equation = pending.back();
      pending.pop_back();
      if (!is_open[equation]) continue;
      is_open[equation] = false;
      blocks.push(equation);
      for (const int other : equations_of[offsets.unknown_of[equation]]) pending.push_back(other);
    }
    blocks.close();
  }
  return blocks;
}

/// For each unknown, one more than the highest derivative of a perturbation that can reach it, and
/// at least 1. Equation i holds derivative `perturbed[i]` of one.
std::vector<int> find_indices(const std::same_as<Signature> auto& signature, const Offsets& offsets,
                              const std::vector<int>& perturbed) {
  const IndexLists equations_of = unknowns_by_equation(signature).transposed(offsets.size());
  std::vector<int> reach(signature.size(), std::numeric_limits<int>::min() / 2);
  std::vector<int> pending(signature.size());
  std::iota(pending.begin(), pending.end(), 0);
  // This ends, since around any cycle the matching has the greatest total order.
  while (!pending.empty()) {
    const int equation = pending.back();
    pending.pop_back();
    const int own = offsets.unknown_of[equation];
    int highest = perturbed[equation];
    for (const auto& [unknown, order] : signature[equation])
      highest = std::max(highest, order + reach[unknown]);
    highest -= offsets.leading_order(equation, own);
    if (highest <= reach[own]) continue;
    reach[own] = highest;
    pending.insert(pending.end(), equations_of[own].begin(), equations_of[own].end());
  }
  for (int& index : reach) index = std::max(1, index + 1);
  return reach;
}

}  // namespace marcher::detail
