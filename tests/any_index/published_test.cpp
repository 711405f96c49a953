// Problems of index 2 to 9 with known solutions. Digits count over all unknowns, multipliers too.

#include "any_index/common.hpp"
#include "problems/andrews.hpp"
#include "problems/caraxis.hpp"
#include "problems/robot_arm.hpp"

namespace any_index_tests {
namespace {

using marcher::any_index;

struct Known {
  VectorXd guess;
  VectorXd start;
  double end_time;
  VectorXd end;
  bool takes_rosenbrock = true;
};

void check_methods(const auto& problem, const Known& known) {
  const auto reaches = [&](const auto& method, double tolerance, double wanted) {
    const Solution run =
        marcher::solve(problem, known.guess, {0, known.end_time}, method, at(tolerance));
    CHECK(digits(result_of(run), known.end) >= wanted);
    CHECK(digits(run.states().front(), known.start) >= 10);
  };
  reaches(marcher::Automatic{}, 1e-8, 7);
  reaches(marcher::Radau{}, 1e-8, 7);
  reaches(marcher::Bdf{}, 1e-6, 2.5);
  if (known.takes_rosenbrock) reaches(marcher::Rosenbrock{}, 1e-6, 4);
}

/// Andrews' mechanism in angles, rates and multipliers, with its mass matrix in the residual.
struct AndrewsResidual {
  void residual(auto /*t*/, const auto& y, const auto& rate, auto& r) const {
    r.head(7) = rate.head(7) - y.segment(7, 7);
    auto balance = r.segment(7, 7);
    auto closure = r.tail(6);
    problems::Andrews::set_inertia(y.head(7), rate.segment(7, 7), balance);
    problems::Andrews::subtract_forces(y.head(7), y.segment(7, 7), balance);
    problems::Andrews::constrain(y.head(7), y.tail(6), balance, closure);
  }
};

/// Each pendulum's length follows the tension in the one before (Nedialkov and Pryce 2005).
struct DrivenPendulums {
  int count;

