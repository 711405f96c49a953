// Gradients with closed forms or independent values, by the adjoint and by forward mode.

#include "gradients/common.hpp"
#include "problems/growth.hpp"

namespace gradient_tests {
namespace {

using marcher::loss_gradient;
using marcher::sensitivities;

const auto spring = [](const auto& p) {
  return [p](auto /*t*/, const auto& y, auto& f) { f << y[1], p[1] - p[0] * y[0]; };
};

TEST_CASE("gradients: a solution at rest says nothing of the steps that its derivatives need") {
  const Member member{VectorXd::Zero(2), VectorXd{{100, 0}}};
  const VectorXd exact{{0, 0.0013768112771}};
  const auto check_adjoint = [&](const auto& method) {
    const auto gradient =
        succeeded(loss_gradient(spring, member, {0, 10}, Weighted{VectorXd{{1}}}, method, tight()));
    CHECK(gradient.value() == 0);
    CHECK(error_of(gradient.by_parameters(), exact) < 1e-6);
    CHECK(error_of(gradient.by_start(), VectorXd{{0.86231887229, -0.050636564111}}) < 1e-6);
  };
  check_adjoint(marcher::Radau{});
  check_adjoint(marcher::Radau9{});
  check_adjoint(marcher::DormandPrince8{});
  const auto forward_error = [&](const auto& method) {
    return error_of(
        succeeded(sensitivities(spring, member, {0, 10}, method, tight())).by_parameters(10).row(0),
        exact);
  };
  CHECK(forward_error(marcher::Radau{}) < 1e-6);
  CHECK(forward_error(marcher::Tsitouras5{}) < 1e-6);
  // These lose as many digits over the 16 periods in a plain run.
  CHECK(forward_error(marcher::Esdirk{}) < 1e-4);
  CHECK(forward_error(marcher::Bdf{}) < 1e-4);
}

/// The parameters are gravity and the restitution, and then the start.
template <class Parameters>
struct Ball {
  Parameters p;
  bool stops = false;

  void rhs(auto /*t*/, const auto& y, auto& f) const { f << y[1], -p[0]; }
  [[nodiscard]] EventsFor<Parameters> events() const {
    return {{.condition = [](double, const auto& y) { return y[0]; },
             .direction = marcher::Direction::falling,
             .terminal = stops,
             .action = [this](double, auto& y) { y[1] *= -p[1]; }}};
  }
};

TEST_CASE("gradients: a bouncing ball") {
  bool stops = false;
  const auto make = [&]<class Parameters>(const Parameters& p) {
    return Ball<Parameters>{p, stops};
  };
  const Member member{[](const auto& p) { return p.tail(2); }, VectorXd{{9.81, 0.8, 10, 0}}};
  const VectorXd exact{{-0.93447070429, 39.328538646, 1.2577842391, 0.37378828172}};
  const auto check = [&](const auto& method) {
    stops = false;
    const auto height =
        succeeded(loss_gradient(make, member, {0, 5}, Weighted{VectorXd{{1}}}, method, tight()));
    CHECK(height.value() == near(3.4106847818, 1e-8));
    CHECK(error_of(height.by_parameters(), exact) < 1e-6);
    CHECK(error_of(height.by_start(), exact.tail(2)) < 1e-6);
    const auto integral = succeeded(
        loss_gradient(make, member, {0, 5}, Weighted{{}, VectorXd{{0, 1}}}, method, tight()));
    CHECK(integral.value() == near(3.4106847818 - 10, 1e-8));
    CHECK(error_of(integral.by_parameters(), exact - VectorXd::Unit(4, 2)) < 1e-6);
    CHECK(
        error_of(
            succeeded(sensitivities(make, member, {0, 5}, method, tight())).by_parameters(5).row(0),
            exact) < 1e-6);

    stops = true;
    const VectorXd by_impact{{-0.072774878844, 0, 0.071392156146, 0.10193679918}};
    const auto impact = succeeded(
        loss_gradient(make, member, {0, INFINITY}, Weighted{VectorXd{{0, 0, 1}}}, method, tight()));
    CHECK(impact.value() == near(1.4278431229, 1e-9));
    CHECK(error_of(impact.by_parameters(), by_impact) < 1e-6);
    const auto forward = succeeded(sensitivities(make, member, {0, 5}, method, tight()));
    const double t = forward.final_time();
    CHECK(error_of(-forward.by_parameters(t).row(0) / forward(t)[1], by_impact) < 1e-6);
  };
  check(marcher::Radau{});
  check(marcher::Rk4{});
}

/// a x' = -z with z = b x^2. When z falls through c, x gains d.
template <class Parameters>
struct Doses {
  Parameters p;

