// Fits y' = b2 (b1 - y) to the oxygen demand of a sample of water: BoxBOD, of NIST's Statistical
// Reference Datasets (data of Box, Hunter and Hunter 1978). marcher gives Ceres the Jacobian.

#include <ceres/ceres.h>

#include <marcher/marcher.hpp>

#include "fit/report.hpp"

namespace {

const std::vector<double> days{1, 2, 3, 5, 7, 10};
const std::vector<double> demands{109, 149, 149, 191, 213, 224};

marcher::Sensitivities<> solve(const example::Settings& settings, const Eigen::Vector2d& b) {
  const auto make = [](const auto& p) {
    return [p](auto /*t*/, const auto& y, auto& f) { f[0] = p[1] * (p[0] - y[0]); };
  };
  return marcher::sensitivities(
      make, marcher::Member{Eigen::VectorXd::Zero(1), b}, {0, settings.end_time},
      {.rtol = settings.rtol, .atol = settings.atol, .fixed_step = settings.step});
}

struct Misfit : ceres::SizedCostFunction<6, 2> {
  example::Settings settings;

  bool Evaluate(double const* const* b, double* misses, double** slopes) const override {
    const auto run = solve(settings, Eigen::Vector2d(b[0]));
    for (std::size_t k = 0; run.ok() && k < days.size(); ++k) {
      misses[k] = run(days[k])[0] - demands[k];
      if (slopes != nullptr) std::copy_n(run.by_parameters(days[k]).data(), 2, slopes[0] + 2 * k);
    }
    return run.ok();
  }
};

}  // namespace

int main(int argc, char** argv) {
  Eigen::Vector2d b{100, 0.75};
  return example::run(argc, argv, example::fit_command_line(b), [&](const auto& settings) {
    Misfit misfit;
    misfit.settings = settings;
    const example::Fit fit = example::least_squares(misfit, settings, days, b);
    example::report_fit(settings, days, demands, fit, solve(settings, fit.values));
  });
}
