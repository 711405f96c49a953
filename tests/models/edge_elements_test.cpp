#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <random>

#include <marcher/marcher.hpp>
#include <marcher/models/ac_loss.hpp>
#include <marcher/models/wire.hpp>

namespace {

using namespace marcher::models;
using doctest::Contains;
using Eigen::Vector2d;
using Eigen::VectorXd;
using std::numbers::pi;

doctest::Approx near(double value, double relative) {
  return doctest::Approx(value).epsilon(relative).scale(0);
}

double bessel_error(const EdgeElementsSetup& setup) {
  const EdgeElements model(setup);
  const auto run = marcher::solve(model, model.start(BesselWire::initial_field), {0, 0.1});
  return BesselWire::l2_error(model, 0.1, run.final_state());
}

EdgeElements copper_wire(int index, int rings = 6) {
  return EdgeElements(RoundWire{.material = Ohmic{1.68e-8},
                                .current = [](auto t) { return t < 1 ? 10 * t * t : 10.0; },
                                .radius = 0.1,
                                .air_radius = 1,
                                .rings = rings,
                                .grading = 1,
                                .index = index}
                          .setup());
}

/// Two triangles that make the unit square.
EdgeElementsSetup square() {
  return {.mesh = {{{0, 0}, {1, 0}, {1, 1}, {0, 1}}, {{0, 1, 2}, {0, 2, 3}}, {0, 7}},
          .materials = {{0, Ohmic{}}, {7, PowerLaw{3, 1, 1}}}};
}

Vector2d centroid(const TriangleMesh& mesh, int triangle) {
  const auto& [a, b, c] = mesh.triangles[triangle];
  return (mesh.nodes[a] + mesh.nodes[b] + mesh.nodes[c]) / 3;
}

/// The mean distance of H from Ampere's field of 10 A, over that field at the copper's surface.
double ampere_error(const EdgeElements& model, const VectorXd& y) {
  const int triangles = static_cast<int>(model.mesh().triangles.size());
  double error = 0;
  for (int k = 0; k < triangles; ++k) {
    const Vector2d point = centroid(model.mesh(), k);
    const double inside = 10 * std::min(point.squaredNorm() / 0.01, 1.0);
    error += (model.field(10, y, k) - inside * RoundWire::field_of_unit_current(point)).norm();
  }
  return error / triangles / 15.9155;
}

}  // namespace

TEST_CASE("A waveform gives its derivatives to dual times of any depth") {
  using Number = marcher::Dual<double>;
  const Waveform cube = [](auto t) { return t * t * t; };
  CHECK(cube(2.0) == 8);
  CHECK(cube.rate(2.0) == 12);
  CHECK(cube.rate(Number::variable(2)).derivative() == 12);
  CHECK(cube(marcher::Dual<Number>::variable(Number::variable(3))).derivative().derivative() == 18);
  CHECK(Waveform(5)(1.0) == 5);
  CHECK(Waveform(5).rate(1.0) == 0);
}

TEST_CASE("Graded disc meshes tile their polygon with counter-clockwise triangles") {
  std::mt19937 random(3);
  const auto grading = [&] { return std::pow(10, static_cast<double>(random() % 21) / 10 - 1); };
  const auto count = [&](int most) { return 1 + static_cast<int>(random() % most); };
  for (int trial = 0; trial < 40; ++trial) {
    const double outer = 1 + grading();
    const auto mesh =
        disc_mesh({{1, count(6), grading()}, {outer, count(6), grading()}}, 5 + count(100));
    double area = 0;
    double least = 1;
    for (const auto& [a, b, c] : mesh.triangles) {
      const Vector2d u = mesh.nodes[b] - mesh.nodes[a];
      const Vector2d v = mesh.nodes[c] - mesh.nodes[a];
      area += (u.x() * v.y() - u.y() * v.x()) / 2;
      least = std::min(least, u.x() * v.y() - u.y() * v.x());
    }
    const double angle = -std::atan2(mesh.nodes.back().y(), mesh.nodes.back().x());
    CHECK(least > 0);
    CHECK(area == near(pi * outer * outer * std::sin(angle) / angle, 1e-12));
  }
}

