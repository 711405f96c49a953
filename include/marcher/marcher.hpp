#pragma once

// The whole library, apart from the models, file output and adapters to other libraries.

#include <marcher/autodiff/dual.hpp>
#include <marcher/driver/any_index.hpp>
#include <marcher/driver/check_gradient.hpp>
#include <marcher/driver/dynamics.hpp>
#include <marcher/driver/ensemble.hpp>
#include <marcher/driver/equilibrium.hpp>
#include <marcher/driver/integrator.hpp>
#include <marcher/driver/monitor.hpp>
#include <marcher/driver/solve.hpp>
#include <marcher/linear/linear_solver.hpp>
#include <marcher/methods/coupled/coupled.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>
#include <marcher/methods/geometric/discrete_gradient.hpp>
#include <marcher/methods/geometric/variational.hpp>
#include <marcher/methods/multistep/bdf.hpp>
#include <marcher/methods/rosenbrock/rosenbrock.hpp>
#include <marcher/methods/runge_kutta/collocation.hpp>
#include <marcher/methods/runge_kutta/order_conditions.hpp>
#include <marcher/methods/runge_kutta/runge_kutta.hpp>
#include <marcher/methods/second_order/newmark.hpp>
#include <marcher/methods/second_order/verlet.hpp>
#include <marcher/methods/theta.hpp>
#include <marcher/problem/check_jacobian.hpp>
#include <marcher/problem/index_reduction.hpp>
