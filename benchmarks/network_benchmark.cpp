// What the three-dimensional network costs. The program fails if time or memory grow faster than
// the square of the size, or if two threads are less than 1.7 times as fast as one.

#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <functional>

#include "network/devices.hpp"

namespace {

using namespace devices;

/// The least of three, in seconds of the clock.
double least_time([[maybe_unused]] int threads, const std::function<void()>& work) {
#ifdef _OPENMP
  omp_set_num_threads(threads);
#endif
  double least = never;
  for (int repeat = 0; repeat < 3; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    work();
    least = std::min(
        least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return least;
}

double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1e3;
}

NetworkBody ring(int across, int sectors) {
  return {.mesh = ring_mesh(evenly(0.02, 0.03, across), sectors, evenly(0, 0.01, across)),
          .regions = {{.conductivity = copper}}};
}

bool report(const char* name, double value, bool is_met, const char* bound) {
  std::printf("%s: %.3g (%s %s)\n", name, value, is_met ? "meets" : "MISSES", bound);
  return is_met;
}

struct Cost {
  double cells;
  double time;
  double shared_time;
  double memory;
  double loops;
};

/// Sizes must rise from call to call, since the peak of the memory never falls.
Cost fill(int across) {
  const NetworkParameters parameters{{ring(across, 16 * across)}};
  Eigen::Index loops = 0;
  const auto build = [&] { loops = Network(parameters).resistance().rows(); };
  const Cost cost{96 * std::pow(across, 3), least_time(1, build), least_time(2, build),
                  peak_megabytes(), static_cast<double>(loops)};
  std::printf("%6.0f %6td %10.2f %10.2f %8.0f\n", cost.cells, loops, cost.time, cost.shared_time,
              cost.memory);
  return cost;
}

void moving_pair() {
  const Network network({{{.mesh = ring_mesh({0.008, 0.01}, 16, evenly(-0.03, 0.03, 20)),
                           .regions = {{.conductivity = copper}}},
                          {.mesh = ball_mesh(0.006, 3),
                           .regions = {{.remanence = {0, 0, 1.2}, .density = 7500}},
                           .motion = BodyMotion{}}}});
  Eigen::MatrixXd value(network.pairs()[0].rows, network.pairs()[0].columns);
  std::vector<Eigen::MatrixXd> gradient(6, value);
  const auto evaluate = [&] { network.mutual(0, network.start().q, value, gradient); };
  std::printf("A moving pair of 1920 cells and 180 triangles: %.3f s, and %.3f s on two threads\n",
              least_time(1, evaluate), least_time(2, evaluate));
}

}  // namespace

int main() {
  std::printf("Making the network of a copper ring\n cells  loops  1 thread  2 threads  peak MB\n");
  fill(2);
  const Cost middle = fill(3);
  const Cost largest = fill(4);
  moving_pair();
  const auto power = [&](double Cost::*part, double Cost::*size) {
    return std::log(largest.*part / middle.*part) / std::log(largest.*size / middle.*size);
  };
  // A finer mesh has more loops for each cell, and the loops are the matrices' rows.
  const double time = power(&Cost::time, &Cost::cells);
  const double memory = power(&Cost::memory, &Cost::loops);
  bool is_met = report("Time, as a power of the cells", time, time <= 2, "2");
  is_met &= report("Memory, as a power of the loops", memory, memory <= 2, "2");
  const double gain = middle.time / middle.shared_time;
  is_met &= report("Gain of two threads at 2592 cells", gain, gain >= 1.7, "1.7");

  NetworkBody fine = ring(4, 64);
  fine.modes = 1;
  const Network slowest({{fine}});
  const double error =
      100 * (slowest.inductance()(0, 0) / slowest.resistance()(0, 0) / 2.1345e-3 - 1);
  is_met &= report("Error of the slowest decay at 6144 cells, in %", error, std::abs(error) <= 0.4,
                   "0.4");
  return is_met ? 0 : 1;
}