TEST_CASE("The Bessel problem converges at order 1") {
  double previous = 0;
  for (const auto& [rings, published] : {std::pair{5, 3.76e-2}, {10, 1.89e-2}, {20, 9.44e-3}}) {
    const auto setup = BesselWire{.rings = rings}.setup();
    CHECK(std::ssize(setup.mesh.triangles) == 6 * rings * rings);
    const double error = bessel_error(setup);
    CHECK(error == near(published, 0.01));
    if (previous > 0) CHECK(std::log2(previous / error) == near(1, 0.02));
    previous = error;
  }
}

TEST_CASE("Neither the numbering nor the orientation of triangles changes the answer") {
  const auto plain = BesselWire{}.setup();
  auto shuffled = plain;
  std::mt19937 random(4);
  std::vector<int> number(plain.mesh.nodes.size());
  std::iota(number.begin(), number.end(), 0);
  std::shuffle(number.begin(), number.end(), random);
  for (std::size_t k = 0; k < number.size(); ++k)
    shuffled.mesh.nodes[number[k]] = plain.mesh.nodes[k];
  for (auto& triangle : shuffled.mesh.triangles) {
    for (int& node : triangle) node = number[node];
    std::shuffle(triangle.begin(), triangle.end(), random);
  }
  CHECK(bessel_error(shuffled) == near(bessel_error(plain), 1e-7));
}

TEST_CASE("The hand-written Jacobian is the derivative of the right-hand side") {
  auto setup = square();
  setup.mesh = disc_mesh({{1, 2}, {2, 1}});
  setup.materials.emplace(1, PowerLaw{5, 1, 1});
  setup.boundary = {{RoundWire::field_of_unit_current, Waveform::sine(3, 1)}};
  setup.currents = {{1, 2.0}};
  const EdgeElements model(setup);
  const VectorXd y = 0.1 * VectorXd::LinSpaced(model.unknowns(), 0, 99).array().sin();
  Eigen::SparseMatrix<double> jacobian;
  model.jacobian(0.1, y, jacobian);
  Eigen::VectorX<marcher::Dual<double>> x(y.size());
  auto f = x;
  for (Eigen::Index j = 0; j < y.size(); ++j) {
    for (Eigen::Index i = 0; i < y.size(); ++i) x[i] = y[i];
    x[j].derivative() = 1;
    model.rhs(0.1, x, f);
    double error = 0;
    for (Eigen::Index i = 0; i < y.size(); ++i) {
      error +=
          std::abs(f[i].derivative() - jacobian.coeff(i, j)) / (1 + std::abs(f[i].derivative()));
    }
    CHECK(error < 1e-12);
  }
}

TEST_CASE("Copper in air gives the multiplier, and one field at index 0 and 2") {
  const EdgeElements given = copper_wire(0);
  const EdgeElements constrained = copper_wire(2);
  const marcher::Options<> options{.stops = {1.0}};
  const VectorXd start = constrained.start();
  const auto index0 = marcher::solve(given, given.start(), {0, 10}, options);
  for (const auto& run : {marcher::solve(constrained, start, {0, 10}, options),
                          marcher::solve(constrained, start, {0, 10}, marcher::Bdf{}, options),
                          marcher::solve(marcher::reduce_index(constrained), start, {0, 10},
                                         marcher::Bdf{}, options)}) {
    const VectorXd& y = run.final_state();
    CHECK(constrained.multipliers(y)[0] == near(-1.68e-7 / constrained.area(0), 1e-5));
    CHECK(constrained.multipliers(y)[0] == near(-5.348e-6, 0.01));
    CHECK(ampere_error(constrained, y) == near(ampere_error(given, index0.final_state()), 0.01));
    double disagreement = 0;
    const int triangles = static_cast<int>(given.mesh().triangles.size());
    const VectorXd early = run(0.2);
    const VectorXd early0 = index0(0.2);
    for (int k = 0; k < triangles; ++k) {
      if (given.mesh().regions[k] != 0) continue;
      disagreement = std::max(
          disagreement, (constrained.field(0.2, early, k) - given.field(0.2, early0, k)).norm());
    }
    CHECK(disagreement < 1e-3 * 0.4 * 1.59155);  // of the field at the surface
    CHECK(run.stats().steps < 300);
  }
}

