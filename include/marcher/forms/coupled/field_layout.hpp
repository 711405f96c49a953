#pragma once

#include <array>
#include <string>
#include <tuple>

#include <marcher/core/unroll.hpp>
#include <marcher/forms/coupled/coupled_fields.hpp>
#include <marcher/problem/concepts.hpp>

namespace marcher::detail {

template <class... Fields>
std::tuple<Fields...> fields_in(const CoupledFields<Fields...>&);

/// CoupledFields or a type derived from it, behind any wrappers.
template <class Problem>
concept CoupledProblem = requires(ModelOf<Problem>& model) {
  fields_in(model);
};

template <class Type, class... Arguments>
concept HasFieldRhs = requires(const Type& type, Arguments&... arguments) {
  type.rhs(arguments...);
};

/// Where each field lies in the flat state, and how it is called. A part is one vector of a field.
template <CoupledProblem Problem, FieldValue... Values>
class FieldLayout {
  using Holders = decltype(fields_in(std::declval<ModelOf<Problem>&>()));
  using Parts = PartsOf<Values...>;
  static constexpr int part_count = std::tuple_size_v<Parts>;
  using AllParts = std::make_integer_sequence<int, part_count>;
  using NoRates = std::integer_sequence<int>;
  using AllRates = std::make_integer_sequence<int, sizeof...(Values)>;

 public:
  using Scalar = typename FieldValues<Values...>::Scalar;
  using Vector = Eigen::VectorX<Scalar>;
  using Time = TimeOf<Scalar>;
  static constexpr int count = sizeof...(Values);
  static_assert(std::tuple_size_v<Holders> == count,
                "marcher: FieldValues needs one value for each of the coupled fields");

  template <int I>
  using FieldAt = std::remove_const_t<ModelOf<std::tuple_element_t<I, Holders>>>;

  static constexpr auto orders = []<int... I>(std::integer_sequence<int, I...>) {
    static_assert(
        (((FieldAt<I>::order == 2) == is_motion<Values>)&&...),
        "marcher: a field of order 2 starts from Motion{q0, v0}, any other from a vector");
    return std::array<int, count>{FieldAt<I>::order...};
  }
  (std::make_integer_sequence<int, count>{});

  FieldLayout(Problem problem, const FieldValues<Values...>& start)
      : problem_(std::move(problem)),
        copies_(std::make_from_tuple<Parts>(parts_of(start.values))),
        results_(copies_) {
    unroll<part_count>(
        [&](auto part) { offsets_[part + 1] = offsets_[part] + std::get<part>(copies_).size(); });
    for (int index = 0; index < count; ++index) {
      if (size(index) == 0) refuse({name(index), " starts from a vector of size 0"});
      if (orders[index] != 2 || end(index) - begin(index) == 2 * size(index)) continue;
      refuse({name(index), " starts from ", size(index), " positions and ",
              end(index) - begin(index) - size(index), " velocities"});
    }
  }

  [[nodiscard]] Problem& underlying() { return problem_; }
  [[nodiscard]] const Problem& underlying() const { return problem_; }

  template <int I>
  [[nodiscard]] const auto& field() const {
    return model_of(std::get<I>(model_of(problem_).fields));
  }
  template <int I>
  [[nodiscard]] auto& field() {
    return model_of(std::get<I>(model_of(problem_).fields));
  }

  /// A field's components are begin to end. Its equations are the last `size` of those rows.
  [[nodiscard]] Index begin(int index) const { return offsets_[first_parts[index]]; }
  [[nodiscard]] Index end(int index) const { return offsets_[first_parts[index + 1]]; }
  [[nodiscard]] Index size(int index) const {
    return offsets_[first_parts[index] + 1] - begin(index);
  }
  [[nodiscard]] Index state_size() const { return offsets_.back(); }

  [[nodiscard]] int field_of(Index component) const {
    int index = 0;
    while (index + 1 < count && component >= end(index)) ++index;
    return index;
  }

  /// `field "heat"`, or `field 2` if it has no name.
  [[nodiscard]] std::string name(int index) const {
    std::string words = text({"field ", index});
    unroll<count>([&](auto i) {
      const auto& model = this->template field<i>();
      if constexpr (requires { Phrase(model.name); }) {
        if (i == index) words = text({"field \"", model.name, "\""});
      }
    });
    return words;
  }

  /// Whether a field's `rhs` takes the rates of all fields after their values.
  template <int I>
  static constexpr bool takes_rates() {
    if constexpr (is_callable<I>(NoRates{})) {
      return false;
    } else {
      return is_callable<I>(AllRates{});
    }
  }
  template <int I>
  using RatesOf = std::conditional_t<takes_rates<I>(), AllRates, NoRates>;
  static constexpr bool has_rates() {
    return []<int... I>(std::integer_sequence<int, I...>) { return (takes_rates<I>() || ...); }
    (AllRates{});
  }

