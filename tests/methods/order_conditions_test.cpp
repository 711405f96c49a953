#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <string>
#include <vector>

#include <doctest/doctest.h>
#include <boost/multiprecision/cpp_bin_float.hpp>

#include <marcher/methods/coefficient.hpp>
#include <marcher/methods/rosenbrock/tableaus.hpp>
#include <marcher/methods/runge_kutta/dormand_prince8.hpp>
#include <marcher/methods/runge_kutta/explicit_tableaus.hpp>
#include <marcher/methods/runge_kutta/implicit_tableaus.hpp>
#include <marcher/methods/runge_kutta/order_conditions.hpp>

namespace {

using boost::multiprecision::cpp_bin_float_50;
using marcher::Coefficient;
using marcher::order_of;
using marcher::Tableau;
using marcher::detail::OrderConditions;
using marcher::detail::read_row;
using marcher::detail::RosenbrockTableau;
using std::abs;
using namespace marcher::tableaus;

template <class Real>
concept Number = std::constructible_from<Real, long double>;

template <Number Real>
using Vector = std::vector<Real>;

/// Rounding in the type, or in the 50 digits given. The factor allows for the cancellation in the
/// dense weights of DOP853, whose rows have entries above 500.
template <Number Real>
Real precision() {
  return std::max<Real>(64 * std::numeric_limits<Real>::epsilon(), Real(1e-49L));
}

template <Number Real, std::size_t Size>
Vector<Real> read(const Coefficient (&row)[Size]) {
  Vector<Real> values;
  for (const Coefficient& entry : row) values.push_back(entry.as<Real>());
  return values;
}

template <Number Real>
Real dot(const Vector<Real>& left, const Vector<Real>& right) {
  return std::inner_product(left.begin(), left.end(), right.begin(), Real(0));
}

/// The weights of the dense output at the fraction s of a first-same-as-last step.
template <Number Real, int Stages>
Vector<Real> dense_weights(const Tableau<Stages>& tableau, const Real& s) {
  const Real rest = 1 - s;
  Vector<Real> weights = read<Real>(tableau.b);
  for (int i = 0; i < Stages; ++i) {
    const auto row = [&](int index) { return tableau.dense[index][i].template as<Real>(); };
    weights[i] *= s * s * (3 - 2 * s);
    weights[i] += s * s * rest * rest * (row(0) + s * (row(1) + rest * (row(2) + s * row(3))));
  }
  weights[0] += s * rest * rest;
  weights[tableau.result_stage()] -= s * s * rest;
  return weights;
}

template <Number Real, int Stages>
void check_orders(const Tableau<Stages>& tableau, int dense_order = 0) {
  INFO(std::string(tableau.name));
  const OrderConditions<Real> conditions(tableau, precision<Real>(),
                                         std::max(tableau.order, tableau.embedded_order) + 1);
  CHECK(conditions.order(read<Real>(tableau.b)) == tableau.order);
  CHECK(conditions.order(read<Real>(tableau.embedded)) == tableau.embedded_order);
  CHECK(conditions.order(read<Real>(tableau.coarse)) == tableau.coarse_order);
  CHECK(order_of(tableau) == tableau.order);
  if (dense_order == 0) return;
  // A residual is a polynomial in s of degree 7 at most, and vanishes at s = 0.
  for (int point = 1; point <= 7; ++point) {
    const Real s = Real(2 * point - 1) / 16;
    CHECK(conditions.order(dense_weights(tableau, s), s) == dense_order);
  }
}

/// The stability function R(z) = 1 + z b (I - z a)^-1 1.
template <int Stages>
double stability(const Tableau<Stages>& tableau, double z) {
  using Real = cpp_bin_float_50;
  Vector<Real> stages(Stages);
  for (int i = 0; i < Stages; ++i) {
    const Vector<Real> row = read<Real>(tableau.a[i]);
    stages[i] = (1 + Real(z) * dot(row, stages)) / (1 - Real(z) * row[i]);
  }
  return static_cast<double>(1 + Real(z) * dot(read<Real>(tableau.b), stages));
}

/// The order conditions of a Rosenbrock method for index-1 systems (Hairer and Wanner 1996, VI.4).
/// Differential trees include those of ordinary equations. An algebraic vertex has at least two
/// branches and does not count towards the order.
template <Number Real>
class RosenbrockConditions {
 public:
  struct Tree {
    int order;
    int density;
    bool algebraic;
    Vector<Real> increments;  // its coefficient in each u_i
    Vector<Real> values;      // its coefficient in each Y_i
  };

