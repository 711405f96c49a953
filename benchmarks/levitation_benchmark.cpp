// TEAM problem 28: a race of the subcycled scheme with RADAU5, the saving of lazy updates, and the
// speed-up of two threads. `levitation_benchmark [race] [lazy] [threads]`; all if none is named.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <functional>
#include <string>
#include <vector>

#include <marcher/driver/solve.hpp>
#include <marcher/methods/electromechanical/predictor_corrector.hpp>
#include <marcher/models/levitation.hpp>

#include "peers/peers.hpp"

namespace {

using marcher::MacroScheme;
using marcher::PredictorCorrector;
using marcher::models::Levitation;
using Run = marcher::Solution<>;
using View = marcher::detail::ElectromechanicalView<Levitation>;

constexpr double end_time = 1.72;
constexpr int repeats = 5;

double cpu_seconds(const std::function<void()>& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

Run march(const PredictorCorrector& method, double step, bool keeps_steps = true) {
  const Levitation plate;
  return marcher::solve(
      plate, plate.start(), {0.0, end_time}, method,
      {.fixed_step = step, .output = keeps_steps ? marcher::every_step : marcher::final_only});
}

/// In mm, at the steps of `run`.
double largest_error(const Run& run, const Run& exact) {
  double largest = run.status() == marcher::Status::finished ? 0 : HUGE_VAL;
  for (const double t : run.times()) largest = std::max(largest, std::abs(run(t)[0] - exact(t)[0]));
  return 1e3 * largest;
}

#ifdef MARCHER_HAS_RADAU5
/// The same model for RADAU5, with L factored once and one fill of the coefficients for each new
/// gap. Its callbacks can only reach static storage.
struct Peer {
  static inline View view{Levitation{}, Levitation{}.start()};
  static inline Eigen::VectorXd y{24};
  static inline Eigen::VectorXd f{24};
  static inline const Run* exact = nullptr;
  static inline double last_time = 0;
  static inline double error = 0;

  static void evaluate(double t, const double* state) {
    std::copy_n(state, y.size(), y.data());
    view.rhs(t, y, f);
  }

  /// A call at the time of the stage before it comes from an accepted step.
  static void rhs(const int* size, const double* t, const double* state, double* rate, double*,
                  int*) {
    if (exact != nullptr && std::abs(*t - last_time) < 1e-13) {
      error = std::max(error, 1e3 * std::abs(state[0] - (*exact)(std::min(*t, end_time))[0]));
    }
    last_time = *t;
    evaluate(*t, state);
    std::copy_n(f.data(), *size, rate);
  }

  /// The rate is linear in all but the gap, whose column comes last and costs the only fill.
  static void jacobian(const int* size, const double* t, const double* state, const int*,
                       const int*, double* entries, const int* stride, double*, int*) {
    evaluate(*t, state);
    const Eigen::VectorXd base = f;
    for (int column = *size - 1; column >= 0; --column) {
      const double change = column == 0 ? 1e-9 : 1;
      y[column] += change;
      view.rhs(*t, y, f);
      y[column] = state[column];
      for (int row = 0; row < *size; ++row)
        entries[row + column * *stride] = (f[row] - base[row]) / change;
    }
  }
};

/// Each side gets the cheapest of many settings that keeps the gap within 0.05 mm at all its steps.
void race() {
  constexpr double target = 0.05;
  const Run exact = march({MacroScheme::subcycled, 50}, 1e-3);
  struct Entry {
    double seconds = HUGE_VAL;
    std::function<void()> run;
    std::string setting;
  };
  const auto enter = [](Entry& best, const std::function<void()>& run, const std::string& setting) {
    const double seconds = std::min(cpu_seconds(run), cpu_seconds(run));
    if (seconds < best.seconds) best = {seconds, run, setting};
  };
  using marcher::detail::text;

  Entry theirs;
  Eigen::VectorXd start = Eigen::VectorXd::Zero(24);
  start[0] = Levitation{}.parameters().start_gap;
  for (const double rho : {1e-4, 1e-2, 1.0, 1e2}) {
    const auto solver = bench::radau5({start, end_time, rho, Peer::rhs, Peer::jacobian});
    for (double rtol = 1; rtol > 1e-8; rtol /= std::pow(10, 0.25)) {
      Eigen::VectorXd y = start;
      Peer::exact = &exact;
      Peer::error = 0;
      const bench::Work work = solver.run(rtol, y);
      Peer::exact = nullptr;
      if (!work.ok || !y.allFinite() || Peer::error > target) continue;
      enter(
          theirs, [=]() mutable { solver.run(rtol, y); },
          text({"rtol ", rtol, ", atol ", rho * rtol, ", ", work.steps, " steps, ",
                work.evaluations, " evaluations, error ", Peer::error, " mm"}));
      break;
    }
  }

  Entry ours;
  for (const double step : {4e-3, 8e-3, 12e-3, 16e-3}) {
    for (int substeps = static_cast<int>(step / 4e-4); substeps < step / 1.5e-4; substeps += 2) {
      const PredictorCorrector method{MacroScheme::subcycled, substeps};
      const double error = largest_error(march(method, step), exact);
      if (error > target) continue;
      enter(
          ours, [=] { march(method, step, false); },
          text({"step ", step, ", ", substeps, " substeps, error ", error, " mm"}));
      break;
    }
  }
  if (!theirs.run || !ours.run) {
    std::printf("One side never reached %g mm.\n", target);
    return;
  }
  for (int repeat = 0; repeat < repeats; ++repeat) {
    for (Entry* entry : {&theirs, &ours})
      entry->seconds = std::min(entry->seconds, cpu_seconds(entry->run));
  }
  std::printf("RADAU5     %6.1f ms  (%s)\nsubcycled  %6.1f ms  (%s)\nspeed-up   %6.2f\n",
              1e3 * theirs.seconds, theirs.setting.c_str(), 1e3 * ours.seconds,
              ours.setting.c_str(), theirs.seconds / ours.seconds);
}
#else
void race() {
  std::printf("RADAU5 is skipped: R's deSolve package (r-cran-desolve) was not found.\n");
}
#endif

void lazy() {
  constexpr double step = 2.5e-4;
  const Run full = march({}, step);
  const double full_seconds = cpu_seconds([] { march({}, step, false); });
  std::printf("threshold  between updates  fewer evaluations  less time  change of the gap, mm\n");
  for (const bool extrapolate : {true, false}) {
    for (const double threshold : {0.01, 0.03, 0.06, 0.1}) {
      const PredictorCorrector method{.lazy = marcher::LazyUpdates{threshold, 0.05, extrapolate}};
      const Run run = march(method, step);
      std::printf("%9.2f  %15s  %17.1f  %9.1f  %.2g\n", threshold,
                  extrapolate ? "extrapolated" : "frozen",
                  static_cast<double>(full.stats().coefficient_evaluations) /
                      static_cast<double>(run.stats().coefficient_evaluations),
                  full_seconds / cpu_seconds([&] { march(method, step, false); }),
                  largest_error(run, full));
    }
  }
}

/// By the clock on the wall, so it needs two idle cores.
void threads() {
#ifdef _OPENMP
  const Levitation plate{{.rings = 130, .layers = 6}};
  const marcher::MotionAndCurrents start = plate.start();
  View view{plate, start};
  auto& machine = view.machine();
  auto coefficients = machine.make_coefficients();
  std::array least{HUGE_VAL, HUGE_VAL};
  for (std::size_t fill = 0; fill < 1000; ++fill) {
    const std::size_t extra = fill / 25 % 2;
    omp_set_num_threads(1 + static_cast<int>(extra));
    const double before = omp_get_wtime();
    machine.evaluate(start.q, machine.all_pairs(), coefficients);
    least[extra] = std::min(least[extra], omp_get_wtime() - before);
  }
  std::printf("One fill of %zu pairs: %.3f ms on one thread, %.3f ms on two; speed-up %.2f\n",
              machine.all_pairs().size(), 1e3 * least[0], 1e3 * least[1], least[0] / least[1]);
#else
  std::printf("Threads are skipped: this program was built without OpenMP.\n");
#endif
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> chosen(argv + 1, argv + argc);
  const std::vector<std::pair<std::string, void (*)()>> parts{
      {"threads", threads}, {"race", race}, {"lazy", lazy}};
  for (const std::string& name : chosen) {
    if (std::ranges::any_of(parts, [&](const auto& part) { return part.first == name; })) continue;
    std::fprintf(stderr, "There is no part '%s'; choose from: race lazy threads\n", name.c_str());
    return 2;
  }
  for (const auto& [name, part] : parts) {
#ifdef _OPENMP
    omp_set_num_threads(1);
#endif
    if (chosen.empty() || std::ranges::count(chosen, name) > 0) part();
  }
  return 0;
}
