#pragma once

#include <marcher/forms/geometric/channels.hpp>
#include <marcher/forms/geometric/node_slopes.hpp>
#include <marcher/nonlinear/tangent.hpp>
#include <marcher/problem/mass.hpp>

namespace marcher::detail {

struct EnergyMember {
  static auto value(auto& model, const auto& x) -> decltype(model.energy(x)) {
    return model.energy(x);
  }
  static auto gradient(auto& model, const auto& x, auto& result)
      -> decltype(model.energy_gradient(x, result)) {
    return model.energy_gradient(x, result);
  }
};

struct EntropyMember {
  static auto value(auto& model, const auto& x) -> decltype(model.entropy(x)) {
    return model.entropy(x);
  }
  static auto gradient(auto& model, const auto& x, auto& result)
      -> decltype(model.entropy_gradient(x, result)) {
    return model.entropy_gradient(x, result);
  }
};

template <class Model>
concept SumsEnergy = IsSum<decltype(Model::energy)>;

template <class Model>
concept HasThermal = requires(Model& model) {
  model.thermal();
};

template <class Model>
concept HasConstantPoisson = requires(Model& model) {
  model.poisson();
};

template <class State>
using SquareFor = WorkMatrix<ScalarOf<State>, State::RowsAtCompileTime, State::RowsAtCompileTime>;

template <class Model>
struct PoissonFits {
  template <class State>
  static constexpr bool with = requires(Model& model, const State& z, SquareFor<State>& matrix) {
    model.poisson(z, matrix);
  };
};
template <class Model>
struct FrictionFits {
  template <class State>
  static constexpr bool with = requires(Model& model, const State& z, SquareFor<State>& matrix) {
    model.friction(z, matrix);
  };
};

/// Whether a model has the `rhs` or `residual` of a general problem, but for its `const` or the
/// type of its vectors.
template <class Model>
struct EquationsFit {
  template <class State>
  static constexpr bool with = requires(Model& model, const ScalarOf<State>& t, const State& y,
                                        State& f) {
    requires(!helpers_of<Model>.lists(member::rhs) && requires { model.rhs(t, y, f); }) ||
        (!helpers_of<Model>.lists(member::residual) && requires { model.residual(t, y, y, f); });
  };
};

/// z' = L grad E + M grad S (Grmela and Ottinger 1997), from matrices or from channels. Without an
/// entropy, z' = (L - M) grad E.
template <class Problem, StateVector StateType>
class GradientForm {
 public:
  using Vector = StateType;
  using Model = std::remove_const_t<ModelOf<Problem>>;
  using Scalar = ScalarOf<Vector>;
  template <StateVector State>
  using Square = SquareFor<State>;
  template <class State>
  using PoissonState =
      FittingVector<PoissonFits<Model>, State,
                    HasMemberNamed<Model, member::poisson> && !HasConstantPoisson<Model>>;
  template <class State>
  using FrictionState =
      FittingVector<FrictionFits<Model>, State, HasMemberNamed<Model, member::friction>>;

  template <class State>
  static constexpr bool gives_poisson = PoissonFits<Model>::template with<PoissonState<State>>;
  template <class State>
  static constexpr bool gives_friction = FrictionFits<Model>::template with<FrictionState<State>>;
  static constexpr bool sums_energy = SumsEnergy<Model>;
  static constexpr bool sums_entropies = SumsEntropies<Model>;
  static constexpr bool has_nodes =
      sums_entropies || requires(Model & model, const InvariantsOf<Model, Vector>& x) {
    model.entropies(x);
  };
  static constexpr bool has_entropy = !has_nodes && GivesValue<EntropyMember, Model, Vector>;
  static constexpr bool has_friction = gives_friction<Vector>;

  /// Whether the rate can be had in this scalar.
  template <class Number, class State = Rebound<Vector, Number>>
  static constexpr bool takes() {
    if constexpr (std::same_as<Number, Scalar> || is_differenced<Problem>) {
      return std::same_as<Number, Scalar>;
    } else {
      return (sums_energy || Differentiable<EnergyMember, Model, State>)&&(
                 !has_entropy ||
                 Differentiable<EntropyMember, Model, State>)&&gives_poisson<State> ==
                 gives_poisson<Vector> &&
             gives_friction<State> == has_friction;
    }
  }

