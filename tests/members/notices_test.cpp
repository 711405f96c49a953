// Which members each form reports as unused.

#include <doctest/doctest.h>

#include <marcher/marcher.hpp>

#include "support/checks.hpp"
#include "support/heap.hpp"

namespace {

using Eigen::MatrixXd, Eigen::Vector2d, Eigen::VectorXd;
using marcher::detail::unused_members;
using support::mentions;
using Moving = marcher::Motion<VectorXd>;

/// The names in the notices, with a space between them.
template <class Problem, class Start = VectorXd>
std::string unused() {
  std::string names;
  for (const std::string& line : unused_members<Problem, Start>()) {
    const std::size_t begin = line.find('`') + 1;
    names += (names.empty() ? "" : " ") + line.substr(begin, line.find('`', begin) - begin);
  }
  return names;
}

template <class... Parts>
struct With : Parts... {};

struct Rhs {
  void rhs(double /*t*/, const auto& y, auto& f) const { f[0] = -y[0]; }
};
struct Residual {
  void residual(double /*t*/, const auto& y, const auto& yp, auto& r) const { r[0] = y[0] + yp[0]; }
};
struct Energy {
  auto energy(const auto& z) const { return z[0] * z[0] + z[1] * z[1]; }
};
struct Potential {
  auto potential(const auto& q) const { return q[0] * q[0]; }
};
struct Force {
  void force(double /*t*/, const auto& q, auto& f) const { f[0] = -q[0]; }
};
struct Lagrangian {
  auto lagrangian(const auto& q, const auto& v) const { return v[0] * v[0] - q[0] * q[0]; }
};
struct Circuit {
  void inductance(const auto& q, auto& matrix) const { matrix(0, 0) = 1 + q[0] * q[0]; }
  double resistance() const { return 1; }
};
template <int Order>
struct Field {
  static constexpr int order = Order;
  void rhs(double /*t*/, const auto& /*q*/, const auto& /*v*/, auto& f) const { f[0] = 0; }
};

struct Mass {
  VectorXd mass() const { return VectorXd::Ones(1); }
};
struct Damping {
  VectorXd damping() const { return VectorXd::Ones(1); }
};
struct Prescribed {
  static std::array<int, 1> prescribed() { return {0}; }
};
struct Stiffness {
  double stiffness() const { return 1; }
  double stiffness(int /*spring*/) const { return 2; }
};
struct Constraints {
  auto constraints(const auto& q) const { return q[0]; }
};

TEST_CASE("a member of another form is named") {
  CHECK(unused<With<Rhs, Mass>>() == "");
  CHECK(unused<With<Rhs, Damping, Stiffness>>() == "damping stiffness");
  CHECK(unused<With<Rhs, Residual>>() == "residual");
  CHECK(unused<With<Residual, Mass>>() == "mass");
  CHECK(unused<With<Residual, Mass>, marcher::StateAndSlope<VectorXd>>() == "mass");
  CHECK(unused<Energy>() == "");
  CHECK(unused<With<Energy, Constraints, Damping, Mass>>() == "mass damping constraints");
  CHECK(unused<With<Force, Potential, Mass, Damping, Prescribed, Constraints>, Moving>() == "");
  CHECK(unused<With<Force, Energy, Stiffness>, Moving>() == "stiffness energy");
  CHECK(unused<With<Lagrangian, Force>, Moving>() == "");
  CHECK(unused<With<Lagrangian, Potential, Mass>, Moving>() == "mass potential");
  CHECK(unused<With<Circuit, Mass>, marcher::MotionAndCurrents>() == "");
  CHECK(unused<With<Circuit, Mass, Damping, Potential, Force>, marcher::MotionAndCurrents>() ==
        "damping force potential");
}

TEST_CASE("wrappers hide no member") {
  using Model = With<Rhs, Mass, Damping>;
  CHECK(unused<std::reference_wrapper<const Model>>() == "damping");
  CHECK(unused<decltype(marcher::with_differences(Model{}))>() == "damping");
  CHECK(unused<decltype(marcher::reduce_index(Model{}))>() == "damping");
  CHECK(unused<void (*)(double, const VectorXd&, VectorXd&)>() == "");
}

struct ShortHook {
  void on_accepted_step(double /*t*/) {}
};
struct ShortJacobian {
  void jacobian(const VectorXd& /*y*/, MatrixXd& /*matrix*/) const {}
};
struct ShortForce {
  void force(const auto& /*q*/, auto& /*f*/) const {}
};
struct ReturnedForce {
  VectorXd force(double /*t*/, const VectorXd& q, const VectorXd& v) const { return -q - v; }
};
struct TimedPotential {
  auto potential(double t, const auto& q) const { return t * q[0]; }
};
struct ConstantFriction {
  MatrixXd friction() const { return MatrixXd::Identity(2, 2); }
};
struct Channels {
  void channels(const auto& /*z*/, auto& /*add*/) const {}
};

TEST_CASE("a member that the form cannot call is named") {
  CHECK(unused<With<Rhs, ShortHook, ShortJacobian>>() == "jacobian on_accepted_step");
  struct NotFromTemplate : Force, ShortHook, ShortJacobian {};
  CHECK(unused<NotFromTemplate, Moving>() == "jacobian on_accepted_step");
  CHECK(unused<With<Potential, ShortForce>, Moving>() == "force");
  CHECK(unused<With<Potential, ReturnedForce>, Moving>() == "force");
  CHECK(unused<With<Force, TimedPotential>, Moving>() == "potential");
  CHECK(unused<With<Lagrangian, ShortForce, ShortHook>, Moving>() == "on_accepted_step force");
  CHECK(unused<With<Energy, ConstantFriction, Channels>>() == "friction channels");
  CHECK(mentions(unused_members<With<Rhs, ShortHook>, VectorXd>().at(0), "check its signature"));
}

template <class Part>
struct Container : marcher::CoupledFields<Field<2>>, Part {};

TEST_CASE("each field is looked at, and so is what holds them") {
  using Start = marcher::FieldValues<Moving>;
  using marcher::CoupledFields;
  CHECK(unused<CoupledFields<With<Field<2>, Mass>>, Start>() == "");
  CHECK(unused<CoupledFields<With<Field<2>, Damping, Prescribed>>, Start>() ==
        "damping prescribed");
  CHECK(unused<CoupledFields<With<Field<2>, ShortHook>>, Start>() == "on_accepted_step");
  CHECK(unused<Container<Mass>, Start>() == "mass");
  const auto lines = unused_members<CoupledFields<Field<1>, With<Field<0>, Damping>>,
                                    marcher::FieldValues<VectorXd, Vector2d>>();
  CHECK(mentions(lines.at(0), "`damping` is not used by field 1, of order 0"));
}

struct Data : Rhs {
  double mass = 1;
  static constexpr double stiffness = 2;
  const double& damping = mass;
  std::function<double(double)> force;
  enum { energy, entropy };
  struct potential;
  int helpers = 0;
};
class Private : public Rhs {
  [[maybe_unused]] double mass = 1, damping = 1, friction = 1;
  [[maybe_unused]] double stiffness() const { return 1; }
};
struct Constructed : Rhs, Damping, Force, Constraints {
  explicit Constructed(int /*size*/) {}
};
struct Final final : Rhs, Damping {
  double stiffness = 1;
};

TEST_CASE("data and private members are innocent") {
  CHECK(unused<Data>() == "");
  CHECK(unused<Private>() == "");
  CHECK(unused<Constructed>() == "damping force constraints");
  CHECK(unused<Final>() == "damping");
}

template <class Type>
struct Unfinished : Force {
  auto stiffness() const { return Type::missing; }
  auto energy(const auto& q) const { return q.missing; }
  auto jacobian(const auto& /*t*/, const auto& q, const auto& /*matrix*/) const {
    return q.missing;
  }
};

TEST_CASE("no body of a helper is compiled") {
  CHECK(unused<Unfinished<int>, Moving>() == "stiffness energy");
}

struct Silenced : Lagrangian, Potential, Stiffness, Mass {
  static constexpr marcher::HelperNames helpers{"potential", "stiffness"};
};

TEST_CASE("helpers that are listed give no notice") { CHECK(unused<Silenced, Moving>() == "mass"); }

TEST_CASE("nothing to report allocates nothing") {
  const long before = support::heap_allocations();
  const bool is_silent =
      unused_members<With<Force, Mass>, Moving>().empty() &&
      unused_members<marcher::CoupledFields<Field<2>>, marcher::FieldValues<Moving>>().empty();
  CHECK(support::heap_allocations() == before);
  CHECK(is_silent);
}

TEST_CASE("the notice reaches the solution") {
  const auto run = marcher::solve(With<Rhs, Damping>{}, VectorXd::Ones(1), {0.0, 1.0},
                                  marcher::Euler{}, {.fixed_step = 0.5});
  REQUIRE(run.notices().size() == 1);
  CHECK(run.notices()[0] ==
        "the member `damping` is not used by the first-order form. If that is meant, list it in "
        "`static constexpr marcher::HelperNames helpers{\"damping\"};`");
}

}  // namespace
