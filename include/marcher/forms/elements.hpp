#pragma once

// A potential that is a sum of elements, each an energy of a few strains of a few unknowns. Its
// force, its discrete gradient and their tangents then cost O(N).

#include <utility>

#include <marcher/core/text.hpp>
#include <marcher/forms/discrete_gradient.hpp>
#include <marcher/forms/single_strain.hpp>
#include <marcher/problem/unused_members.hpp>

namespace marcher {

/// Stands in place of a model's `lagrangian`, `energy` or `entropies`, and says that its elements
/// add up to that: `static constexpr marcher::SumOfElements energy{};`
struct SumOfElements {};

}  // namespace marcher

namespace marcher::detail {

template <class Member>
concept IsSum = std::same_as<Member, const SumOfElements>;

struct IgnoreElements {
  void operator()(const auto& /*element*/) const {}
};

template <class Model>
concept HasElements = requires(Model& model, IgnoreElements add) {
  model.elements(add);
};

/// The place of an element among all unknowns.
template <class Element>
class Places {
 public:
  using Unknowns = std::remove_cvref_t<decltype(std::declval<const Element&>().unknowns())>;
  static constexpr int size = std::tuple_size_v<Unknowns>;

  explicit Places(const Element& element) : unknowns_(element.unknowns()) {}

  [[nodiscard]] Index unknown(int row) const { return static_cast<Index>(unknowns_.data()[row]); }

  template <StateVector Vector>
  Eigen::Matrix<ScalarOf<Vector>, size, 1> gather(const Vector& q) const {
    Eigen::Matrix<ScalarOf<Vector>, size, 1> x;
    for (int row = 0; row < size; ++row) {
      if (unknown(row) < 0 || unknown(row) >= q.size()) [[unlikely]] {
        refuse({"an element names unknown ", unknown(row), ", but there are ", q.size()});
      }
      x.data()[row] = q.data()[unknown(row)];
    }
    return x;
  }

  template <StateVector Local, StateVector Vector>
  void scatter(const Local& local, Vector& sum) const {
    for (int row = 0; row < size; ++row) sum.data()[unknown(row)] += local.data()[row];
  }

 private:
  Unknowns unknowns_;
};

template <class Element, RealNumber Number>
using StrainsOf = decltype(std::declval<const Element&>().strains(
    Eigen::Matrix<Number, Places<Element>::size, 1>()));

/// Strains in the type that an element takes them in.
template <class Element, StateVector Strains>
decltype(auto) as_strains(const Strains& strains) {
  if constexpr (ScalarNumber<StrainsOf<Element, ScalarOf<Strains>>>) {
    return SingleStrain<ScalarOf<Strains>>(strains.data()[0]);
  } else {
    return strains;
  }
}

struct ElementEnergy {
  static auto of(const auto& element, const auto& strains) -> decltype(element.energy(strains)) {
    return element.energy(strains);
  }
};
struct ElementEntropy {
  static auto of(const auto& element, const auto& strains) -> decltype(element.entropy(strains)) {
    return element.entropy(strains);
  }
};

/// The energy or the entropy of one element, seen from a vector of all unknowns.
template <class Element, RealNumber Number, class Quantity = ElementEnergy>
class LocalElement : public Places<Element> {
 public:
  using Places<Element>::size, Places<Element>::unknown;
  using Local = Eigen::Matrix<Number, size, 1>;
  using Strains = decltype(as_vector(std::declval<StrainsOf<Element, Number>>()));
  static constexpr int count = Strains::RowsAtCompileTime;
  static_assert(count > 0, "marcher: an element's strains must have a fixed size");

  LocalElement(const Element& element, const Scratch& scratch)
      : Places<Element>(element), element_(element), scratch_(scratch) {}

  Number value(const Local& x) const { return value_at(strains(x)); }

  Local gradient(const Local& x) const {
    Strains stress;
    stress_at(strains(x), stress);
    Local local;
    weigh(x, stress, local);
    return local;
  }