  void rhs(auto /*t*/, const auto& y, auto& f) const {
    for (int at = 0; at < 5 * count; at += 5) {
      const auto length = 3.4 + (at == 0 ? 0 : 0.1) * y[std::max(at - 1, 0)];
      f.segment(at, 5) << y[at + 2], y[at + 3], -y[at + 4] * y[at], -y[at + 4] * y[at + 1] - 9.8,
          y[at] * y[at] + y[at + 1] * y[at + 1] - length * length;
    }
  }
  [[nodiscard]] VectorXd mass() const { return Pendulum::mass().replicate(count, 1); }
};

/// Ascher and Petzold (1991): stiff, and of index 2.
struct StiffConstraint {
  void rhs(auto t, const auto& y, auto& f) const {
    using std::exp;
    constexpr double a = 1000;
    f << (a - 1 / (2 - t)) * y[0] + (2 - t) * a * y[2] + exp(t) * (3 - t) / (2 - t),
        (1 - a) * y[0] / (t - 2) - y[1] + (a - 1) * y[2] + 2 * exp(t),
        (t + 2) * y[0] + (t * t - 4) * y[1] - (t * t + t - 2) * exp(t);
  }
  static VectorXd mass() { return VectorXd{{1, 1, 0}}; }
};

TEST_CASE("any index: a pendulum through full turns") {
  const VectorXd guess{{0, -1.2, 7, 1, 0}};
  const marcher::Analysis analysis = marcher::analyse(Pendulum{}, guess, 0.0);
  CHECK(analysis.equation_offsets == List{1, 1, 0, 0, 2});
  CHECK(analysis.unknown_offsets == List{2, 2, 1, 1, 0});
  CHECK(analysis.indices == List{1, 1, 2, 2, 3});
  CHECK(analysis.degrees_of_freedom == 2);
  CHECK(support::mentions(analysis.message(), "index 3: unknown 4 (tension)"));
  check_methods(
      any_index(Pendulum{}),
      {guess, VectorXd{{0, -1, 7, 0, 58.81}}, 10,
       VectorXd{{-0.915728346704, 0.401797953009, -1.86291852664, -4.24573417975, 17.5550862429}}});
}

TEST_CASE("any index: the car axle") {
  const VectorXd guess{{0.1, 0.5, 1.2, 0.5, 0, 0, 0, 0, 1, 1}};
  const marcher::Analysis analysis = marcher::analyse(problems::Caraxis{}, guess);
  CHECK(analysis.indices == List{1, 1, 1, 1, 2, 2, 2, 2, 3, 3});
  CHECK(analysis.equation_offsets == List{1, 1, 1, 1, 0, 0, 0, 0, 2, 2});
  CHECK(analysis.unknown_offsets == List{2, 2, 2, 2, 1, 1, 1, 1, 0, 0});
  CHECK(analysis.degrees_of_freedom == 4);
  check_methods(any_index(problems::Caraxis{}, {.pinned = {1, 3, 5, 7}}),
                {guess, problems::Caraxis::start(), 3, problems::Caraxis::whole_reference()});
}

TEST_CASE("any index: Andrews' mechanism, in both forms") {
  using problems::Andrews;
  VectorXd guess = VectorXd::Zero(27);
  guess.head(14) << -0.1, 0, 0.5, 0.2, 0.5, -0.2, 1.2, 1, 0, 1, 1, 1, 1, 1;
  const marcher::Analysis analysis = marcher::analyse(Andrews{}, guess);
  const Eigen::VectorXi declared = Andrews{}.indices();
  CHECK(analysis.indices == List(declared.begin(), declared.end()));
  CHECK(analysis.degrees_of_freedom == 2);
  check_methods(any_index(Andrews{}, {.pinned = {1, 8}}),
                {guess, Andrews::start(), Andrews::end_time, Andrews::whole_reference()});
  const auto shortened = [](const VectorXd& y) {
    return (VectorXd(20) << y.head(14), y.tail(6)).finished();
  };
  check_methods(any_index(AndrewsResidual{}, {.pinned = {1, 8}}),
                {shortened(guess), shortened(Andrews::start()), Andrews::end_time,
                 shortened(Andrews::whole_reference())});
}

TEST_CASE("any index: the robot arm, whose pattern misleads") {
  const VectorXd guess{{0.1, 0, 0.9, 0, 0, 0, 0, 0}};
  const marcher::Analysis analysis = marcher::analyse(problems::RobotArm{}, guess);
  CHECK(analysis.indices == List{1, 3, 1, 2, 4, 2, 5, 5});
  CHECK(analysis.equation_offsets == List{1, 0, 1, 0, 0, 0, 2, 2});
  CHECK(analysis.degrees_of_freedom == 0);
  const double e = std::exp(1.3);
  check_methods(
      any_index(problems::RobotArm{}),
      {guess,
       VectorXd{{0, 0.953750351181, 1, -1, -2.53191687901, 0, -4.27812548645, -0.743752689211}},
       1.3,
       VectorXd{{1 - e, 2.65785332758, e - 1.3, -e, 11.0059814232, e - 1, 21.5070947615,
                 22.1583190769}}});

  // The arm is stretched out at t = 1.544626.
  const auto stops_there = [&](const auto& method, double tolerance) {
    const Solution run =
        marcher::solve(any_index(problems::RobotArm{}), guess, {0, 2}, method, at(tolerance));
    INFO(run.message());
    CHECK(run.stats().steps < 10000);
    CHECK(run.status() == marcher::Status::singular_matrix);
    CHECK(support::mentions(run.message(), "singular point"));
    CHECK(support::mentions(run.message(), "6, 7"));
    CHECK(run.last_time() == support::near(1.544626, 1e-3));
    CHECK(run(1.3)[1] == support::near(2.65785332758, 100 * tolerance));
  };
  stops_there(marcher::Automatic{}, 1e-3);
  stops_there(marcher::Radau{}, 1e-6);
  stops_there(marcher::Bdf{}, 1e-6);
  stops_there(marcher::Rosenbrock{}, 1e-6);
}

TEST_CASE("any index: driven pendulums of index 7 and 9") {
  const VectorXd start{
      {1, -3.24961536185, 0, 0, 2.7548642341,  1, -3.53683480653, 0, 0, 2.50707138233,
       1, -3.51107712948, 0, 0, 2.52481676377, 1, -3.51292220185, 0, 0, 2.52309105976}};
  const VectorXd end{{-0.560758404047, -3.35343853564,  -1.40697577424, 0.235272983629,
                      3.01891279026,   -0.224906319915, -3.69505293453, -1.61902961594,
                      0.158491870382,  2.85749507376,   -0.24746423146, -3.67743264864,
                      -1.59842794172,  0.141940133696,  2.88676049616,  -0.245154844092,
                      -3.68052035743,  -1.59686934404,  0.136170139162, 2.88670097243}};
  for (const int count : {3, 4}) {
    const VectorXd guess = VectorXd{{1, -3, 0, 0, 0}}.replicate(count, 1);
    const marcher::Analysis analysis = marcher::analyse(DrivenPendulums{count}, guess);
    CHECK(analysis.degrees_of_freedom == 2 * count);
    std::vector<int> pinned;
    for (int k = 0; k < count; ++k) {
      pinned.insert(pinned.end(), {5 * k, 5 * k + 2});
      for (int j = 0; j < 5; ++j) {
        CHECK(analysis.indices[5 * k + j] == 1 + j / 2 + 2 * k);
        CHECK(analysis.unknown_offsets[5 * k + j] == 2 - j / 2 + 2 * (count - 1 - k));
      }
    }
    check_methods(any_index(DrivenPendulums{count}, {.pinned = pinned}),
                  {guess, start.head(5 * count), 5, end.head(5 * count)});
  }
}

TEST_CASE("any index: an index beyond the compiled order is refused with the order needed") {
  const VectorXd guess = VectorXd{{1, -3, 0, 0, 0}}.replicate(5, 1);
  CHECK(marcher::analyse(DrivenPendulums{5}, guess).index() == 11);
  CHECK(support::mentions(support::refusal_of([&] {
                            marcher::solve(any_index(DrivenPendulums{5}), guess, {0, 1});
                          }),
                          "any_index<11>"));
  const VectorXd longer = result_of(marcher::solve(
      any_index<11>(DrivenPendulums{5}, {.pinned = {0, 2}}), guess, {0, 5}, at(1e-8)));
  CHECK(longer[4] == support::near(3.01891279026, 1e-7));
}

TEST_CASE("any index: a circuit with a floating capacitor") {
  const VectorXd guess{{1, 1, 0, 1, 0}};
  const marcher::Analysis analysis = marcher::analyse(Circuit{}, guess);
  CHECK(analysis.indices == List{1, 1, 1, 1, 2});
  CHECK(analysis.equation_offsets == List{0, 0, 0, 0, 1});
  CHECK(analysis.degrees_of_freedom == 2);
  check_methods(any_index(Circuit{}, {.pinned = {1, 3}}),
                {guess, VectorXd{{0, 1, 0.5, 1, -5.0 / 6}}, 10,
                 VectorXd{{-0.544021110889, 0.429227572938, 0.508917105391, -0.159379064907,
                           0.585944196869}}});
}

TEST_CASE("any index: a stiff constraint") {
  const double e = std::exp(1.0);
  check_methods(any_index(StiffConstraint{}),
                {VectorXd{{1, 1, 0}}, VectorXd{{1, 1, -0.5}}, 1, VectorXd{{e, e, -e}}, false});
}

}  // namespace
}  // namespace any_index_tests
