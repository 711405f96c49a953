#pragma once

// Standard problems with published solutions, from the Test Set for IVP Solvers, release 2.4
// (Mazzia and Magherini 2008) and from Hairer and Wanner (1996). Each runs from `start()` at time 0
// to `end_time` with atol = `rho` * rtol, and `digits(y)` scores the final state.

#include "problems/andrews.hpp"
#include "problems/bruss.hpp"
#include "problems/caraxis.hpp"
#include "problems/chemakzo.hpp"
#include "problems/hires.hpp"
#include "problems/orego.hpp"
#include "problems/plei.hpp"
#include "problems/pollu.hpp"
#include "problems/rober.hpp"
#include "problems/rober_dae.hpp"
#include "problems/transamp.hpp"
#include "problems/vdpol.hpp"
