// Boost.Odeint's rosenbrock4, for autonomous ODEs with a dense Jacobian.

#include "peers/odeint.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "peers/peers.hpp"

namespace bench {

Solver odeint_rosenbrock(const Model& model) {
  const auto run = [model](double rtol, Eigen::VectorXd& y) {
    using Stepper = boost::numeric::odeint::rosenbrock4<double>;
    using State = Stepper::state_type;
    const int size = model.size();
    std::int64_t evaluations = 0;
    std::int64_t jacobians = 0;
    const auto rhs = [&](const State& x, State& f, double t) {
      ++evaluations;
      model.evaluate(t, &x[0], &f[0]);
    };
    const auto jacobian = [&](const State& x, Stepper::matrix_type& matrix, double t,
                              State& time_derivative) {
      ++jacobians;
      model.differentiate(t, &x[0], &matrix(0, 0), size);
      // uBLAS stores rows.
      Eigen::Map<Eigen::MatrixXd>{&matrix(0, 0), size, size}.transposeInPlace();
      time_derivative.clear();
    };
    State state(size);
    std::copy(model.start.begin(), model.start.end(), state.begin());
    Work work =
        march_odeint(boost::numeric::odeint::make_controlled<Stepper>(model.rho * rtol, rtol),
                     std::pair{rhs, jacobian}, state, model.end_time);
    std::copy(state.begin(), state.end(), y.begin());
    work.evaluations = evaluations;
    work.jacobians = jacobians;
    work.factorisations = jacobians;
    return work;
  };
  return {"odeint-ros4", run};
}

}  // namespace bench
