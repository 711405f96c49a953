#pragma once

#include <marcher/autodiff/partials.hpp>
#include <marcher/forms/elements.hpp>
#include <marcher/forms/scalar_field.hpp>

namespace marcher::detail {

template <class Model>
concept SumsEntropies = IsSum<decltype(Model::entropies)>;

/// The gradients, or discrete gradients, of the entropies of all thermal nodes: a sparse matrix
/// with a row for each. If the entropies take invariants, it is the product of two.
template <StateVector State>
struct NodeSlopes {
  using Number = ScalarOf<State>;
  using Values = Eigen::VectorX<Number>;

  /// result = A x, or |A| |x| in a bound of that.
  template <bool Absolute = false>
  void apply(const State& x, Values& result) const {
    const auto add = [](const Pieces<Number>& matrix, const Number* from, Values& to) {
      set_zero(to);
      matrix.for_each([&](Index row, Index column, const Number& entry) {
        to.data()[row] += Absolute ? Number(magnitude(entry) * magnitude(from[column]))
                                   : Number(entry * from[column]);
      });
    };
    if (inner.empty()) return add(outer, x.data(), result);
    add(inner, x.data(), between);
    add(outer, between.data(), result);
  }

  /// sum += A^T weights.
  void add_pulled(const Values& weights, State& sum) const {
    if (inner.empty()) return outer.add_transposed_product(weights.data(), sum.data());
    set_zero(between);
    outer.add_transposed_product(weights.data(), between.data());
    inner.add_transposed_product(between.data(), sum.data());
  }

  /// The slope of each node's entropy in its own unknown.
  void find_own(const std::vector<Index>& thermal, State& work, Values& own) const {
    if (inner.empty()) {
      set_zero(own);
      outer.for_each([&](Index node, Index unknown, const Number& entry) {
        if (unknown == thermal.data()[node]) own.data()[node] += entry;
      });
    } else {
      set_zero(work);
      for (const Index unknown : thermal) work[unknown] = 1;
      apply(work, own);
    }
  }

  Pieces<Number> outer;
  Pieces<Number> inner;
  mutable Values between;
};

/// A model's `entropies`, as a function of the whole vector or as the sum of its elements.
template <class Model, StateVector Vector>
class NodeEntropies {
 public:
  using Real = RealOf<ScalarOf<Vector>>;

  template <StateVector State>
  void evaluate(const Model& model, const State& z, Eigen::VectorX<ScalarOf<State>>& values) const {
    if constexpr (SumsEntropies<Model>) {
      set_zero(values);
      for_each<ScalarOf<State>>(model, values.size(), [&](Index node, const auto& element) {
        values[node] += element.value(element.gather(z));
      });
    } else {
      assign(values, all(model, values.size(), invariants_of(model, z)));
    }
  }

  /// The gradients at z, or with `where` = averaging, from, to the discrete ones. Valid until the
  /// next call.
  template <StateVector State>
  const NodeSlopes<State>& slopes(const Model& model, Index nodes, const auto&... where) const {
    auto& result = scratch_.at<NodeSlopes<State>>(Scratch::Place::here());
    result.outer.clear();
    result.inner.clear();
    if constexpr (SumsEntropies<Model>) {
      const auto gathered = [](const auto& element, const auto& argument) -> decltype(auto) {
        if constexpr (StateVector<std::remove_cvref_t<decltype(argument)>>) {
          return element.gather(argument);
        } else {
          return argument;
        }
      };
      for_each<ScalarOf<State>>(model, nodes, [&](Index node, const auto& element) {
        const auto local = element.gradient(gathered(element, where)...);
        for (int row = 0; row < local.size(); ++row)
          result.outer(node, element.unknown(row), local.data()[row]);
      });
    } else {
      list(model, nodes, result, where...);
    }
    return result;
  }

 private:
  struct Member {
    auto value(const Model& model, const auto& x) const { return all(model, nodes, x)[node]; }

    Index node;
    Index nodes;
  };

