// Where there is no gradient, or none that can be trusted.

#include "gradients/common.hpp"

namespace gradient_tests {
namespace {

using marcher::loss_gradient;
using marcher::sensitivities;

enum class Case : std::uint8_t {
  grazing,
  by_bool,
  together,
  schedules,
  keeps_time,
  root,
  blows_up,
  melts,
  one_way,
  timed,
  doses,
  stiff,
  moving_mass
};

/// One parameter p, and a start at (0, 2).
template <class Parameters>
struct Trap {
  using Number = typename Parameters::Scalar;
  Parameters p;
  Case kind;
  double since = 0;

  void rhs(auto t, const auto& y, auto& f) const {
    using std::sqrt;
    f << y[1], -p[0] + 0 * y[0] + since;
    if (kind == Case::root) f[1] += 1e-300 * sqrt(y[0] * 0 + p[0] - 2);
    if (kind == Case::blows_up) f[1] = p[0] * y[1] * y[1];
    if (kind == Case::melts || kind == Case::one_way) f << (y[0] < 1 ? p[0] : 0.5), 0;
    if (kind == Case::timed) f << (t < p[0] ? 3 : 0) - y[0], 0;
    if (kind == Case::doses) f << -p[0] * y[0], 0;
    if (kind == Case::stiff) f << 1e9 * (y[1] * y[1] - 4 - y[0]), p[0] * y[1];
    if (kind == Case::moving_mass) f << -y[0], -y[1];
  }
  [[nodiscard]] Eigen::Matrix2<Number> mass() const {
    return kind == Case::moving_mass ? Eigen::Matrix2<Number>{{1, p[0]}, {0, 0}}
                                     : Eigen::Matrix2<Number>::Identity();
  }
  [[nodiscard]] EventsFor<Parameters> events() const {
    const auto half = [](double, const auto& y) { return y[0] - 0.75; };
    const auto kick = [](double, auto& y) { y[1] += 1; };
    switch (kind) {
      case Case::grazing:
        return {
            {.condition = [](double, const auto& y) { return y[0] - (1 - 1e-9); }, .action = kick}};
      case Case::by_bool:
        return {{.condition = [](double, const auto& y) { return y[0] > 0.75; }, .action = kick}};
      case Case::together:
        return {{.condition = half, .action = kick},
                {.condition = [](double, const auto& y) { return y[1] - 1; }, .action = kick}};
      case Case::schedules:
        return {{.condition = half,
                 .action = [](double t, auto&, marcher::Instant<>& now) { now.schedule(t + 1); }}};
      case Case::keeps_time:
        return {{.condition = half, .action = [](double t, auto&, Trap& self) { self.since = t; }}};
      case Case::melts:
        return {{.condition = [](double, const auto& y) { return y[0] - 1; }}};
      case Case::one_way:
        return {{.condition = [](double, const auto& y) { return y[0] - 1; },
                 .direction = marcher::Direction::falling,
                 .action = kick,
                 .is_switch = true}};
      case Case::timed:
        return {{.condition = [this](double t, const auto&) { return t - p[0]; }}};
      case Case::doses:
        return {{.action = [](double, auto& y) { y[0] += 1; }, .times = {0, 1}}};
      case Case::stiff:
        return {{.condition = [](double, const auto& y) { return y[0] - 12; },
                 .direction = marcher::Direction::rising,
                 .action = [](double, auto& y) { y[1] -= 3; }}};
      default:
        return {};
    }
  }
};

struct Maker {
  Case kind;
  template <class Parameters>
  Trap<Parameters> operator()(const Parameters& p) const {
    return {p, kind};
  }
};

const Member<VectorXd, VectorXd> thrown{VectorXd{{0, 2}}, VectorXd{{2}}};
const Weighted height{VectorXd{{1}}};

TEST_CASE("gradients: across switches whose time moves, and doses") {
  const auto check = [](Case kind, double end, double exact, const Options& options) {
    CHECK(
        succeeded(sensitivities(Maker{kind}, thrown, {0, end}, options)).by_parameters(end)(0, 0) ==
        near(exact, 1e-6));
    CHECK(succeeded(loss_gradient(Maker{kind}, thrown, {0, end}, height, options))
              .by_parameters()[0] == near(exact, 1e-6));
  };
  check(Case::melts, 2, 0.125, tight());
  check(Case::one_way, 2, 0.125, tight());
  check(Case::timed, 3, 1.103638324, tight());
  check(Case::timed, 3, 1.103638324, {.rtol = 1e-8, .stops = {2}});
  check(Case::doses, 2, -0.171966561, tight());
  check(Case::doses, 2, -0.171966561, {.fixed_step = 0.01});
}

TEST_CASE("gradients: an event on a very stiff component") {
  // y[1] = 2 exp(p t) falls from 4 to 1 when the square that follows it passes, and is then exp(p
  // t) / 2.
  const double exact = 0.5 * std::exp(1.0) / 2;
  const auto adjoint =
      loss_gradient(Maker{Case::stiff}, thrown, {0, 0.5}, Weighted{VectorXd{{0, 1}}});
  CHECK(succeeded(adjoint).by_parameters()[0] == near(exact, 1e-4));
  CHECK(succeeded(sensitivities(Maker{Case::stiff}, thrown, {0, 0.5})).by_parameters(0.5)(1, 0) ==
        near(exact, 1e-4));
}

TEST_CASE("gradients: what has no derivative fails, with its time and its cause") {
  const auto check = [](Case kind, Status status, const char* words) {
    const auto adjoint = loss_gradient(Maker{kind}, thrown, {0, 2}, height);
    const auto forward = sensitivities(Maker{kind}, thrown, {0, 2});
    INFO(adjoint.message(), forward.message());
    CHECK(adjoint.status() == status);
    CHECK(forward.status() == status);
    CHECK(mentions(adjoint.message(), words));
    CHECK(mentions(forward.message(), words));
    CHECK_THROWS_AS(static_cast<void>(adjoint.value()), marcher::RunError);
    CHECK_THROWS_AS(static_cast<void>(forward.by_parameters(0)), marcher::RunError);
  };
  check(Case::grazing, Status::unsuitable_problem, "event 0 grazes");
  check(Case::by_bool, Status::unsuitable_problem, "not a bool");
  check(Case::together, Status::unsuitable_problem, "t = 0.5: event 1 coincides with event 0");
  check(Case::schedules, Status::unsuitable_problem, "schedules an event");
  check(Case::keeps_time, Status::unsuitable_problem, "keeps its time");

  check(Case::moving_mass, Status::unsuitable_problem, "null spaces");
  check(Case::root, Status::inconsistent, "t = 0: the model is finite, but not the derivative");
  const auto blown = loss_gradient(Maker{Case::blows_up}, thrown, {0, 2}, height);
  CHECK(!blown.ok());
  CHECK(mentions(blown.message(), "Radau failed at t = 0.2"));
}

struct Awkward {
  bool has_root;
  static std::vector<double> times() { return {0.3}; }
  auto sample(std::size_t /*k*/, const auto& y, const auto& /*p*/) const {
    using std::sqrt;
    return has_root ? sqrt(y[0] - static_cast<double>(y[0])) : 0 * y[0];
  }
  static auto integrand(double t, const auto& y, const auto& /*p*/) {
    return y[1] * std::cos(200 * t);
  }
};

TEST_CASE("gradients: a loss that is harder than its model") {
  const auto spoilt = loss_gradient(Maker{Case::timed}, thrown, {0, 1}, Awkward{true});
  CHECK(spoilt.status() == Status::not_finite);
  CHECK(mentions(spoilt.message(), "t = 0.3: the loss or its derivative is non-finite"));
  const auto fast =
      succeeded(loss_gradient(Maker{Case::timed}, thrown, {0, 1}, Awkward{false}, tight()));
  CHECK(fast.by_start()[1] == near(std::sin(200.0) / 200, 1e-6));

  const auto ball = [](bool stops) {
    return [stops]<class Parameters>(const Parameters& p) {
      struct Ball : Trap<Parameters> {
        [[nodiscard]] EventsFor<Parameters> events() const {
          return {{.condition = [](double, const auto& y) { return y[0] + 3; },
                   .terminal = is_terminal,
                   .action = [](double, auto& y) { y[1] = -y[1]; }}};
        }
        bool is_terminal;
      };
      return Ball{{p, Case::grazing}, stops};
    };
  };
  CHECK(mentions(loss_gradient(ball(false), thrown, {0, 4}, Weighted{.sampled = {3}}).message(),
                 "a sample of the loss falls on an event"));
  CHECK(mentions(loss_gradient(ball(true), thrown, {0, 4}, Weighted{.sampled = {3.5}}).message(),
                 "ended before the loss's sample at 3.5"));
}

TEST_CASE("gradients: a check names the entry that a model has hidden from its derivatives") {
  const auto careless = [](const auto& p) {
    return [first = p[0], second = static_cast<double>(p[1])](auto, const auto& y, auto& f) {
      f[0] = second - first * y[0];
    };
  };
  const marcher::GradientCheck check = marcher::check_gradient(
      careless, Member{VectorXd::Ones(1), VectorXd{{1, 3}}}, {0, 1}, height);
  CHECK(!check.ok);
  CHECK(check.parameter == 1);
  CHECK(check.difference == near(1 - std::exp(-1), 1e-4));
}

TEST_CASE("gradients: what cannot be honoured is refused by name") {
  const auto refusal = [](const Options& options, const Weighted& loss = height) {
    return refusal_of([&] { loss_gradient(Maker{Case::doses}, thrown, {0, 1}, loss, options); });
  };
  CHECK(mentions(refusal({.events = {{.times = {1}}}}), "events()"));
  CHECK(mentions(refusal({.output = {0.5}}), "keeps no output"));
  CHECK(mentions(refusal({.until_steady = true}), "until_steady"));
  CHECK(mentions(refusal({.memory = 100}), "needs at least"));
  CHECK(mentions(refusal({}, {.sampled = {2}}), "sample at 2, outside the span"));
  const auto declared = []<class Parameters>(const Parameters& p) {
    struct HighIndex : Trap<Parameters> {
      static std::vector<int> indices() { return {1, 2}; }
    };
    return HighIndex{{p, Case::root}};
  };
  CHECK(mentions(refusal_of([&] { sensitivities(declared, thrown, {0, 1}); }), "index 2"));
}

}  // namespace
}  // namespace gradient_tests
