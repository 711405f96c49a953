// Reaction and diffusion in two dimensions, spread over MPI ranks. Flags after `--` go to PETSc.
//
//     ./dev demo reaction-diffusion --set points=128
//     MARCHER_RANKS=2 ./dev demo reaction-diffusion -- -pc_type gamg -ksp_converged_reason

#include <algorithm>
#include <iostream>
#include <optional>
#include <string_view>

#include <marcher/interop/petsc.hpp>
#include <marcher/io/csv.hpp>

#include "reaction_diffusion/brusselator.hpp"
#include "support/command_line.hpp"
#include "support/plot.hpp"
#include "support/solve.hpp"

namespace {

using Methods = example::Methods<marcher::Bdf, marcher::Rosenbrock>;

void simulate(const example::Brusselator& whole, const Methods& methods,
              const example::Settings& settings, int rank, int ranks) {
  const example::Brusselator strip = whole.strip(rank, ranks);
  marcher::Options<> options{.rtol = settings.rtol,
                             .atol = settings.atol,
                             .fixed_step = settings.step,
                             .output = marcher::final_only};

  // Rank 0 follows its first point. If it cannot write, all ranks stop.
  std::optional<marcher::CsvWriter> write;
  example::Panel panel{
      "Brusselator, at a corner", "t", "concentration", {{"u", {}, {}}, {"v", {}, {}}}};
  if (rank == 0) {
    options.observer = [&, show = marcher::ProgressBar{0.0, settings.end_time}](
                           double t, const Eigen::VectorXd& y) {
      if (!write) {
        write = {example::output_file(settings, "reaction-diffusion.csv"), {"time", "u", "v"}};
      }
      (*write)(t, y.head(2));
      for (int k = 0; example::Curve & curve : panel.curves) {
        curve.x.push_back(t);
        curve.y.push_back(y[k++]);
      }
      show(t, y);
    };
  }

  const auto run = std::visit(
      [&](const auto& method) {
        return marcher::petsc::solve(PETSC_COMM_WORLD, strip, strip.start(),
                                     {0.0, settings.end_time}, method, options);
      },
      methods.at(settings.method));

  std::cout << 2 * whole.points * whole.points << " unknowns on " << ranks
            << " ranks; at t = " << run.last_time() << " the corner has u = " << run.last_state()[0]
            << '\n';
  example::conclude(run, [&] {
    if (rank != 0 || !settings.plot) return;
    example::plot(example::output_file(settings, "reaction-diffusion.png"), {panel});
  });
}

}  // namespace

int main(int argc, char** argv) {
  example::Brusselator model;
  const Methods methods{{"bdf", marcher::Bdf{}}, {"rosenbrock", marcher::Rosenbrock{}}};
  const example::CommandLine command_line{
      .name = "reaction-diffusion",
      .description =
          "PETSc and MPI: the Brusselator on a periodic square. Flags after -- go to PETSc.",
      .defaults = {.method = "bdf", .end_time = 11.5},
      .methods = example::names(methods),
      .parameters = {{"points", &model.points, "", "along each side"},
                     {"b", &model.b, "", "feed rate; it oscillates above 2"},
                     {"diffusion", &model.diffusion, "", "of both species"}}};

  const auto own = static_cast<int>(std::find(argv, argv + argc, std::string_view{"--"}) - argv);
  int petsc_count = std::max(argc - own, 1);
  char** petsc_flags = own < argc ? argv + own : argv;
  if (PetscInitialize(&petsc_count, &petsc_flags, nullptr, nullptr) != 0) return 1;
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  if (rank != 0) std::cout.setstate(std::ios::badbit);

  const int status = example::run(own, argv, command_line, [&](const example::Settings& settings) {
    simulate(model, methods, settings, rank, ranks);
  });
  PetscFinalize();
  return status;
}
