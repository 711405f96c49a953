// Permeabilities, and data on parts of the boundary, against closed forms.

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include <marcher/marcher.hpp>
#include <marcher/models/edge_elements.hpp>

#include "support/checks.hpp"

namespace {

using namespace marcher::models;
using Eigen::Vector2d;
using std::numbers::pi;
using support::near;

constexpr int right_side = 1;
constexpr int other_sides = 2;
constexpr int diagonal = 3;

/// The unit square, with its nodes numbered and its triangles turned at random.
TriangleMesh square_mesh(int cells, unsigned seed) {
  std::mt19937 random{seed};
  std::vector<int> numbers;
  for (int k = 0; k < (cells + 1) * (cells + 1); ++k) numbers.push_back(k);
  std::ranges::shuffle(numbers, random);
  const auto node = [&](int i, int j) { return numbers[i + (cells + 1) * j]; };
  TriangleMesh mesh{.nodes = std::vector<Vector2d>(numbers.size(), Vector2d{0, 0}),
                    .edges = {{node(0, 0), node(1, 1)}},
                    .curves = {diagonal}};
  for (int i = 0; i <= cells; ++i) {
    for (int j = 0; j <= cells; ++j) mesh.nodes[node(i, j)] = Vector2d(i, j) / cells;
  }
  for (int i = 0; i < cells; ++i) {
    for (int j = 0; j < cells; ++j) {
      for (const int corner : {node(i + 1, j), node(i, j + 1)}) {
        mesh.triangles.push_back({node(i, j), corner, node(i + 1, j + 1)});
        std::ranges::shuffle(mesh.triangles.back(), random);
      }
    }
    mesh.edges.insert(mesh.edges.end(), {{node(cells, i), node(cells, i + 1)},
                                         {node(0, i), node(0, i + 1)},
                                         {node(i, 0), node(i + 1, 0)},
                                         {node(i, cells), node(i + 1, cells)}});
    mesh.curves.insert(mesh.curves.end(), {right_side, other_sides, other_sides, other_sides});
  }
  mesh.regions.resize(mesh.triangles.size());
  return mesh;
}

Vector2d upwards(const Vector2d& /*point*/) { return {0, 1}; }

TEST_CASE("A permeable cylinder in a transverse field has the closed-form field inside") {
  for (const double permeability : {0.5, 10.0, 1000.0}) {
    const EdgeElements model({.mesh = disc_mesh({{1, 8}, {2, 8}}),
                              .materials = {{0, Ohmic{}}, {1, Ohmic{}}},
                              .boundary = {{upwards, [](auto t) { return t; }}},
                              .permeabilities = {{0, permeability}}});
    const auto run = marcher::solve(model, model.start(), {0, 1}, marcher::Bdf{});
    CHECK(model.field(1, run.final_state(), 0).y() ==
          near(2 / (1 + permeability + (1 - permeability) / 4), 0.005));
  }
}

TEST_CASE("A step of E on a permeable wire drives the closed-form current, to second order") {
  // I = pi (1 - sum of 4 exp(-a^2 rho t / mu) / a^2), over the zeros a of J0.
  constexpr double permeability = 5;
  double exact = pi;
  for (const double zero : {2.404825557695773, 5.520078110286311, 8.653727912911013}) {
    exact -= 4 * pi * std::exp(-zero * zero / permeability) / (zero * zero);
  }
  const auto error = [&](int rings) {
    const EdgeElements model({.mesh = disc_mesh({{1, rings}}),
                              .materials = {{0, Ohmic{vacuum_permeability}}},
                              .permeabilities = {{0, permeability}},
                              .electric_boundary = {{vacuum_permeability}}});
    const auto run = marcher::solve(model, model.start(), {0, 1});
    return std::abs(model.current(1, run.final_state(), 0) / exact - 1);
  };
  const double fine = error(12);
  CHECK(fine < 2e-3);
  CHECK(error(6) / fine == near(4, 0.1));
}

TEST_CASE("H on one curve and E on another give the closed form, for any numbering") {
  // With rho = mu0, H = (0, t + x^2 / 2 + x) and J = x + 1.
  const auto profile = [](const Vector2d& p) { return Vector2d{0, p.x() * p.x() / 2 + p.x()}; };
  for (const unsigned seed : {1U, 2U, 3U}) {
    const std::optional<int> curve = seed == 1 ? std::nullopt : std::optional{right_side};
    const EdgeElements model(
        {.mesh = square_mesh(8, seed),
         .materials = {{0, Ohmic{vacuum_permeability}}},
         .boundary = {{profile, 1.0, other_sides},
                      {upwards, [](auto t) { return t; }, other_sides}},
         .electric_boundary = {
             {vacuum_permeability, [](const Vector2d& p) { return p.x() + 1; }, curve}}});
    const auto run = marcher::solve(model, model.start(profile), {0, 2});
    const Eigen::VectorXd density = model.current_density(2, run.final_state());
    double error = 0;
    for (int k = 0; const auto& corners : model.mesh().triangles) {
      double x = 0;
      for (const int corner : corners) x += model.mesh().nodes[corner].x() / 3;
      error = std::max(error, std::abs(density[k++] - x - 1));
    }
    CHECK(error < 1e-5);
  }
}

TEST_CASE("Boundary data and permeabilities that cannot hold are refused by name") {
  const auto refuses = [](EdgeElementsSetup setup, const char* words) {
    setup.mesh = square_mesh(2, 0);
    setup.materials = {{0, Ohmic{}}};
    return support::mentions(support::refusal_of([&] { EdgeElements{setup}; }), words);
  };
  CHECK(refuses({.permeabilities = {{0, 0.0}}}, "permeability of region 0 must be positive"));
  CHECK(refuses({.permeabilities = {{4, 2.0}}}, "region 4, which is empty"));
  CHECK(refuses({.boundary = {{upwards, 1.0, 9}}}, "curve 9 is empty"));
  CHECK(refuses({.electric_boundary = {{1.0, {}, diagonal}}}, "curve 3 is not on the boundary"));
  CHECK(refuses({.boundary = {{upwards, 1.0}}, .electric_boundary = {{1.0}}}, "whole boundary"));
  CHECK(refuses(
      {.boundary = {{upwards, 1.0, right_side}}, .electric_boundary = {{1.0, {}, right_side}}},
      "both H and E are given on curve 1"));
  CHECK(refuses({.electric_boundary = {{1.0, [](const Vector2d&) { return NAN; }}}}, "not finite"));
}

}  // namespace