  /// The mean gradient of the strains, times the discrete gradient of the energy in the strains.
  /// Averaging the whole force instead would keep the energy too, but feed it into the stiff modes.
  template <RealNumber Real>
  Local gradient(const Averaging<Real>& averaging, const Local& from, const Local& to) const {
    Strains stress;
    mean_stress(averaging, strains(from), strains(to), stress);
    Local local;
    mean_weigh(averaging, from, to, stress, local);
    return local;
  }

  /// Twice the gradients, by each end, of the value at the mean of their strains.
  std::array<Local, 2> midpoint_gradients(const Local& from, const Local& to) const {
    Strains mean;
    assign(mean, RealOf<Number>(0.5) * (rows(strains(from)) + strains(to)));
    Strains stress;
    stress_at(mean, stress);
    std::array<Local, 2> both;
    weigh(from, stress, both[0]);
    weigh(to, stress, both[1]);
    return both;
  }

  /// Lists factor times the Hessian.
  void list_tangent(const Local& x, const Number& factor, auto&& add) const {
    const Gradients gradients =
        each_strain([&](const Strains& unit, Local& row) { weigh(x, unit, row); });
    const Stress stress =
        differentiate(strains(x), [&](const auto& s, auto& value) { stress_at(s, value); });
    list(gradients, stress, gradients, x, factor, factor, add);
  }

  /// Lists the derivative of the discrete gradient by its end. The mean of xi times the strains'
  /// Hessian is taken at one point, which is exact for quadratic strains and serves Newton
  /// otherwise.
  template <RealNumber Real>
  void list_tangent(const Averaging<Real>& averaging, const Local& from, const Local& to,
                    auto&& add) const {
    const Gradients mean = each_strain(
        [&](const Strains& unit, Local& row) { mean_weigh(averaging, from, to, unit, row); });
    const Gradients last =
        each_strain([&](const Strains& unit, Local& row) { weigh(to, unit, row); });
    Stress first;
    lift(strains(from), first);
    const Stress stress = differentiate(
        strains(to), [&](const auto& s, auto& value) { mean_stress(averaging, first, s, value); });
    Local x;
    assign(x, from + Real(Real(2) / 3) * (rows(to) - from));
    list(mean, stress, last, x, Number(1), Number(0.5), add);
  }

 private:
  using Gradients = std::array<Local, std::size_t{count}>;
  using Stress = Rebound<Strains, Dual<Number, count>>;

  auto strains(const auto& x) const { return as_vector(element_.strains(x)); }

  template <StateVector Point>
  ScalarOf<Point> value_at(const Point& s) const {
    return Quantity::of(element_, as_strains<Element>(s));
  }

  void stress_at(const auto& s, auto& stress) const {
    detail::gradient(
        scratch_, [&](const auto& point) { return value_at(point); }, s, stress);
  }

  void mean_stress(const auto& averaging, const auto& from, const auto& to, auto& stress) const {
    discrete_gradient(
        scratch_, averaging, [&](const auto& s) { return value_at(s); },
        [&](const auto& s, auto& value) { stress_at(s, value); }, from, to, stress);
  }

  /// The gradient of stress . strains(x).
  template <StateVector Point>
  void weigh(const Point& x, const Strains& stress, Point& result) const {
    if constexpr (requires { element_.strain_gradient(x, stress, result); }) {
      element_.strain_gradient(x, stress, result);
    } else {
      pull_back(
          scratch_, [&](const auto& point) { return strains(point); }, x, stress, result);
    }
  }

  void mean_weigh(const auto& averaging, const Local& from, const Local& to, const Strains& stress,
                  Local& result) const {
    mean_along(
        scratch_, averaging.points, [&](const Local& x, Local& value) { weigh(x, stress, value); },
        from, to, result);
  }

  static Gradients each_strain(auto&& gradient_for) {
    Gradients gradients;
    for (int strain = 0; strain < count; ++strain) {
      auto unit = zeros<Strains>(count);
      unit[strain] = 1;
      gradient_for(unit, gradients.data()[strain]);
    }
    return gradients;
  }

