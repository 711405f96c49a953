// The network's integrals on threads, alone and within the threads of the form.

#ifdef _OPENMP

#include <doctest/doctest.h>
#include <omp.h>

#include <marcher/models/network.hpp>
#include <marcher/models/solid_meshes.hpp>

namespace {

TEST_CASE("the network gives the same bits on any number of threads") {
  using namespace marcher::models;
  const NetworkParameters parameters{
      {{.mesh = ring_mesh({1, 2}, 5, {0, 1}), .regions = {{.conductivity = 1}}},
       {.mesh = box_mesh({0, 1}, {0, 1}, {3, 4}),
        .regions = {{.remanence = {0, 1, 1}, .density = 1}},
        .motion = BodyMotion{}}}};
  const auto torque_block = [](const Network& network) {
    Eigen::MatrixXd value(network.pairs()[0].rows, network.pairs()[0].columns);
    std::vector<Eigen::MatrixXd> gradient(6, value);
    network.mutual(0, network.start().q, value, gradient);
    return gradient[3];
  };
  const int usual = omp_get_max_threads();
  omp_set_num_threads(1);
  const Network alone(parameters);
  const Eigen::MatrixXd expected = torque_block(alone);
  omp_set_num_threads(3);
  const Network shared(parameters);
  Eigen::MatrixXd nested;
#pragma omp parallel
#pragma omp single
  nested = torque_block(shared);
  CHECK(expected.norm() > 0);
  CHECK(shared.inductance() == alone.inductance());
  CHECK(torque_block(shared) == expected);
  CHECK(nested == expected);
  omp_set_num_threads(usual);
}

}  // namespace

#endif