  static auto all(const Model& model, Index nodes, const auto& x) {
    auto values = as_vector(model.entropies(x));
    if (values.size() != nodes)
      refuse({"entropies() gives ", values.size(), " values, but thermal() names ", nodes,
              " unknowns"});
    return values;
  }

  template <RealNumber Number>
  void for_each(const Model& model, Index nodes, auto&& visit) const {
    for_each_element(model, [&]<class Element>(const Element& element) {
      if constexpr (HasMemberNamed<Element, member::entropy>) {
        const auto node = static_cast<Index>(element.node());
        if (node < 0 || node >= nodes)
          refuse({"an element names node ", node, ", but thermal() lists ", nodes});
        visit(node, LocalElement<Element, Number, ElementEntropy>(element, scratch_));
      }
    });
  }

  /// Adds the mean Jacobian along a line.
  template <StateVector Point>
  void add_mean(const Partials& partials, const GaussRule<Real>& points, auto&& function,
                const Point& from, const Point& to, Pieces<ScalarOf<Point>>& sum) const {
    auto&& x = borrow<Point>(scratch_, from.size());
    for (const auto& point : points) {
      assign(x, from + point.node * (rows(to) - from));
      partials.list(function, x, [&](Index row, Index column, const ScalarOf<Point>& entry) {
        sum(row, column, point.weight * entry);
      });
    }
  }

  template <StateVector State>
  void list(const Model& model, Index nodes, NodeSlopes<State>& result, const State& z) const {
    const auto& x = invariants_of(model, z);
    outer_.list([&](const auto& point) { return all(model, nodes, point); }, x, result.outer);
    if constexpr (HasInvariants<Model, State>) {
      result.between.resize(x.size());
      inner_.list([&](const auto& point) { return invariants_of(model, point); }, z, result.inner);
    }
  }

  /// The mean of all is taken at once. The other rules go node by node.
  template <StateVector State>
  void list(const Model& model, Index nodes, NodeSlopes<State>& result,
            const Averaging<Real>& averaging, const State& from, const State& to) const {
    if (averaging.rule != GradientRule::mean_value) {
      auto&& slope = borrow<State>(scratch_, from.size());
      for (Index node = 0; node < nodes; ++node) {
        ScalarField{Member{node, nodes}, model, scratch_}.gradient(averaging, from, to, slope);
        for (Index column = 0; column < slope.size(); ++column)
          result.outer(node, column, slope[column]);
      }
      return;
    }
    const auto& first = invariants_of(model, from);
    const auto& last = invariants_of(model, to);
    add_mean(
        outer_, averaging.points, [&](const auto& point) { return all(model, nodes, point); },
        first, last, result.outer);
    if (averaging.closes_gap)
      close_gaps(all(model, nodes, first), all(model, nodes, last), first, last, result.outer);
    if constexpr (HasInvariants<Model, State>) {
      result.between.resize(first.size());
      add_mean(
          inner_, averaging.invariant_points,
          [&](const auto& point) { return invariants_of(model, point); }, from, to, result.inner);
    }
  }

  /// As `close_gap` does for one function, with each row kept to the entries that it has.
  template <StateVector Values, StateVector Point>
  [[gnu::noinline]] static void close_gaps(const Values& before, const Values& after,
                                           const Point& from, const Point& to,
                                           Pieces<ScalarOf<Point>>& slopes) {
    using Number = ScalarOf<Point>;
    Values gaps = after;
    subtract_from(gaps, before);
    auto squares = zeros<Values>(gaps.size());
    slopes.for_each([&](Index node, Index column, const Number& entry) {
      const Number change = to[column] - from[column];
      gaps[node] -= entry * change;
      if (entry != 0) squares[node] += change * change;
    });
    slopes.for_each([&](Index node, Index column, Number& entry) {
      const bool is_noise =
          magnitude(gaps[node]) <=
          8 * epsilon<Real>() * (magnitude(before[node]) + magnitude(after[node]));
      if (entry != 0 && !is_noise && squares[node] > 0)
        entry += gaps[node] / squares[node] * (to[column] - from[column]);
    });
  }

  Partials outer_;
  Partials inner_;
  Scratch scratch_;
};

}  // namespace marcher::detail
