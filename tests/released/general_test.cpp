// The programs of the manual of release 0.1: the general forms and the adapters.
// Every later release must run them as they stand, so this file is never edited.

#include <iostream>
#include <utility>

#include <doctest/doctest.h>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>

#include <marcher/interop/odeint.hpp>
#include <marcher/io/csv.hpp>
#include <marcher/io/progress.hpp>
#include <marcher/io/vtk.hpp>
#include <marcher/marcher.hpp>
#include <marcher/problem/krylov.hpp>

namespace {
namespace readme_page {
struct Robertson {  // M y' = f(t, y); the last row is algebraic
  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
    f[1] = 0.04 * y[0] - 1e4 * y[1] * y[2] - 3e7 * y[1] * y[1];
    f[2] = y[0] + y[1] + y[2] - 1.0;
  }
  Eigen::Matrix3d mass() const { return Eigen::Vector3d{1, 1, 0}.asDiagonal(); }
};
void program() {
  const auto run =
      marcher::solve(Robertson{}, Eigen::Vector3d{1, 0, 0}, {0.0, 1e11}, {.atol = 1e-14});
  if (!run.ok()) std::cerr << run.message() << '\n';
  std::cout << run(40.0).transpose() << '\n';  // 0.715827 9.18554e-06 0.284164
}

TEST_CASE("0.1: README.md") {
  program();
  CHECK(marcher::solve(Robertson{}, Eigen::Vector3d{1, 0, 0}, {0.0, 40.0}).final_state()[0] ==
        doctest::Approx(0.715827));
}
}  // namespace readme_page

namespace tutorial_page {
template <class Parameter>
struct VanDerPol {
  Parameter mu;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    f[0] = y[1];
    f[1] = mu * (1 - y[0] * y[0]) * y[1] - y[0];
  }
};

TEST_CASE("0.1: tutorial.md") {
  const Eigen::Vector2d start{2, 0};
  const auto run = marcher::solve(VanDerPol<double>{100}, start, {0.0, 400.0});
  if (!run.ok()) std::cerr << run.message() << '\n';
  std::cout << run(40.0).transpose() << '\n' << run.stats() << '\n';
  CHECK(run(40.0)[0] == doctest::Approx(1.6967).epsilon(1e-2));
  const marcher::Event<Eigen::Vector2d> crossing{
      .condition = [](double, const Eigen::Vector2d& y) { return y[0]; },
      .direction = marcher::Direction::falling};
  const auto timed =
      marcher::solve(VanDerPol<double>{100}, start, {0.0, 400.0}, marcher::Rosenbrock{},
                     {.rtol = 1e-9, .output = marcher::final_only, .events = {crossing}});
  const double period = timed.events()[1].time - timed.events()[0].time;  // 162.837
  CHECK(period == doctest::Approx(162.837).epsilon(1e-5));
  std::vector<marcher::Member<Eigen::Vector2d>> members;
  for (int mu = 1; mu <= 100; ++mu) members.push_back({start, 1.0 * mu});

  const auto make = [](auto mu) { return VanDerPol<decltype(mu)>{mu}; };
  const auto runs = marcher::solve_ensemble(marcher::with_lanes(make), members, {0.0, 400.0},
                                            marcher::Rosenbrock{});
  CHECK(runs.back().final_state().isApprox(timed.final_state(), 1e-4));
}
}  // namespace tutorial_page

namespace ensembles_page {
TEST_CASE("0.1: ensembles.md") {
  const auto drag = [](auto /*t*/, const auto& y, auto& f) {
    f[0] = y[1];
    f[1] = -10 + marcher::select(y[1] < 0, 0.1, -0.1) * y[1] * y[1];
  };
  const std::vector<Eigen::Vector2d> throws{{0, 5}, {0, 10}, {0, 20}};
  const auto runs = marcher::solve_ensemble(marcher::with_lanes(drag), throws, {0.0, 20.0},
                                            marcher::Tsitouras5{});
  CHECK((runs[2].stats().lanes > 1 && runs[2].final_state()[1] == doctest::Approx(-10)));
}
}  // namespace ensembles_page

namespace extending_page {
inline constexpr marcher::Tableau<3> ralston{
    .a = {{}, {"1/2"}, {0, "3/4"}}, .b = {"2/9", "1/3", "4/9"}, .order = 3};
struct Jacobi {  // exact for equations that are not coupled
  Eigen::VectorXd diagonal;