  template <StateVector Point>
  static auto differentiate(const Point& x, auto&& function) {
    using Variable = Dual<Number, Point::RowsAtCompileTime>;
    Rebound<Point, Variable> argument;
    Rebound<Point, Variable> value;
    for (int row = 0; row < x.size(); ++row) argument[row] = Variable::variable(x[row], row);
    function(std::as_const(argument), value);
    return value;
  }

  /// The Hessian of stress . strains(x).
  Eigen::Matrix<Number, size, size> curvature(const Local& x, const Strains& stress) const {
    Eigen::Matrix<Number, size, size> hessian;
    if constexpr (requires { element_.strain_hessian(x, stress, hessian); }) {
      element_.strain_hessian(x, stress, hessian);
    } else {
      const auto slope =
          differentiate(x, [&](const auto& at, auto& value) { weigh(at, stress, value); });
      for_each_entry(hessian, [&](Index row, Index column, Number& entry) {
        entry = slope.data()[row].derivative(static_cast<int>(column));
      });
    }
    return hessian;
  }

  /// material left^T (d stress / d strains) right + geometric curvature(x).
  void list(const Gradients& left, const Stress& stress, const Gradients& right, const Local& x,
            const Number& material, const Number& geometric, auto&& add) const {
    Strains values;
    for (int strain = 0; strain < count; ++strain) values[strain] = stress[strain].value();
    const auto hessian = curvature(x, values);
    for (int index = 0; index < size; ++index) {
      Local entries;
      assign(entries, geometric * column(hessian, index));
      for (int i = 0; i < count; ++i) {
        Number weight = 0;
        for (int j = 0; j < count; ++j) {
          weight += stress.data()[i].derivative(j) * right.data()[j].data()[index];
        }
        add_to(entries, Number(material * weight) * rows(left.data()[i]));
      }
      for (int row = 0; row < size; ++row) add(unknown(row), unknown(index), entries.data()[row]);
    }
  }

  const Element& element_;
  const Scratch& scratch_;
};

/// Calls visit(element) for each element of the model, if it has any.
template <class Model>
void for_each_element(const Model& model, auto&& visit) {
  if constexpr (HasElements<Model>) model.elements(visit);
}

/// The energy of all elements, with its gradients. If `Mixed`, some may have none.
template <class Model, bool Mixed>
struct ElementField {
  const Model& model;
  const Scratch& scratch;

  template <RealNumber Number>
  void for_each(auto&& visit) const {
    for_each_element(model, [&]<class Element>(const Element& element) {
      if constexpr (!Mixed || HasMemberNamed<Element, member::energy>)
        visit(LocalElement<Element, Number>(element, scratch));
    });
  }

  template <StateVector Vector>
  ScalarOf<Vector> operator()(const Vector& q) const {
    ScalarOf<Vector> sum = 0;
    for_each<ScalarOf<Vector>>(
        [&](const auto& element) { sum += element.value(element.gather(q)); });
    return sum;
  }

  template <StateVector Vector>
  void add_gradient(const Vector& q, Vector& sum) const {
    for_each<ScalarOf<Vector>>(
        [&](const auto& element) { element.scatter(element.gradient(element.gather(q)), sum); });
  }

  template <StateVector Vector, RealNumber Real>
  void add_gradient(const Averaging<Real>& averaging, const Vector& from, const Vector& to,
                    Vector& sum) const {
    for_each<ScalarOf<Vector>>([&](const auto& element) {
      element.scatter(element.gradient(averaging, element.gather(from), element.gather(to)), sum);
    });
  }

  template <StateVector Vector>
  void gradient(const Vector& q, Vector& result) const {
    set_zero(result);
    add_gradient(q, result);
  }

  template <StateVector Vector, RealNumber Real>
  void gradient(const Averaging<Real>& averaging, const Vector& from, const Vector& to,
                Vector& result) const {
    set_zero(result);
    add_gradient(averaging, from, to, result);
  }
};

}  // namespace marcher::detail
