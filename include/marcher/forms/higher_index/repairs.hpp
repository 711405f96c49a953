#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include <marcher/forms/higher_index/model_slopes.hpp>

namespace marcher::detail {

/// A multiple of a derivative of an unknown or an equation.
template <RealNumber Real>
struct Term {
  int index;
  int order;
  Real weight;

  bool operator==(const Term&) const = default;
};

template <RealNumber Real>
using Sum = std::vector<Term<Real>>;

/// Adds up like terms, and drops those that cancel to `level` of their parts. The rest are sorted.
template <RealNumber Real>
void collect_terms(Sum<Real>& sum, const Real& level) {
  const auto key = [](const Term<Real>& term) { return std::pair(term.index, term.order); };
  std::ranges::sort(sum, {}, key);
  auto kept = sum.begin();
  for (auto part = sum.begin(); part != sum.end();) {
    Term<Real> total{part->index, part->order, 0};
    Real parts = 0;
    for (; part != sum.end() && key(*part) == key(total); ++part) {
      total.weight += part->weight;
      parts += magnitude(part->weight);
    }
    if (!is_finite(parts) || magnitude(total.weight) > level * parts) *kept++ = total;
  }
  sum.erase(kept, sum.end());
}

/// A DAE rewritten with constant coefficients, so that its pattern tells the truth (Tan, Nedialkov
/// and Pryce 2017). Its first equations are sums of the model's, and the model's arguments are sums
/// of its unknowns. Each substitution appends an unknown, and an equation that gives the old one.
/// So the user's unknowns stay in their places.
template <RealNumber Real>
struct Repairs {
  Repairs() = default;
  explicit Repairs(Index size, const Real& uncertainty) {
    using std::pow;
    level = std::max<Real>(pow(epsilon<Real>(), Real(0.625)), uncertainty);
    for (int index = 0; index < size; ++index) arguments.push_back({{index, 0, 1}});
    equations = arguments;
  }

  [[nodiscard]] int model_size() const { return static_cast<int>(arguments.size()); }
  [[nodiscard]] int size() const { return static_cast<int>(equations.size()); }

  /// The highest derivative of the model that an equation holds.
  [[nodiscard]] int depth(int equation) const {
    return equation < model_size()
               ? std::ranges::max(equations[equation], {}, &Term<Real>::order).order
               : 0;
  }

  /// Replaces an equation by a sum that holds it undifferentiated.
  void combine(int replaced, const Sum<Real>& sum) {
    Sum<Real> combined;
    for (const Term<Real>& term : sum) append(combined, equations[term.index], term);
    collect_terms(combined, level);
    equations[replaced] = std::move(combined);
  }

  /// Puts a new unknown plus `offset` in the place of an old one.
  void substitute(int old, const Term<Real>& offset) {
    const Sum<Real> replacement{{size(), 0, 1}, offset};
    for (Sum<Real>& argument : arguments) {
      const auto is_old = [&](const Term<Real>& term) { return term.index == old; };
      if (std::ranges::none_of(argument, is_old)) continue;
      Sum<Real> changed;
      for (const Term<Real>& term : argument)
        is_old(term) ? append(changed, replacement, term) : changed.push_back(term);
      collect_terms(changed, level);
      argument = std::move(changed);
    }
    equations.push_back({{old, 0, -1}, offset, replacement[0]});
  }

  /// Calls visit(unknown, order, value) with the terms of the partial derivatives of an equation
  /// that has been differentiated so many `times`.
  void for_each_partial(const ModelSlopes<Real>& slopes, int equation, int times,
                        auto&& visit) const {
    for (const Term<Real>& term : equations[equation]) {
      if (equation >= model_size()) {
        visit(term.index, term.order + times, term.weight);
        continue;
      }
      slopes.for_each_partial(
          term.index, term.order + times, [&](int argument, int order, const Real& value) {
            for (const Term<Real>& part : arguments[argument])
              visit(part.index, order + part.order, Real(term.weight * value * part.weight));
          });
    }
  }

  /// Those of the equation itself, collected.
  void list_partials(const ModelSlopes<Real>& slopes, int equation, Sum<Real>& partials) const {
    partials.clear();
    for_each_partial(slopes, equation, 0, [&](int unknown, int order, const Real& value) {
      partials.push_back({unknown, order, value});
    });
    collect_terms(partials, level);
  }

  /// The model's equations that make up the given ones.
  [[nodiscard]] std::vector<int> model_equations(const std::vector<int>& given) const {
    std::vector<int> rows;
    for (const int equation : given) {
      if (equation >= model_size()) continue;
      for (const Term<Real>& term : equations[equation]) rows.push_back(term.index);
    }
    return without_repeats(std::move(rows));
  }

  /// The user's unknown for which one stands.
  [[nodiscard]] int owner(int unknown) const {
    while (unknown >= model_size()) unknown = equations[unknown].front().index;
    return unknown;
  }

  [[nodiscard]] std::vector<int> owners(std::vector<int> unknowns) const {
    for (int& unknown : unknowns) unknown = owner(unknown);
    return without_repeats(std::move(unknowns));
  }

  bool operator==(const Repairs&) const = default;

  std::vector<Sum<Real>> arguments;
  /// After the model's: -old + offset + new, as sums of unknowns.
  std::vector<Sum<Real>> equations;
  Real level = 0;  ///< a sum that is this small against its terms counts as zero

 private:
  static void append(Sum<Real>& sum, const Sum<Real>& added, const Term<Real>& factor) {
    for (const Term<Real>& term : added)
      sum.push_back({term.index, term.order + factor.order, term.weight * factor.weight});
  }

  static std::vector<int> without_repeats(std::vector<int> list) {
    std::sort(list.begin(), list.end());
    list.erase(std::unique(list.begin(), list.end()), list.end());
    return list;
  }
};

}  // namespace marcher::detail
