// Starts, jumps and everything else that a run does, under any_index.

#include "any_index/common.hpp"
#include "problems/rigid_chain.hpp"

namespace any_index_tests {
namespace {

using marcher::any_index;
using marcher::Status;
using support::mentions;
using support::near;
using support::refusal_of;

const VectorXd swinging{{0, -1, 7, 0, 58.81}};
const VectorXd after_ten{
    {-0.915728346704, 0.401797953009, -1.86291852664, -4.24573417975, 17.5550862429}};

VectorXd start_from(const VectorXd& guess, const List& pinned = {}) {
  return marcher::consistent_start(any_index(Pendulum{}, {.pinned = pinned}), guess, {0, 1}).state;
}

TEST_CASE("any index: the start is the nearest one that keeps the pins") {
  CHECK(digits(start_from(VectorXd{{0.9, -1.2, 1, 1, 0}}),
               VectorXd{{0.6, -0.8, 1.12, 0.84, 9.808}}) > 12);
  CHECK(digits(start_from(VectorXd{{600, -800, 1, 1, -1e6}}),
               VectorXd{{0.6, -0.8, 1.12, 0.84, 9.808}}) > 11);
  const VectorXd wanted{{0.6, -0.8, 2, 1.5, 14.098}};
  CHECK(digits(start_from(VectorXd{{0.6, -1, 0, 1.5, 0}}, {0, 3}), wanted) > 12);
  CHECK(digits(start_from(VectorXd{{0.5, -1, 2, 1.5, 0}}, {2, 3}), wanted) > 12);
  CHECK(digits(start_from(VectorXd{{0.6, -1, 1, 1, 14.098}}, {0, 4}), wanted) > 12);
  CHECK(digits(start_from(VectorXd{{0.6, -0.8, 2, 0, 0}}, {0, 1, 2}), wanted) > 12);
  CHECK(digits(start_from(wanted, {0, 1, 2, 3, 4}), wanted) > 12);
  CHECK(start_from(VectorXd::Zero(5)).head(2).norm() == near(1, 1e-14));

  // On the ellipse x^2 / 4 + y^2 = 1, the normal at (1.2, 0.8) is (0.3, 0.8).
  for (const double distance : {-0.5, 1.0, 30.0}) {
    const VectorXd guess{{1.2 + 0.3 * distance, 0.8 + 0.8 * distance, 0, 0, 0}};
    CHECK(digits(marcher::consistent_start(any_index(Pendulum{0.5}), guess, {0, 1}).state.head(2),
                 VectorXd{{1.2, 0.8}}) > 10);
  }
  const VectorXd slope = marcher::consistent_start(any_index(Pendulum{}), wanted, {0, 1}).slope;
  CHECK(digits(slope, VectorXd{{2, 1.5, -0.6 * 14.098, 0.8 * 14.098 - 9.81, -3 * 9.81 * 1.5}}) >
        12);
}

TEST_CASE("any index: starts that cannot be had are named") {
  const auto message = [](const VectorXd& guess, const List& pinned, const Options& options = {}) {
    const Solution run =
        marcher::solve(any_index(Pendulum{}, {.pinned = pinned}), guess, {0, 1}, options);
    CHECK(run.status() == Status::inconsistent);
    return run.message();
  };
  CHECK(mentions(message(VectorXd{{0.6, -0.9, 0, 0, 0}}, {0, 1}),
                 "unknowns 0 (x), 1 (y) contradict equation 4 (rod)"));
  CHECK(mentions(message(VectorXd{{1.5, -0.9, 0, 0, 0}}, {0}),
                 "unknown 0 (x) contradicts equation 4 (rod)"));
  CHECK(mentions(
      message(VectorXd{{0, -1, 7, 0, 0}}, {}, {.initialisation = marcher::Initialisation::check}),
      "unknown 4 (tension) would have to be 58.81"));
  CHECK(mentions(refusal_of([&] { start_from(swinging, {5}); }), "pinned names unknown 5"));
  CHECK(mentions(marcher::solve(Pendulum{}, swinging, {0, 1}).message(),
                 "equation 4 (rod) is free of the algebraic unknowns"));
  CHECK(mentions(marcher::solve(Pendulum{}, swinging, {0, 1}).message(), "any_index"));
}

TEST_CASE("any index: at index 1, pins may be algebraic") {
  const Linear model{VectorXd{{1, 0}}.asDiagonal(), Eigen::MatrixXd{{-1, 0}, {2, -1}},
                     VectorXd::Zero(2)};
  const Solution run = marcher::solve(any_index(model, {.pinned = {1}}), VectorXd{{0, 6}}, {0, 1});
  CHECK(digits(result_of(run), VectorXd{{3, 6}} * std::exp(-1)) > 5);
}

TEST_CASE("any index: constraints do not drift, and units do not matter") {
  Options options = at(1e-6);
  double worst = 0;
  options.output = marcher::final_only;
  options.observer = [&](double, const VectorXd& y) {
    const double tension = y.segment(2, 2).squaredNorm() - 9.81 * y[1];
    worst = std::max({worst, std::abs(y.head(2).norm() - 1),
                      std::abs(y.head(2).dot(y.segment(2, 2))) / 7, std::abs(y[4] - tension) / 60});
  };
  CHECK(marcher::solve(any_index(Pendulum{}), swinging, {0, 1000}, options).ok());
  CHECK(worst < 1e-12);

  const Solution metres =
      marcher::solve(any_index(Pendulum{}), swinging, {0, 10}, marcher::Radau{}, at(1e-6));
  const VectorXd units{{1000, 1, 1000, 1, 1}};
  const Solution mixed = marcher::solve(any_index(Pendulum{1e-3}), swinging.cwiseProduct(units),
                                        {0, 10}, marcher::Radau{}, at(1e-6));
  CHECK(digits(result_of(mixed).cwiseQuotient(units), after_ten) > 5);
  CHECK(mixed.stats().steps <= metres.stats().steps * 13 / 10);
}

TEST_CASE("any index: a jump of a source keeps the charges") {
  const Solution run = marcher::solve(any_index(Circuit{2}, {.pinned = {1, 3}}),
                                      VectorXd{{1, 1, 0, 1, 0}}, {0, 3}, {.stops = {2}});
  REQUIRE(run.ok());
  const auto row =
      static_cast<std::size_t>(std::ranges::find(run.times(), 2) - run.times().begin());
  const VectorXd jump = run.states()[row + 1] - run.states()[row];
  CHECK(jump[0] == near(1, 1e-12));
  CHECK(jump[1] == near(1.0 / 3, 1e-12));
  CHECK(jump[2] == near(jump[3], 1e-12));
}

TEST_CASE("any index: events see the user's unknowns, and actions get the impulse") {
  using Event = marcher::Event<>;
  const VectorXd level{{1, 0, 0, 0, 0}};
  Options options = at(1e-9);
  options.events = {Event{.condition = [](double, const VectorXd& y) { return y[0] - 0.6; },
                          .terminal = true,
                          .action = [](double, VectorXd& y) { y.segment(2, 2) << 1, 0; }},
                    Event{.condition = [](double, const VectorXd& y) { return y[4] - 20; }}};
  const Solution run = marcher::solve(any_index(Pendulum{}), level, {0, 5}, options);
  CHECK(digits(result_of(run), VectorXd{{0.6, -0.8, 0.64, 0.48, 0.64 + 0.8 * 9.81}}) > 8);
  REQUIRE(run.events().size() == 2);
  CHECK(run.events()[0].state[1] == near(-20 / (3 * 9.81), 1e-8));

  marcher::Integrator stepped(any_index(Pendulum{}), swinging, {0, 10}, at(1e-8));
  REQUIRE(stepped.advance_to(1));
  auto copy = stepped;
  const VectorXd before = stepped.state();
  REQUIRE(stepped.modify([](VectorXd&, Pendulum& pendulum) { pendulum.length = 2; }));
  CHECK(digits(stepped.state().head(4),
               (VectorXd(4) << 2 * before.head(2), before.segment(2, 2)).finished()) > 12);
  REQUIRE(copy.advance_to(10));
  CHECK(copy.state().size() == 5);
  CHECK(digits(copy.state(), after_ten) > 7);
}

/// Two shafts, of inertias 1 and 3, with the torque between them.
struct Clutch {
  bool is_locked = false;
  void rhs(double /*t*/, const auto& y, auto& f) const {
    f << 4 - y[2], y[2], is_locked ? y[0] - y[1] : y[2];
  }
  static Eigen::Vector3d mass() { return {1, 3, 0}; }
};

TEST_CASE("any index: an action may change the index, at a fixed size too") {
  const auto toggle = [](double, Eigen::Vector3d&, Clutch& clutch) {
    clutch.is_locked = !clutch.is_locked;
  };
  const auto run =
      marcher::solve(any_index(Clutch{}), Eigen::Vector3d::Zero(), {0, 3}, marcher::Rosenbrock{},
                     {.events = {{.action = toggle, .times = {1, 2}}}});
  REQUIRE_MESSAGE(run.ok(), run.message());
  CHECK(digits(run(0.5), VectorXd{{2, 0, 0}}) > 12);
  CHECK(digits(run(1.5), VectorXd{{1.5, 1.5, 3}}) > 12);
  CHECK(digits(run(3), VectorXd{{6, 2, 0}}) > 12);
}

TEST_CASE("any index: backwards, at fixed steps, and with an explicit method") {
  const auto problem = any_index(Pendulum{});
  CHECK(digits(result_of(marcher::solve(problem, after_ten, {10, 0}, at(1e-9))), swinging) > 6);
  const VectorXd exact = result_of(marcher::solve(problem, swinging, {0, 1}, at(1e-13)));
  const auto order = [&](const auto& method) {
    const auto error = [&](double step) {
      return digits(
          result_of(marcher::solve(problem, swinging, {0, 1}, method, {.fixed_step = step})),
          exact);
    };
    return (error(0.00125) - error(0.0025)) / std::log10(2);
  };
  CHECK(order(marcher::Radau{}) == near(5, 0.04));
  CHECK(order(marcher::Rk4{}) == near(4, 0.04));
  const Solution sampled = marcher::solve(problem, swinging, {0, 2}, marcher::Rosenbrock{},
                                          {.rtol = 1e-9, .output = {1.0}});
  CHECK(digits(sampled.states().at(0), exact) > 7);
}

TEST_CASE("any index: a model of plain doubles has its indices declared, up to 3") {
  struct Plain {
    void rhs(double t, const VectorXd& y, VectorXd& f) const {
      f.head(y.size() - 1) = y.tail(y.size() - 1);
      f[y.size() - 1] = y[0] - std::sin(t);
    }
    [[nodiscard]] VectorXd mass() const {
      return VectorXd::LinSpaced(size, size - 1, 0).cwiseMin(1);
    }
    int size;
  };
  const VectorXd start{{0, 1, 0}};
  CHECK(marcher::analyse(Plain{3}, start).indices == List{1, 2, 3});
  const Solution run = marcher::solve(any_index(Plain{3}), start, {0, 1});
  CHECK(result_of(run)[1] == near(std::cos(1.0), 1e-4));
  CHECK(mentions(run.notices().at(0), "only declared its indices"));
  CHECK(mentions(refusal_of([&] {
                   marcher::solve(any_index(Plain{3}), start, {0, 1}, marcher::Bdf{});
                 }),
                 "index 3"));
  CHECK(mentions(refusal_of([] {
                   marcher::solve(any_index(Plain{4}), VectorXd::Zero(4), {0, 1});
                 }),
                 "index 4"));
}

TEST_CASE("any index: a plain time is refused where it would be differentiated") {
  const auto from = [](double onset) {
    return any_index([onset](double t, const auto& y, const auto& rate, auto& r) {
      r << rate[0] - y[1], y[0] - std::pow(std::max(t - onset, 0.0), 3);
    });
  };
  CHECK(mentions(refusal_of([&] {
                   marcher::solve(from(0), VectorXd::Zero(2), {0, 1});
                 }),
                 "equation 1 depends on time"));
  const Solution late = marcher::solve(from(0.999), VectorXd::Zero(2), {0, 1});
  CHECK(late.status() == Status::unsuitable_problem);
  CHECK(mentions(late.message(), "`auto t`"));
}

TEST_CASE("any index: a chain of 1,000 links takes the steps of a short one") {
  const auto steps = [](int links) {
    const problems::RigidChain chain{links};
    CHECK(marcher::analyse(chain, chain.guess()).degrees_of_freedom == 2 * links);
    const Solution run =
        marcher::solve(any_index(chain), chain.guess(), {0, 2}, marcher::Radau{}, at(1e-8));
    CHECK(digits(run.states().at(0), chain.exact(0)) > 10);
    CHECK(digits(result_of(run), chain.exact(2)) > 7);

    return run.stats().steps;
  };
  CHECK(steps(1000) <= steps(100) * 13 / 10);
}

}  // namespace
}  // namespace any_index_tests
