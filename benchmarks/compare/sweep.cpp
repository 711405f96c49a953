#include "compare/sweep.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <ctime>

namespace bench {
namespace {

constexpr int loosest_quarter = 4;    // rtol = 1e-1
constexpr int tightest_quarter = 52;  // rtol = 1e-13
constexpr double window = 1.0;        // digits on either side of a target
constexpr std::size_t fewest_fitted = 4;
constexpr double batch_seconds = 5e-4;
constexpr double slow_seconds =
    0.01;  // slower runs are half a decade apart, and are timed less often

double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

std::vector<Point> survey(const Case& problem, const Solver& solver) {
  const double enough = *std::max_element(problem.targets.begin(), problem.targets.end()) + window;
  std::vector<Point> points;
  Eigen::VectorXd y(problem.size);
  // A few runs in a row end the sweep: all accurate enough, or all failing at a tight tolerance.
  int streak = 0;
  int stride = 1;
  for (int quarter = loosest_quarter; quarter <= tightest_quarter && streak < 4;
       quarter += stride) {
    const double rtol = std::pow(10.0, -0.25 * quarter);
    const double begin = cpu_seconds();
    const Work work = solver.run(rtol, y);
    const double seconds = std::max(cpu_seconds() - begin, 1.0 / CLOCKS_PER_SEC);
    points.push_back({rtol, problem.digits(y), work, seconds});
    const bool conclusive = work.ok ? points.back().digits > enough : rtol < 1e-8;
    stride = seconds > 10 * slow_seconds ? 4 : seconds > slow_seconds ? 2 : 1;
    if (seconds > 100 * slow_seconds && rtol < 1e-4) break;
    streak = conclusive ? streak + stride : 0;
  }
  return points;
}

/// The good runs within the window, or the nearest few if it holds fewer.
std::vector<const Point*> near(const std::vector<Point>& points, double target) {
  std::vector<const Point*> good;
  for (const Point& point : points) {
    if (!point.failed()) good.push_back(&point);
  }
  const auto distance = [target](const Point* point) { return std::abs(point->digits - target); };
  std::sort(good.begin(), good.end(), [&](auto a, auto b) { return distance(a) < distance(b); });
  while (good.size() > fewest_fitted && distance(good.back()) > window) good.pop_back();
  return good;
}

bool is_wanted(const Point& point, const Sweep& sweep, const std::vector<double>& targets) {
  if (!point.failed() && point.digits > targets.front() && point.digits < targets.back())
    return true;
  return std::any_of(targets.begin(), targets.end(), [&](double target) {
    const auto fitted = near(sweep.points, target);
    return std::find(fitted.begin(), fitted.end(), &point) != fitted.end();
  });
}

/// The time of one run, from a batch long enough for the clock.
double time_batch(const Solver& solver, const Point& point, Eigen::VectorXd& y) {
  const int runs = static_cast<int>(std::ceil(batch_seconds / point.seconds));
  const double begin = cpu_seconds();
  for (int run = 0; run < runs; ++run) solver.run(point.rtol, y);
  return std::max(cpu_seconds() - begin, 1.0 / CLOCKS_PER_SEC) / runs;
}

}  // namespace

std::vector<Sweep> sweep(const Case& problem, int rounds, bool time_all) {
  std::vector<Sweep> sweeps;
  for (const Solver& solver : problem.solvers) sweeps.push_back({solver, survey(problem, solver)});

  Eigen::VectorXd y(problem.size);
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i <= tightest_quarter - loosest_quarter; ++i) {
      for (Sweep& each : sweeps) {
        if (i >= each.points.size()) continue;
        Point& point = each.points[i];
        if (time_all ? point.failed() : !is_wanted(point, each, problem.targets)) continue;
        if (point.seconds > slow_seconds * rounds / (round + 1)) continue;
        const double seconds = time_batch(each.solver, point, y);
        // The survey's single run was too short to time well; it only sized the first batch.
        point.seconds = round == 0 ? seconds : std::min(point.seconds, seconds);
      }
    }
  }
  return sweeps;
}

std::optional<Estimate> time_at(const std::vector<Point>& points, double target) {
  const auto reaches = [target](const Point& run) { return !run.failed() && run.digits >= target; };
  if (std::none_of(points.begin(), points.end(), reaches)) return std::nullopt;

  const auto fitted = near(points, target);
  Eigen::ArrayXd digits(fitted.size());
  Eigen::ArrayXd log_time(fitted.size());
  double loosest = 0.0;
  for (Eigen::Index i = 0; i < digits.size(); ++i) {
    digits[i] = fitted[i]->digits;
    log_time[i] = std::log(fitted[i]->seconds);
    loosest = std::max(loosest, fitted[i]->rtol);
  }
  const Eigen::ArrayXd spread = digits - digits.mean();
  const double variance = spread.square().sum();
  const double slope = variance > 0.0 ? (spread * log_time).sum() / variance : 0.0;
  const double at = std::clamp(target, digits.minCoeff(), digits.maxCoeff());  // no extrapolation

  const auto failures = std::count_if(points.begin(), points.end(), [&](const Point& run) {
    return run.failed() && run.rtol < loosest;
  });
  return Estimate{std::exp(log_time.mean() + slope * (at - digits.mean())),
                  static_cast<int>(failures), at > target};
}

}  // namespace bench