  template <int Stages, int DenseRows>
  explicit RosenbrockConditions(const RosenbrockTableau<Stages, DenseRows>& tableau)
      : gamma_(tableau.gamma.template as<Real>()) {
    for (const auto& row : tableau.a) a_.push_back(read<Real>(row));
    for (const auto& row : tableau.c) c_.push_back(read<Real>(row));
    add_tree(1, 1, false, Vector<Real>(Stages, Real(1)));
    for (int order = 2; order <= tableau.order + 1; ++order) {
      add_differential_trees(order);
      add_algebraic_trees(order);
    }
  }

  /// The term h f. Its values are the nodes, and its increments are d.
  [[nodiscard]] const Tree& single_vertex() const { return trees_.front(); }

  /// The order of the local error, less one, of y + sum_i weights_i u_i at the fraction s.
  [[nodiscard]] int order(const Vector<Real>& weights, const Real& s, bool algebraic) const {
    for (const Tree& tree : trees_) {
      if (tree.algebraic != algebraic) continue;
      Real exact = Real(1) / tree.density;
      for (int power = 0; power < tree.order; ++power) exact *= s;
      if (!is_rounding(dot(weights, tree.increments) - exact)) return tree.order - 1;
    }
    return trees_.back().order;
  }

  /// Entries reach 165, which amplifies their rounding.
  static bool is_rounding(const Real& residual) { return abs(residual) < 1000 * precision<Real>(); }

 private:
  /// The branches of one vertex, with the product of their values.
  struct Forest {
    int order;
    int density;
    std::size_t last_tree;
    bool single;
    Vector<Real> product;
  };

  void add_differential_trees(int order) {
    for (std::size_t index = 0, count = forests_.size(); index < count; ++index) {
      const Forest forest = forests_[index];
      if (forest.order != order - 1) continue;
      Vector<Real> source = forest.product;
      if (forest.single) {  // the Jacobian acts on a lone branch
        const Vector<Real>& increments = trees_[forest.last_tree].increments;
        for (std::size_t i = 0; i < source.size(); ++i) source[i] += increments[i];
      }
      add_tree(order, order * forest.density, false, source);
    }
  }

  void add_algebraic_trees(int order) {
    for (std::size_t index = 0, count = forests_.size(); index < count; ++index) {
      for (std::size_t branch = forests_[index].last_tree; branch < trees_.size(); ++branch) {
        if (forests_[index].order + trees_[branch].order != order) continue;
        Forest forest{order, forests_[index].density * trees_[branch].density, branch, false,
                      forests_[index].product};
        for (std::size_t i = 0; i < a_.size(); ++i) forest.product[i] *= trees_[branch].values[i];
        forests_.push_back(forest);
        add_tree(order, forest.density, true, forest.product);
      }
    }
  }

  /// Solves (I / gamma - c) u = source, or (I + a) u = source at an algebraic root.
  void add_tree(int order, int density, bool algebraic, const Vector<Real>& source) {
    Vector<Real> increments(source.size());
    Vector<Real> values(source.size());
    for (std::size_t i = 0; i < source.size(); ++i) {
      values[i] = dot(a_[i], increments);
      increments[i] =
          algebraic ? source[i] - values[i] : gamma_ * (source[i] + dot(c_[i], increments));
    }
    forests_.push_back({order, density, trees_.size(), true, values});
    trees_.push_back({order, density, algebraic, increments, values});
  }