  GradientForm(Problem problem, Index size) : problem_(std::move(problem)), size_(size) {}

  void refresh() {
    if constexpr (HasThermal<Model>)
      thermal_ = read_unknowns(model().thermal(), size_, "thermal()");
    if constexpr (HasConstantPoisson<Model>) {
      poisson_ = import_matrix<Matrix>(model().poisson(), size_, "poisson()");
    } else if constexpr (!gives_poisson<Vector>) {
      const Index mechanical = size_ - std::ssize(thermal_);
      if (mechanical % 2 != 0 ||
          std::ranges::any_of(thermal_, [&](Index i) { return i < mechanical; })) {
        refuse(
            {"without poisson(), the state must be positions, as many momenta, and then the "
             "unknowns that thermal() names"});
      }
      poisson_ = assemble<Matrix>(size_, [half = mechanical / 2](auto&& add) {
        for (Index row = 0; row < half; ++row) {
          add(row, half + row, 1);
          add(half + row, row, -1);
        }
      });
    }
  }

  [[nodiscard]] Problem& problem() { return problem_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Model& model() const { return model_of(problem_); }
  [[nodiscard]] const std::vector<Index>& thermal() const { return thermal_; }
  [[nodiscard]] const Scratch& scratch() const { return scratch_; }

  [[nodiscard]] auto energy() const {
    if constexpr (sums_energy) {
      return ElementField<Model, true>{model(), scratch_};
    } else {
      return ScalarField{EnergyMember{}, model(), scratch_};
    }
  }
  [[nodiscard]] auto entropy() const { return ScalarField{EntropyMember{}, model(), scratch_}; }
  void find_entropies(const Vector& z, Eigen::VectorX<Scalar>& values) const {
    nodes_.evaluate(model(), z, values);
  }
  template <StateVector State>
  const NodeSlopes<State>& node_slopes(const auto&... where) const {
    return nodes_.template slopes<State>(model(), std::ssize(thermal_), where...);
  }

  /// Calls use(L) with the model's matrix at z.
  template <StateVector State>
  void with_poisson(const State& z, auto&& use) const {
    if constexpr (gives_poisson<Vector>) {
      const auto& x = fitted<PoissonState<State>, Model>(z, "poisson");
      use(filled_matrix<PoissonState<State>>([&](auto& matrix) { model().poisson(x, matrix); }));
    } else {
      use(poisson_);
    }
  }
  template <StateVector State>
  void with_friction(const State& z, auto&& use) const {
    if constexpr (has_friction) {
      const auto& x = fitted<FrictionState<State>, Model>(z, "friction");
      use(filled_matrix<FrictionState<State>>([&](auto& matrix) { model().friction(x, matrix); }));
    }
  }

  /// z', with the matrices at z. The gradients are those at a point, or the discrete ones if
  /// `where` is averaging, from, to. Those are not the null vectors of the matrices, and need them
  /// projected.
  template <StateVector State>
  void rate(const State& z, State& result, const auto&... where) const {
    constexpr bool projects = sizeof...(where) > 1;
    auto&& energy_slope = borrow<State>(scratch_, size_);
    auto&& entropy_slope = borrow<State>(scratch_, size_);
    const auto poisson = [&](auto&& use) { with_poisson(z, use); };
    const auto friction = [&](auto&& use) { with_friction(z, use); };
    energy().gradient(where..., energy_slope);
    set_zero(result);
    if constexpr (has_nodes) {
      add_reversible(z, node_slopes<State>(where...), energy_slope, entropy_slope, result);
      Channels<State> channels(thermal_, energy_slope, entropy_slope, result);
      model().channels(z, channels);
    } else if constexpr (has_entropy) {
      entropy().gradient(where..., entropy_slope);
      add_projected<projects>(poisson, energy_slope, entropy_slope, result);
      add_projected<projects>(friction, entropy_slope, energy_slope, result);
    } else {
      poisson([&](const auto& matrix) { add_product(matrix, 1, energy_slope, result); });
      friction([&](const auto& matrix) { add_product(matrix, -1, energy_slope, result); });
    }
  }

 private:
  using Matrix = MatrixFor<Vector, is_small_vector<Vector>>;
  static_assert(
      GeneralProblem<Problem, Vector> ||
          !EquationsFit<Model>::template with<FittingVector<
              EquationsFit<Model>, Vector,
              HasMemberNamed<Model, member::rhs> || HasMemberNamed<Model, member::residual>>>,
      "marcher: energy(y) would run in place of rhs or residual. Write `void rhs(t, y, f) const` "
      "or `void residual(t, y, yp, r) const`, for the type of the initial state");
  static_assert(HasElements<const Model> || !(sums_energy || sums_entropies),
                "marcher: a SumOfElements needs `void elements(auto&& add) const`");
  static_assert(
      !has_nodes || (HasThermal<Model> && !has_friction),
      "marcher: entropies() goes with thermal() and channels(z, add), not with friction(z, M)");

  template <StateVector State>
  decltype(auto) filled_matrix(auto&& fill) const {
    decltype(auto) matrix = borrow<Square<State>>(scratch_, size_, size_);
    set_zero(matrix);
    fill(matrix);
    if (matrix.rows() != size_ || matrix.cols() != size_) {
      refuse({"the model gave a ", matrix.rows(), " x ", matrix.cols(), " matrix for ", size_,
              " unknowns"});
    }
    return matrix;
  }

  /// B L B^T DE, where B adds to a motion the change of each thermal unknown that keeps its
  /// entropy.
  template <StateVector State>
  void add_reversible(const State& z, const NodeSlopes<State>& slopes, const State& energy_slope,
                      State& entropy_slope, State& result) const {
    using Values = typename NodeSlopes<State>::Values;
    const Index nodes = std::ssize(thermal_);
    auto&& own = borrow<Values>(scratch_, nodes);
    auto&& values = borrow<Values>(scratch_, nodes);
    auto&& free = borrow<State>(scratch_, size_);
    slopes.find_own(thermal_, free, own);
    std::fill_n(values.data(), nodes, 1);
    set_zero(entropy_slope);
    slopes.add_pulled(values, entropy_slope);
    for (Index node = 0; node < nodes; ++node)
      values[node] = -energy_slope[thermal_.data()[node]] / own[node];
    assign(free, energy_slope);
    slopes.add_pulled(values, free);
    with_poisson(z, [&](const auto& matrix) { add_product(matrix, 1, free, result); });
    for (const Index unknown : thermal_) result[unknown] = 0;
    slopes.apply(result, values);
    for (Index node = 0; node < nodes; ++node)
      result[thermal_.data()[node]] = -values[node] / own[node];
  }

  /// Adds P A P^T x, where P = I - u null^T / (u . null) and u is the thermal part of `null`.
  /// Projecting along the whole of it would lose the momentum maps.
  template <bool Projected, StateVector State>
  void add_projected(auto&& with_matrix, const State& x, const State& null, State& result) const {
    using Number = ScalarOf<State>;
    auto&& along = borrow<State>(scratch_, size_);
    auto&& argument = borrow<State>(scratch_, size_);
    auto&& product = borrow<State>(scratch_, size_);
    assign(along, null);
    if (!thermal_.empty()) set_zero(along);
    for (const Index unknown : thermal_) along[unknown] = null[unknown];
    const Number square = dot(along, null);
    const bool projects = Projected && square > 0;
    assign(argument, x);
    if (projects) subtract_from(argument, Number(dot(along, x) / square) * rows(null));
    set_zero(product);
    with_matrix([&](const auto& matrix) { add_product(matrix, 1, argument, product); });
    if (projects) subtract_from(product, Number(dot(null, product) / square) * rows(along));
    add_to(result, product);
  }

  Problem problem_;
  Index size_;
  Matrix poisson_ = zero_matrix<Matrix>(size_);
  std::vector<Index> thermal_;
  NodeEntropies<Model, Vector> nodes_;
  Scratch scratch_;
};

}  // namespace marcher::detail
