#pragma once

#include <marcher/core/scratch.hpp>
#include <marcher/forms/coupled/field_view.hpp>
#include <marcher/problem/supplied_jacobian.hpp>

namespace marcher::detail {

/// Field I alone as a first-order problem, with the other fields frozen at `state`. Whoever uses it
/// sets the two pointers first, since a run may have been moved or copied.
template <AnyView Fields, int I>
class OwnProblem {
  using Model = typename Fields::template FieldAt<I>;
  using Scalar = typename Fields::Scalar;
  using Vector = typename Fields::Vector;
  using Time = typename Fields::Time;
  using Matrix = typename Fields::Matrix;
  static constexpr bool has_positions = Model::order == 2;

  /// Tells whether the field has jacobian(t, values..., matrices...).
  template <class... Matrices>
  struct Asks {
    template <class... Values>
    auto operator()(const Values&... /*values*/) const {
      return std::bool_constant < requires(const Model& model, const Time& t,
                                           const Values&... values, Matrices&... matrices) {
        model.jacobian(t, values..., matrices...);
      }
      > {};
    }
  };
  template <class... Matrices>
  static constexpr bool fills = decltype(std::declval<const Fields&>().template with_values<I>(
      std::declval<const Scalar*>(), std::declval<const Scalar*>(), Asks<Matrices...>{}))::value;

 public:
  explicit OwnProblem(const Fields& owner) : fields(&owner) {}

  template <StateVector State>
  requires(Fields::template accepts<I, Time, typename State::Scalar>()) void rhs(const Time& t,
                                                                                 const State& x,
                                                                                 State& f) const {
    if constexpr (std::same_as<State, Vector>) {
      fields->template rows_of_field<I>(t, state->data(), x.data(), f.data(), rates(x));
      static_cast<void>(fields->check(I, t, *state, x.data(), f.data() + f.size() - size()));
    } else {
      frozen_.resize(state->size());
      assign(frozen_, *state);
      fields->template rows_of_field<I>(t, frozen_.data(), x.data(), f.data(), rates(x));
    }
  }

  [[nodiscard]] Matrix mass() const {
    return assemble<Matrix>(fields->end(I) - fields->begin(I),
                            [&](auto&& add) { fields->template add_mass<I>(0, add); });
  }

  /// What a field of order 2 declares holds for its positions and for its velocities.
  [[nodiscard]] Eigen::SparseMatrix<double> pattern() const requires DeclaresPattern<Model> {
    const IndexLists rows_of = declared_pattern(model(), size());
    const Index shift = has_positions ? size() : 0;
    return assemble<Eigen::SparseMatrix<double>>(size() + shift, [&](auto&& add) {
      for (Index column = 0; column < size(); ++column) {
        add(column, column + shift, 1);
        for (const int row : rows_of[column]) {
          add(row + shift, column, 1);
          add(row + shift, column + shift, 1);
        }
      }
    });
  }

  [[nodiscard]] auto linear_solver() const {
    const auto choose = chooser_of(model());
    if constexpr (has_positions) {
      return Condensed(fields->velocities_of(I, I + 1), choose);
    } else {
      return choose();
    }
  }

  template <class Tangent>
  requires(!has_positions && fills<Tangent>) void jacobian(const Time& t, const Vector& x,
                                                           Tangent& tangent) const {
    ask(t, x, tangent);
  }

  /// A field of order 2 fills df/dq and df/dv.
  template <class Tangent>
  requires(has_positions&& fills<Tangent, Tangent>) void jacobian(const Time& t, const Vector& x,
                                                                  Tangent& tangent) const {
    auto& parts = std::get<std::array<Tangent, 2>>(tangents_);
    for (Tangent& part : parts) {
      if (part.rows() != size()) part.resize(size(), size());
      part.setZero();
    }
    ask(t, x, parts[0], parts[1]);
    for (Index row = 0; row < size(); ++row) tangent(row, row + size()) = 1;
    for (Index shift = 0; const Tangent& part : parts) {
      if (part.rows() != size() || part.cols() != size()) {
        refuse({"jacobian() of ", fields->name(I), " gave a ", part.rows(), " x ", part.cols(),
                " matrix, but the field has size ", size()});
      }
      for_each_entry(part, [&](Index row, Index column, const Scalar& entry) {
        tangent(row + size(), column + shift) = entry;
      });
      shift += size();
    }
  }

  const Fields* fields;
  const Vector* state = nullptr;
  /// Within a stage, the rates are alpha (state - base). Outside they count as zero.
  const Vector* base = nullptr;
  RealOf<Scalar> alpha = 0;

 private:
  [[nodiscard]] const Model& model() const { return fields->template field<I>(); }
  [[nodiscard]] Index size() const { return fields->size(I); }

  template <StateVector State>
  const ScalarOf<State>* rates(const State& x) const {
    if constexpr (Fields::template takes_rates<I>()) {
      auto& all = borrow<State>(scratch_, state->size());
      set_zero(all);
      if (base == nullptr) return all.data();
      assign(all, alpha * (rows(*state) - *base));
      for (Index row = 0; row < x.size(); ++row)
        all[fields->begin(I) + row] = alpha * (x[row] - (*base)[fields->begin(I) + row]);
      return all.data();
    } else {
      return nullptr;
    }
  }

  void ask(const Time& t, const Vector& x, auto&... tangents) const {
    fields->template with_values<I>(state->data(), x.data(), [&](const auto&... values) {
      model().jacobian(t, values..., tangents...);
    });
  }

  Scratch scratch_;
  mutable Eigen::VectorX<Dual<Scalar, sparse_directions>> frozen_;
  mutable std::tuple<std::array<Eigen::MatrixX<Scalar>, 2>, std::array<SparseEntries<Scalar>, 2>>
      tangents_;
};

}  // namespace marcher::detail
