// The unit of compile time: one stiff unknown under Odeint.

#include <utility>

#include <boost/numeric/odeint.hpp>

int main() {
  namespace odeint = boost::numeric::odeint;
  using Vector = boost::numeric::ublas::vector<double>;
  using Matrix = boost::numeric::ublas::matrix<double>;
  const auto rhs = [](const Vector& y, Vector& f, double /*t*/) { f[0] = -y[0] * y[0]; };
  const auto jacobian = [](const Vector& y, Matrix& by_state, double /*t*/, Vector& by_time) {
    by_state(0, 0) = -2 * y[0];
    by_time[0] = 0;
  };
  Vector y(1, 1.0);
  odeint::integrate_adaptive(odeint::make_controlled<odeint::rosenbrock4<double>>(1e-9, 1e-6),
                             std::make_pair(rhs, jacobian), y, 0.0, 1.0, 0.01);
  return y[0] > 1 ? 1 : 0;
}
