#include "forms/shared_cases.hpp"

namespace {

using namespace forms;
using namespace marcher;

struct ByMotion {
  static constexpr bool takes_loads = true;
  static Motion<VectorXd> start(double q, double v) { return {VectorXd{{q}}, VectorXd{{v}}}; }
};

struct Loaded {
  Spring spring;
  void force(double t, const auto& /*q*/, auto& f) const { f[0] = spring.load(t); }
  void on_accepted_step(double /*t*/, const VectorXd& /*q*/, const VectorXd& /*v*/) {
    spring.step_taken();
  }
};

struct SecondOrder : ByMotion {
  struct Model : Loaded {
    auto potential(const auto& q) const { return spring.stored(q[0]); }
  };
  static Model problem(const Spring& spring) { return {spring}; }
};

struct Lagrangian : ByMotion {
  struct Model : Loaded {
    auto lagrangian(const auto& q, const auto& v) const {
      return v[0] * v[0] / 2 - spring.stored(q[0]);
    }
  };
  static Model problem(const Spring& spring) { return {spring}; }
};

struct Hamiltonian {
  struct Model {
    Spring spring;
    auto energy(const auto& z) const { return z[1] * z[1] / 2 + spring.stored(z[0]); }
    void on_accepted_step(double /*t*/, const VectorXd& /*z*/) { spring.step_taken(); }
  };
  static constexpr bool takes_loads = false;
  static Model problem(const Spring& spring) { return {spring}; }
  static VectorXd start(double q, double v) { return VectorXd{{q, v}}; }
};

struct Fields {
  struct Model {
    static constexpr int order = 2;
    Spring spring;
    void rhs(double t, const auto& q, const auto& /*v*/, auto& f) const {
      f[0] = spring.load(t) - spring.pull(q[0]);
    }
    void on_accepted_step(double /*t*/, const auto& /*q*/, const auto& /*v*/) {
      spring.step_taken();
    }
  };
  static constexpr bool takes_loads = true;
  static auto problem(const Spring& spring) { return CoupledFields{Model{spring}}; }
  static auto start(double q, double v) { return FieldValues{ByMotion::start(q, v)}; }
};

TEST_CASE("the second-order methods pass the shared cases") {
  check_all<SecondOrder>("Newmark", Newmark{}, 2);
  check_all<SecondOrder>("Verlet", Verlet{}, 2);
  check_all<SecondOrder>("Verlet of order 4", Verlet{.order = 4}, 4);
  check_all<SecondOrder>("EnergyMomentum", EnergyMomentum{}, 2);
}

TEST_CASE("the variational and gradient methods pass the shared cases") {
  check_all<Lagrangian>("VariationalMidpoint", VariationalMidpoint{}, 2);
  check_all<Lagrangian>("VariationalSimpson", VariationalSimpson{}, 4);
  check_all<Hamiltonian>("DiscreteGradient", DiscreteGradient{}, 2);
}

TEST_CASE("the methods for coupled fields pass the shared cases") {
  check_all<Fields>("HalfExplicit", HalfExplicit<tableaus::rk4>{}, 4);
  check_all<Fields>("Monolithic", Monolithic<tableaus::tr_bdf2>{}, 2);
  check_all<Fields>("Staggered", Staggered<tableaus::lsdirk3>{}, 3);
}

}  // namespace
