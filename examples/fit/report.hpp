#pragma once

// The flags of the example `fit`, its call of Ceres, and its output.

#include <ceres/ceres.h>
#include <sstream>

#include <iomanip>
#include <iostream>
#include <stdexcept>
#include <vector>

#include <marcher/io/csv.hpp>
#include <marcher/marcher.hpp>

#include "support/command_line.hpp"
#include "support/plot.hpp"

namespace example {

inline CommandLine fit_command_line(Eigen::Vector2d& guess) {
  return {.name = "fit",
          .description =
              "Fits an ODE to data with Ceres, and gives the parameters' standard deviations.",
          .defaults = {.method = "radau", .end_time = 10, .rtol = 1e-10, .atol = 1e-12},
          .methods = {"radau"},
          .parameters = {{"b1", &guess[0], "mg/l", "first guess of the final demand"},
                         {"b2", &guess[1], "1/day", "first guess of the rate"}}};
}

struct Fit {
  Eigen::Vector2d values;
  Eigen::Vector2d deviations;
  double squares;
};

inline Fit least_squares(ceres::CostFunction& misfit, const Settings& settings,
                         const std::vector<double>& times, Eigen::Vector2d b) {
  if (!(settings.end_time >= times.back()))
    throw std::invalid_argument("--t-end must reach the last of the data, at 10");
  ceres::Problem::Options borrowing;
  borrowing.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(borrowing);
  problem.AddResidualBlock(&misfit, nullptr, b.data());
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_QR;
  options.function_tolerance = 1e-15;
  options.parameter_tolerance = 1e-10;
  options.max_num_iterations = 200;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (summary.termination_type != ceres::CONVERGENCE)
    throw std::runtime_error("the fit failed: " + summary.message);

  ceres::Covariance covariance({});
  Eigen::Matrix2d unscaled;
  if (!covariance.Compute(std::vector<const double*>{b.data()}, &problem) ||
      !covariance.GetCovarianceBlock(b.data(), b.data(), unscaled.data())) {
    throw std::runtime_error("the data do not determine both parameters here; give another guess");
  }
  const double squares = 2 * summary.final_cost;
  const double variance = squares / static_cast<double>(times.size() - 2);
  return {b, (variance * unscaled.diagonal()).cwiseSqrt(), squares};
}

inline void report_fit(const Settings& settings, const std::vector<double>& times,
                       const std::vector<double>& data, const Fit& fit,
                       const marcher::Sensitivities<>& run) {
  std::cout << std::setprecision(8) << "b1 = " << fit.values[0] << " +- " << fit.deviations[0]
            << " (certified 213.80941 +- 12.354515)\n"
            << "b2 = " << fit.values[1] << " +- " << fit.deviations[1]
            << " (certified 0.54723749 +- 0.10455993)\n"
            << "sum of squares " << fit.squares << " (certified 1168.0089)\n"
            << run.stats() << '\n';
  const marcher::CsvWriter write{output_file(settings, "fit.csv"),
                                 {"time", "demand", "by_b1", "by_b2"}};
  Curve curve{"fit", run.times(), {}};
  for (const double t : run.times()) {
    const Eigen::MatrixXd slopes = run.by_parameters(t);
    write(t, Eigen::Vector3d{curve.y.emplace_back(run(t)[0]), slopes(0, 0), slopes(0, 1)});
  }
  if (!settings.plot) return;
  std::ostringstream title;
  title << std::setprecision(3) << "b1 = " << fit.values[0] << " +- " << fit.deviations[0]
        << ", b2 = " << fit.values[1] << " +- " << fit.deviations[1];
  plot(output_file(settings, "fit.png"), {{title.str(),
                                           "t (days)",
                                           "oxygen demand (mg/l)",
                                           {curve, {"data", times, data, Style::points}}}});
}

}  // namespace example
