#pragma once

#include <string>
#include <vector>

#include "compare/case.hpp"
#include "peers/model.hpp"

namespace bench {

// Each is defined only if its library was found.
Solver radau5(const Model& model);
Solver lsoda(const Model& model);
Solver vode(const Model& model);
Solver cvode(const Model& model);
Solver ida(const Model& model);
Solver odeint_rosenbrock(const Model& model);

/// The peers to beat, which Debian ships optimised.
inline void add_fortran_peers([[maybe_unused]] std::vector<Solver>& solvers,
                              [[maybe_unused]] const Model& model) {
#ifdef MARCHER_HAS_RADAU5
  solvers.push_back(radau5(model));
  if (!model.has_mass()) solvers.insert(solvers.end(), {lsoda(model), vode(model)});
#endif
}

/// RADAU5, and each peer in C or C++ that is installed and can run the model.
inline void add_stiff_peers([[maybe_unused]] std::vector<Solver>& solvers,
                            [[maybe_unused]] const Model& model) {
#ifdef MARCHER_HAS_RADAU5
  solvers.push_back(radau5(model));
#endif
#ifdef MARCHER_HAS_SUNDIALS
  if (model.indices.size() == 0) solvers.push_back(model.has_mass() ? ida(model) : cvode(model));
#endif
#ifdef MARCHER_HAS_ODEINT
  if (!model.has_mass() && !model.half_bandwidth) solvers.push_back(odeint_rosenbrock(model));
#endif
}

/// What a reader of the figures must know about the peers.
inline std::vector<std::string> peer_notices() {
  return {
#ifndef MARCHER_HAS_RADAU5
      "RADAU5, LSODA and VODE are skipped: R's deSolve package (r-cran-desolve) was not found.",
#endif
#ifdef MARCHER_HAS_SUNDIALS
      "sundials is CVODE, or IDA for a DAE. Debian compiles it without optimisation, which makes\n"
      "it 3 to 4 times slower than it could be: do not quote a ratio against that build.",
#else
      "CVODE and IDA are skipped: SUNDIALS (libsundials-dev) was not found.",
#endif
#ifndef MARCHER_HAS_ODEINT
      "Odeint is skipped: Boost (libboost-dev) was not found.",
#endif
  };
}

}  // namespace bench