  bool factor(const Eigen::SparseMatrix<double>& matrix) {
    diagonal = matrix.diagonal();
    return (diagonal.array() != 0).all();
  }
  void solve(Eigen::VectorXd& x) const { x.array() /= diagonal.array(); }
};
struct Cooling {
  void rhs(auto /*t*/, const auto& y, auto& f) const { f = -y.cwiseProduct(y); }
  Jacobi linear_solver() const { return {}; }
};

TEST_CASE("0.1: extending.md") {
  const auto cooling = [](auto /*t*/, const auto& y, auto& f) { f[0] = -y[0] * y[0]; };
  const Eigen::Vector<double, 1> start{1.0};
  const auto run = marcher::solve(cooling, start, {0.0, 1.0}, marcher::RungeKutta<ralston>{});
  CHECK((marcher::order_of(ralston) == 3 && run.final_state()[0] == doctest::Approx(0.5)));

  const auto own =
      marcher::solve(Cooling{}, Eigen::VectorXd::Ones(100), {0.0, 1.0}, marcher::Rosenbrock{});
  CHECK((own.stats().linear_solver == "custom" && own.final_state()[99] == doctest::Approx(0.5)));
}
}  // namespace extending_page

namespace odeint_page {
TEST_CASE("0.1: odeint.md") {
  using State = std::array<double, 2>;
  const auto system = [](const State& x, State& dxdt, double /*t*/) {
    dxdt = {x[1], -x[0] - 1000 * x[1]};
  };

  const auto run = marcher::solve(marcher::from_odeint(system), State{1, 0}, {0.0, 1000.0});
  State x{1, 0};
  const marcher::OdeintDenseStepper<State, marcher::Radau> stepper{{.rtol = 1e-8, .atol = 1e-10}};
  boost::numeric::odeint::integrate_const(stepper, system, x, 0.0, 1000.0, 100.0);
  CHECK((x[0] == doctest::Approx(std::exp(-1.0)) && x[0] == doctest::Approx(run.final_state()[0])));
}
}  // namespace odeint_page

namespace output_page {
TEST_CASE("0.1: output.md") {
  const auto spring = [](auto, const auto& y, auto& f) { f << y[1], -y[0]; };
  const auto bob = [](const Eigen::Vector2d& y) {
    marcher::VtkMesh mesh{.points = Eigen::RowVector2d{-2.0, y[0]}};  // a column for each point
    mesh.join_points();                                               // or fill lines and triangles
    mesh.point_data.push_back({"velocity", Eigen::Vector2d{0.0, y[1]}});
    return mesh;
  };

  const auto observers = [write = marcher::CsvWriter{"spring.csv", {"t", "x", "v, in m/s"}},
                          draw = marcher::VtkSeries{"spring.pvd"}.observer(bob),
                          show = marcher::ProgressBar{0.0, 1.0}](double t,
                                                                 const Eigen::Vector2d& y) {
    write(t, y);
    draw(t, y);
    show(t, y);
  };
  marcher::solve(spring, Eigen::Vector2d{1, 0}, {0.0, 1.0}, marcher::Tsitouras5{},
                 {.observer = observers});
  CHECK(std::filesystem::exists("spring_0002.vtu"));
}
}  // namespace output_page

namespace sparse_solvers_page {
struct Decay {
  struct Preconditioner {
    Eigen::ArrayXd diagonal;
    void prepare(double /*t*/, const Eigen::VectorXd& y, double alpha) {
      diagonal = alpha + 2 * y.array();
    }
    void solve(Eigen::VectorXd& x) const { x.array() /= diagonal; }
  };

  void rhs(auto /*t*/, const auto& y, auto& f) const { f = -y.cwiseProduct(y); }
  auto linear_solver() const { return marcher::matrix_free(Preconditioner{}); }
};

TEST_CASE("0.1: sparse-solvers.md") {
  const auto run =
      marcher::solve(Decay{}, Eigen::VectorXd::LinSpaced(100, 0, 1), {0.0, 1.0}, marcher::Rodas4{});
  CHECK((run.final_state()[99] == doctest::Approx(0.5) && run.stats().linear_solver == "gmres"));
}
}  // namespace sparse_solvers_page
}  // namespace