TEST_CASE("Copper in air tends to Ampere's field") {
  const auto error = [](int rings) {
    const EdgeElements model = copper_wire(2, rings);
    const auto run =
        marcher::solve(model, model.start(), {0, 10}, marcher::Bdf{}, {.stops = {1.0}});
    return ampere_error(model, run.final_state());
  };
  const double fine = error(16);
  CHECK(fine < 0.03);
  CHECK(error(8) > 2 * fine);  // order 1 at least; centroids are better than other points
}

TEST_CASE("Index reduction needs no dense matrix for a large mesh") {
  const EdgeElements model = copper_wire(2, 18);
  REQUIRE(model.unknowns() > 3500);
  const auto run = marcher::solve(marcher::reduce_index(model), model.start(), {0, 0.1},
                                  marcher::Bdf{}, {.rtol = 1e-4, .atol = 1e-7});
  CHECK(model.current(0.1, run.final_state(), 0) == near(0.1, 1e-3));
}

TEST_CASE("A superconducting wire loses what the integral formulation gives") {
  const EdgeElements model(
      RoundWire{.current = Waveform::sine(0.6 * 25 * pi, 50), .most_sectors = 48}.setup());
  const auto run = marcher::solve(model, model.start(), {0, 0.04}, marcher::Bdf{});
  CHECK(ac_loss(model, run, 0.02, 0.04, 0) == near(1.495e-4, 0.03));
  CHECK(ac_loss(model, run, 0.02, 0.04, 1) < 1e-9);
}

TEST_CASE("Two regions carry opposite currents to round-off") {
  EdgeElementsSetup setup{
      .mesh = disc_mesh({{1e-3, 3}, {2e-3, 1}, {2.5e-3, 2}, {5e-3, 1}}, 12),
      .materials = {{0, PowerLaw{}}, {1, Ohmic{}}, {2, Ohmic{1e-8}}, {3, Ohmic{}}},
      .currents = {{0, Waveform::sine(200, 50)}, {2, Waveform::sine(-200, 50)}}};
  const EdgeElements model(setup);
  const auto run = marcher::solve(model, model.start(), {0, 0.007}, marcher::Bdf{});
  REQUIRE(run.ok());
  double error = 0;
  for (std::size_t k = 0; k < run.times().size(); ++k) {
    const double t = run.times()[k];
    for (const auto& [region, current] : setup.currents) {
      error = std::max(error, std::abs(model.current(t, run.states()[k], region) - current(t)));
    }
  }
  CHECK(error < 200 * 1e-13);
}

TEST_CASE("Bad meshes and set-ups are refused by name") {
  const auto refusal = [](void (*spoil)(EdgeElementsSetup&), const char* words) {
    auto setup = square();
    spoil(setup);
    CHECK_THROWS_WITH_AS(EdgeElements{setup}, Contains(words), std::invalid_argument);
  };
  refusal([](auto& s) { s.mesh.nodes[3] = {2, 2}; }, "triangle 1 is degenerate");
  refusal([](auto& s) { s.mesh.triangles[1][2] = 4; }, "triangle 1 names node 4");
  refusal([](auto& s) { s.mesh.triangles[0][0] = -1; }, "out of range");
  refusal([](auto& s) { s.mesh.nodes[3] = {2, 0}; }, "triangles 0 and 1 overlap");
  refusal([](auto& s) { s.mesh.nodes[3][0] = NAN; }, "node 3 is not finite");
  refusal([](auto& s) { s.mesh.regions.pop_back(); }, "1 entries in regions");
  refusal([](auto& s) { s.mesh = {}; }, "no triangles");
  refusal([](auto& s) { s.materials.erase(7); }, "region 7 has no material");
  refusal([](auto& s) { s.currents = {{3, 1.0}}; }, "region 3, which is empty");
  refusal([](auto& s) { s.currents = {{7, 1.0}, {7, 2.0}}; }, "more than one");
  refusal([](auto& s) { s.boundary = {{{}, 1.0}}; }, "no profile");
  refusal(
      [](auto& s) {
        s.boundary = {{BesselWire::initial_field, 1.0}};
        s.currents = {{0, 1.0}, {7, 2.0}};
      },
      "leave one region free");
  CHECK_THROWS_WITH(Material(Ohmic{-1}), Contains("resistivity"));
  CHECK_THROWS_WITH(disc_mesh({{2}, {1}}), Contains("radius of a zone"));
  CHECK_THROWS_WITH(disc_mesh({{1, 100000}}), Contains("more than"));
}