  Real gamma_;
  std::vector<Vector<Real>> a_;
  std::vector<Vector<Real>> c_;
  std::vector<Tree> trees_;
  std::vector<Forest> forests_;
};

template <Number Real, int Stages, int DenseRows>
void check_orders(const RosenbrockTableau<Stages, DenseRows>& tableau) {
  INFO(std::string(tableau.name));
  const RosenbrockConditions<Real> conditions(tableau);
  const int order = tableau.order;
  for (int i = 0; i < Stages; ++i) {
    const auto& slope = conditions.single_vertex();
    CHECK(conditions.is_rounding(slope.values[i] - tableau.nodes[i].template as<Real>()));
    CHECK(conditions.is_rounding(slope.increments[i] - tableau.d[i].template as<Real>()));
  }

  // Algebraic errors do not accumulate, so one local order less is enough for them.
  const Vector<Real> embedded = read<Real>(tableau.a[Stages - 1]);
  Vector<Real> result = embedded;
  result.back() = 1;
  CHECK(conditions.order(result, 1, false) == order);
  CHECK(conditions.order(result, 1, true) >= order - 1);
  CHECK(conditions.order(embedded, 1, false) == order - 1);
  CHECK(conditions.order(embedded, 1, true) >= order - 2);

  for (int point = 1; point <= 4; ++point) {
    const Real s = Real(2 * point - 1) / 8;
    Vector<Real> weights(Stages);
    for (int i = 0; i < Stages; ++i) {
      for (int row = DenseRows - 1; row >= 0; --row) {
        weights[i] = tableau.dense[row][i].template as<Real>() + s * weights[i];
      }
      weights[i] = s * (result[i] + (1 - s) * weights[i]);
    }
    CHECK(conditions.order(weights, s, false) == order - 1);
    CHECK(conditions.order(weights, s, true) >= order - 2);
  }
}

template <int Stages>
Tableau<Stages> rounded_to_double(Tableau<Stages> tableau) {
  for (auto& row : tableau.a) {
    for (Coefficient& entry : row) entry = entry.as<double>();
  }
  for (Coefficient& entry : tableau.b) entry = entry.as<double>();
  return tableau;
}

}  // namespace

TYPE_TO_STRING(cpp_bin_float_50);

TEST_CASE("rooted trees are counted as by Cayley") {
  std::array<int, 10> counts{};
  for (const auto& tree : marcher::detail::rooted_trees(10)) ++counts[tree.order - 1];
  CHECK(counts == std::array{1, 1, 2, 4, 9, 20, 48, 115, 286, 719});
}

TEST_CASE_TEMPLATE("explicit tableaus have exactly their orders", Real, long double,
                   cpp_bin_float_50) {
  check_orders<Real>(euler);
  check_orders<Real>(midpoint);
  check_orders<Real>(rk3);
  check_orders<Real>(rk4);
  check_orders<Real>(bogacki_shampine3, 3);
  check_orders<Real>(dormand_prince5, 4);
  check_orders<Real>(tsitouras5, 4);
  check_orders<Real>(dormand_prince8, 7);
}

TEST_CASE_TEMPLATE("implicit tableaus have exactly their orders", Real, long double,
                   cpp_bin_float_50) {
  check_orders<Real>(backward_euler);
  check_orders<Real>(implicit_midpoint);
  check_orders<Real>(dirk2);
  check_orders<Real>(dirk3);
  check_orders<Real>(lsdirk2);
  check_orders<Real>(lsdirk3);
  check_orders<Real>(tr_bdf2);
  check_orders<Real>(esdirk4);
}

TEST_CASE_TEMPLATE("Rosenbrock tableaus have exactly their orders", Real, long double,
                   cpp_bin_float_50) {
  check_orders<Real>(marcher::detail::rodas4);
  check_orders<Real>(marcher::detail::rodas5p);
}

TEST_CASE("explicit tableaus know their structure") {
  const auto check = [](const auto& tableau, bool reuses_last, int step_stages, int dense_rows) {
    INFO(std::string(tableau.name));
    CHECK(tableau.is_explicit());
    CHECK_FALSE(tableau.is_stiffly_accurate());
    CHECK(tableau.is_first_same_as_last() == reuses_last);
    CHECK(tableau.step_stages() == step_stages);
    CHECK(tableau.dense_rows() == dense_rows);
  };
  check(euler, false, 1, 0);
  check(midpoint, false, 2, 0);
  check(rk3, false, 3, 0);
  check(rk4, false, 4, 0);
  check(bogacki_shampine3, true, 4, 0);
  check(dormand_prince5, true, 7, 1);
  check(tsitouras5, true, 7, 1);
  check(dormand_prince8, true, 12, 4);
  static_assert(dormand_prince8.result_stage() == 12);
}