  /// Whether a field can be called with this type of time and of value.
  template <int I, class Instant, class Number>
  static constexpr bool accepts() {
    if constexpr (std::same_as<Number, Scalar>) {
      return takes_maps<I, Instant, Number>(AllParts{}, RatesOf<I>{}) ||
             takes_copies<I, Instant>(AllParts{}, RatesOf<I>{});
    } else if constexpr (is_differenced<Problem> ||
                         is_differenced<std::tuple_element_t<I, Holders>>) {
      return false;
    } else {
      return takes_maps<I, Instant, Number>(AllParts{}, RatesOf<I>{});
    }
  }

  /// Returns call(values...), with field I's values read from `own` and all others from `state`.
  template <int I, class Number>
  [[gnu::always_inline]] auto with_values(const Number* state, const Number* own,
                                          auto&& call) const {
    return [&]<int... Part>(std::integer_sequence<int, Part...>) __attribute__((always_inline)) {
      const std::tuple maps{Input<Part, Number>(first_parts[I] <= Part && Part < first_parts[I + 1]
                                                    ? own + (offsets_[Part] - begin(I))
                                                    : state + offsets_[Part],
                                                offsets_[Part + 1] - offsets_[Part])...};
      return call(std::get<Part>(maps)...);
    }
    (AllParts{});
  }

  /// Writes the right-hand side of field I to `result`. A field that takes rates needs the `slope`
  /// of the state.
  template <int I, class Instant, class Number>
  void evaluate(const Instant& t, const Number* state, const Number* own, Number* result,
                const Number* slope = nullptr) const {
    [&]<int... Other>(std::integer_sequence<int, Other...>) __attribute__((always_inline)) {
      call<I>(t, state, own, result,
              Rate<Other, Number>(slope + end(Other) - size(Other), size(Other))...);
    }
    (RatesOf<I>{});
  }

 private:
  static constexpr auto first_parts = [] {
    std::array<int, count + 1> first{};
    for (int index = 0; index < count; ++index) {
      first[index + 1] = first[index] + (orders[index] == 2 ? 2 : 1);
    }
    return first;
  }();

  template <int Part>
  using PartAt = std::tuple_element_t<Part, Parts>;
  template <int Part, class Number>
  using Input = Eigen::Map<const Rebound<PartAt<Part>, Number>>;
  template <int I, class Number>
  using Output = Eigen::Map<Rebound<PartAt<first_parts[I]>, Number>>;

  template <int I, class Number>
  using Rate = Input<first_parts[I], Number>;

  template <int I, class Instant, class Number, int... Part, int... Other>
  static constexpr bool takes_maps(std::integer_sequence<int, Part...> /*parts*/,
                                   std::integer_sequence<int, Other...> /*rates*/) {
    return HasFieldRhs<FieldAt<I>, const Instant, const Input<Part, Number>...,
                       const Rate<Other, Number>..., Output<I, Number>>;
  }
  template <int I, class Instant, int... Part, int... Other>
  static constexpr bool takes_copies(std::integer_sequence<int, Part...> /*parts*/,
                                     std::integer_sequence<int, Other...> /*rates*/) {
    if constexpr (takes_maps<I, Instant, Scalar>(AllParts{},
                                                 std::integer_sequence<int, Other...>{})) {
      return false;
    } else {
      return HasFieldRhs<FieldAt<I>, const Instant, const PartAt<Part>...,
                         const Rate<Other, Scalar>..., PartAt<first_parts[I]>>;
    }
  }
  template <int I, class Rates>
  static constexpr bool is_callable(Rates /*rates*/) {
    return takes_maps<I, Time, Scalar>(AllParts{}, Rates{}) ||
           takes_copies<I, Time>(AllParts{}, Rates{});
  }

  template <int I, class Instant, class Number>
  void call(const Instant& t, const Number* state, const Number* own, Number* result,
            const auto&... rates) const {
    with_values<I>(state, own, [&](const auto&... values) {
      if constexpr (takes_maps<I, Instant, Number>(AllParts{}, RatesOf<I>{})) {
        Output<I, Number> f(result, size(I));
        field<I>().rhs(t, values..., rates..., f);
      } else {
        copies_ = std::tie(values...);
        auto& f = std::get<first_parts[I]>(results_);
        std::apply([&](const auto&... copies) { field<I>().rhs(t, copies..., rates..., f); },
                   copies_);
        if (const Index given = f.size(); given != size(I)) {
          f.resize(size(I));
          refuse({name(I), " gave a result of size ", given, ", but has size ", size(I)});
        }
        std::copy_n(f.data(), size(I), result);
      }
    });
  }

  Problem problem_;
  std::array<Index, part_count + 1> offsets_{};
  // For fields whose signatures name the vector types.
  mutable Parts copies_;
  mutable Parts results_;
};

}  // namespace marcher::detail