  void rhs(auto /*t*/, const auto& y, auto& f) const { f << -y[1], y[1] - p[1] * y[0] * y[0]; }
  [[nodiscard]] auto mass() const { return Eigen::Vector2<typename Parameters::Scalar>{p[0], 0}; }
  [[nodiscard]] EventsFor<Parameters> events() const {
    return {{.condition = [c = p[2]](double, const auto& y) { return y[1] - c; },
             .direction = marcher::Direction::falling,
             .action = [d = p[3]](double, auto& y) { y[0] += d; }}};
  }
};

TEST_CASE("gradients: a DAE with a parameter in its mass, and an event on its algebraic unknown") {
  const auto make = []<class Parameters>(const Parameters& p) { return Doses<Parameters>{p}; };
  const Member member{VectorXd{{2, 0}}, VectorXd{{2, 3, 0.75, 1}}};
  const VectorXd exact{{34.0 / 3, -52.0 / 81, -512.0 / 81, 388.0 / 27}};
  const auto gradient = succeeded(
      loss_gradient(make, member, {0, 6}, Weighted{VectorXd{{0, 1}}, VectorXd{{0, 1}}}, tight()));
  CHECK(gradient.value() == near(16, 1e-7));
  CHECK(error_of(gradient.by_parameters(), exact) < 1e-6);
  CHECK(error_of(gradient.by_start(), VectorXd{{20.0 / 9, 0}}) < 1e-6);
  // The integral of z is a (x(0) + 6 d - x(6)).
  const auto forward_error = [&](const auto& method) {
    const auto run = succeeded(sensitivities(make, member, {0, 6}, method, tight()));
    const Eigen::MatrixXd by_parameters = run.by_parameters(6);
    return error_of((by_parameters.row(1) - 2 * by_parameters.row(0)).transpose() +
                        VectorXd{{8 - run(6)[0], 0, 0, 12}},
                    exact);
  };
  CHECK(forward_error(marcher::Radau{}) < 1e-6);
  CHECK(forward_error(marcher::Esdirk{}) < 1e-6);
  CHECK(forward_error(marcher::Bdf{}) < 1e-6);
}

template <class Parameters>
struct Robertson {
  Parameters p;
  bool is_dae;

  void residual(auto /*t*/, const auto& y, const auto& rate, auto& r) const {
    const auto net = p[0] * y[0] - p[1] * y[1] * y[2];
    const auto made = p[2] * y[1] * y[1];
    r << rate[0] + net, rate[1] - net + made, is_dae ? y.sum() - 1 : rate[2] - made;
  }
};

TEST_CASE("gradients: Robertson's reaction, entry by entry") {
  for (const bool is_dae : {false, true}) {
    const auto make = [&]<class Parameters>(const Parameters& p) {
      return Robertson<Parameters>{p, is_dae};
    };
    const Member member{VectorXd{{1, 0, 0}}, VectorXd{{0.04, 1e4, 3e7}}};
    const Options options{.rtol = 1e-8, .atol = 1e-14};
    const Eigen::MatrixXd exact{{-4.24755877, 1.37308080e-5, -2.28835509e-9},
                                {4.59119625e-5, -2.35719211e-10, -1.13805951e-13}};
    const auto worst = [](const VectorXd& found, const VectorXd& wanted) {
      return error_of(found.cwiseQuotient(wanted), VectorXd::Ones(3));
    };
    const auto forward = succeeded(sensitivities(make, member, {0, 40}, options));
    for (const int row : {0, 1}) {
      CHECK(worst(succeeded(loss_gradient(make, member, {0, 40}, Weighted{VectorXd::Unit(3, row)},
                                          options))
                      .by_parameters(),
                  exact.row(row)) < 1e-6);
      CHECK(worst(forward.by_parameters(40).row(row), exact.row(row)) < 1e-6);
    }
    const auto integral = succeeded(
        loss_gradient(make, member, {0, 4e7}, Weighted{{}, VectorXd::Unit(3, 2)}, options));
    CHECK(integral.value() == near(39982528.21, 1e-8));
    CHECK(worst(integral.by_parameters(), VectorXd{{768377.327, -3.06892092, 5.11488998e-4}}) <
          1e-6);
  }
}

TEST_CASE("gradients: 1,999 parameters, also in little memory") {
  const problems::GrowthCase growth(1000);
  for (const double memory : {256e6, 2e6}) {
    Options options = tight();
    options.memory = memory;
    const auto gradient =
        succeeded(loss_gradient(problems::make_growth, Member{growth.start, growth.parameters},
                                {0, 2}, problems::GrowthMisfit{10}, options));
    const VectorXd& by = gradient.by_parameters();
    CHECK(gradient.value() == near(3.41633867, 1e-8));
    CHECK(error_of(VectorXd{{by[300], by[700], by[1299], by[1600]}},
                   VectorXd{{1.5831832e-3, -1.4329739e-3, 2.4334981e-2, -0.35495726}}) < 1e-6);
    CHECK(gradient.by_start()[300] == near(3.9280940e-3, 1e-6));
    CHECK(error_of(VectorXd{{by.head(1000).sum(), by.tail(999).sum(), gradient.by_start().sum()}},
                   VectorXd{{0.43274213, -71.363159, -30.511179}}) < 1e-6);
    CHECK(static_cast<double>(gradient.stats().peak_memory) <= memory);
    CHECK(gradient.stats().recomputed_steps <= (memory < 1e7 ? 2 * gradient.stats().steps : 0));
  }
}

struct OxygenMisfit {
  static std::vector<double> times() { return {1, 2, 3, 5, 7, 10}; }
  static auto sample(std::size_t k, const auto& y, const auto& /*p*/) {
    const auto miss = y[0] - std::array{109, 149, 149, 191, 213, 224}[k];
    return miss * miss;
  }
};

TEST_CASE("gradients: the misfit of BoxBOD (Box, Hunter and Hunter 1978), at a fixed size") {
  const auto make = [](const auto& b) {
    return [b](auto, const auto& y, auto& f) { f[0] = b[1] * (b[0] - y[0]); };
  };
  const Member member{Eigen::Vector<double, 1>{0}, Eigen::Vector2d{100, 0.75}};
  const auto gradient = succeeded(
      loss_gradient(make, member, {0, 10}, OxygenMisfit{}, {.rtol = 1e-8, .atol = 1e-11}));
  CHECK(gradient.value() == near(48785.252666, 1e-8));
  CHECK(error_of(gradient.by_parameters(), VectorXd{{-932.81961538, -18609.635794}}) < 1e-6);
  CHECK(marcher::check_gradient(make, member, {0, 10}, OxygenMisfit{}).ok);
}

}  // namespace
}  // namespace gradient_tests