TEST_CASE("implicit tableaus know their structure and damp stiff modes as documented") {
  const auto check = [](const auto& tableau, bool stiffly_accurate, bool reuses_last,
                        double at_infinity) {
    INFO(std::string(tableau.name));
    CHECK_FALSE(tableau.is_explicit());
    CHECK(tableau.is_lower_triangular());
    CHECK(tableau.is_stiffly_accurate() == stiffly_accurate);
    CHECK(tableau.is_first_same_as_last() == reuses_last);
    CHECK(abs(stability(tableau, -1e20) - at_infinity) < 1e-12);
  };
  check(backward_euler, true, false, 0);
  check(implicit_midpoint, false, false, -1);
  check(dirk2, false, false, 1 - std::sqrt(3.0));
  check(dirk3, false, false, -0.630414938192);
  check(lsdirk2, true, false, 0);
  check(lsdirk3, true, false, 0);
  check(tr_bdf2, true, true, 0);
  check(esdirk4, true, true, 0);
}

TEST_CASE("order_of accepts coefficients given as doubles") {
  CHECK(order_of(rounded_to_double(dirk3)) == 4);
  CHECK(order_of(rounded_to_double(tsitouras5)) == 5);
  CHECK(order_of(rounded_to_double(dormand_prince8)) == 8);
}

TEST_CASE("order_of reads a full matrix and ignores the declared order") {
  const double offset = std::sqrt(3.0) / 6;
  const Tableau<2> gauss{
      .a = {{0.25, 0.25 - offset}, {0.25 + offset, 0.25}}, .b = {0.5, 0.5}, .order = 1};
  CHECK(order_of(gauss) == 4);
}

TEST_CASE("a spoiled tableau is caught") {
  SUBCASE("weights that do not sum to one") {
    auto spoiled = rk4;
    spoiled.b[0] = "0.1666666667";
    CHECK(order_of(spoiled) == 0);
  }
  SUBCASE("a wrong row with the right node") {
    auto spoiled = rk4;
    spoiled.a[3][1] = "1/2";
    spoiled.a[3][2] = "1/2";
    CHECK(order_of(spoiled) == 3);
  }
  SUBCASE("a wrong tenth digit") {
    auto spoiled = dormand_prince8;
    spoiled.a[8][5] = spoiled.a[8][5].as<double>() + 1e-8;
    CHECK(order_of(spoiled) == 1);
  }
  SUBCASE("not a number") {
    auto spoiled = rk4;
    spoiled.a[1][0] = std::numeric_limits<double>::quiet_NaN();
    CHECK(order_of(spoiled) < 4);
  }
  SUBCASE("doubles in a multiprecision run") {
    using Real = cpp_bin_float_50;
    const auto spoiled = rounded_to_double(tsitouras5);
    const OrderConditions<Real> conditions(spoiled, precision<Real>(), 5);
    CHECK(conditions.order(read_row<Real>(spoiled.b)) == 0);
  }
  SUBCASE("a wrong sign in a Rosenbrock tableau") {
    auto spoiled = marcher::detail::rodas4;
    spoiled.c[3][0] = -spoiled.c[3][0].as<long double>();
    const RosenbrockConditions<long double> conditions(spoiled);
    CHECK(conditions.order(read<long double>(spoiled.a[5]), 1, false) < 3);
  }
}

TEST_CASE("coefficients are read in the precision of the run") {
  static_assert(Coefficient().as<double>() == 0);
  static_assert(Coefficient(0).as<double>() == 0);
  static_assert(Coefficient(0.1).as<double>() == 0.1);
  static_assert(Coefficient("-0.25").as<float>() == -0.25F);
  static_assert(Coefficient("12").as<double>() == 12);
  static_assert(Coefficient("-1/3").as<long double>() == -1.0L / 3);
  static_assert(Coefficient("1.5/0.5").as<double>() == 3);

  using Real = cpp_bin_float_50;
  constexpr Coefficient root = "1.4142135623730950488016887242096980785696718753769";
  CHECK(root.as<double>() == std::sqrt(2.0));
  CHECK(abs(root.as<long double>() - std::sqrt(2.0L)) <
        4 * std::numeric_limits<long double>::epsilon());
  CHECK(static_cast<double>(abs(root.as<Real>() * root.as<Real>() - 2)) < 3e-49);
  CHECK(static_cast<double>(abs(3 * Coefficient("1/3").as<Real>() - 1)) < 1e-49);
}

TEST_CASE("malformed coefficients are refused") {
  for (const char* text : {"1e-3", "1.2.3", "1/2/3", "1 / 2", "--1", "half"}) {
    INFO(std::string(text));
    CHECK_THROWS_AS(static_cast<void>(Coefficient(text).as<double>()), std::invalid_argument);
  }
}
