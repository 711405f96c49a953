#pragma once

#include <concepts>
#include <string>
#include <tuple>
#include <utility>

#include <marcher/core/rows.hpp>
#include <marcher/core/text.hpp>
#include <marcher/forms/motion.hpp>
#include <marcher/problem/wrappers.hpp>

namespace marcher {

/// One field of a coupled problem. Its `static constexpr int order` says what its right-hand side
/// f stands for: 0 = f, M y' = f or M q'' = f. It has
///
///     void rhs(t, values..., f) const
///
/// where `values` are those of all fields in turn, and a field of order 2 gives q and v. One of
/// order 1 or 2 may also take a rate of each field, y' or q'', as rhs(t, values..., rates..., f).
template <class Type>
concept Field = requires {
  requires detail::ModelOf<Type>::order >= 0 && detail::ModelOf<Type>::order <= 2;
};

/// A problem made of several fields, each of which may read all the others.
template <Field... Fields>
requires(sizeof...(Fields) > 0) struct CoupledFields {
  explicit CoupledFields(Fields... given) : fields(std::move(given)...) {}

  std::tuple<Fields...> fields;
};

namespace detail {

template <int Order, std::move_constructible Function>
struct FunctionField {
  static constexpr int order = Order;
  std::string name;
  Function function;

  template <class... Arguments>
  requires std::invocable<const Function&, Arguments&...>
  void rhs(Arguments&... arguments) const { function(arguments...); }
};

template <class Value>
inline constexpr bool is_motion = false;
template <class Vector>
inline constexpr bool is_motion<Motion<Vector>> = true;

template <class Value>
concept FieldValue = StateVector<Value> || is_motion<Value>;

/// The type that owns the entries of an Eigen expression.
template <class Value>
struct Owned {
  using Type = Value;
};
template <DenseMatrix Value>
struct Owned<Value> {
  using Type = typename Value::PlainObject;
};

/// References to the one or two vectors of each field's value.
template <class Values>
auto parts_of(Values& values) {
  const auto tie = []<class Value>(Value& value) {
    if constexpr (is_motion<std::remove_const_t<Value>>) {
      return std::tie(value.q, value.v);
    } else {
      return std::tie(value);
    }
  };
  return std::apply([&](auto&... value) { return std::tuple_cat(tie(value)...); }, values);
}

template <class... Types>
std::tuple<std::remove_const_t<Types>...> without_references(const std::tuple<Types&...>&);

/// The vectors of all fields' values, as one tuple.
template <class... Values>
using PartsOf = decltype(without_references(parts_of(std::declval<std::tuple<Values...>&>())));

}  // namespace detail

/// The start of coupled fields: a vector for each field, or a `Motion` for one of order 2. That of
/// an algebraic field is a guess. The state of a run holds these vectors end to end.
template <detail::FieldValue... Values>
requires(sizeof...(Values) > 0) struct FieldValues {
  using Scalar = typename std::tuple_element_t<0, detail::PartsOf<Values...>>::Scalar;

  FieldValues(Values... given) : values(std::move(given)...) {}

  [[nodiscard]] Eigen::VectorX<Scalar> joined() const {
    Eigen::VectorX<Scalar> state(size());
    Scalar* target = state.data();
    for_each_part(values, [&]<class Part>(const Part& part) {
      static_assert(std::same_as<typename Part::Scalar, Scalar>,
                    "marcher: all fields must have the same scalar type");
      target = std::copy_n(part.data(), part.size(), target);
    });
    return state;
  }

  /// A state of the run, cut into values of the same shapes as these:
  /// `auto [y, z] = start.split(run.final_state())`.
  [[nodiscard]] std::tuple<Values...> split(const Eigen::VectorX<Scalar>& state) const {
    if (state.size() != size()) {
      detail::refuse({"split() got a state of size ", state.size(), ", but the fields have ",
                      size(), " values"});
    }
    std::tuple<Values...> result = values;
    const Scalar* source = state.data();
    for_each_part(result, [&](auto& part) {
      std::copy_n(source, part.size(), part.data());
      source += part.size();
    });
    return result;
  }

  std::tuple<Values...> values;

 private:
  static void for_each_part(auto& all, auto&& visit) {
    std::apply([&](auto&... part) { (visit(part), ...); }, detail::parts_of(all));
  }

  [[nodiscard]] Eigen::Index size() const {
    Eigen::Index total = 0;
    for_each_part(values, [&](const auto& part) { total += part.size(); });
    return total;
  }
};

template <class... Values>
FieldValues(Values...) -> FieldValues<typename detail::Owned<Values>::Type...>;

/// A field with no mass matrix, from a callable (t, values..., f).
template <int Order, std::move_constructible Function>
requires(Order >= 0 && Order <= 2) detail::FunctionField<Order, Function> field(std::string name,
                                                                                Function rhs) {
  return {std::move(name), std::move(rhs)};
}

/// y' = f(t, y, z) and 0 = g(t, y, z), from two callables (t, y, z, result). It starts from
/// `FieldValues{y0, z0}`.
template <std::move_constructible Differential, std::move_constructible Algebraic>
auto semi_explicit(Differential f, Algebraic g) {
  return CoupledFields{field<1>("y", std::move(f)), field<0>("z", std::move(g))};
}

}  // namespace marcher
