#pragma once

// Include this after <marcher/marcher.hpp> in a test with vectors of dynamic size. The linear
// solvers are then compiled once, in shared_factors.cpp.

#include <complex>

#include <marcher/linear/automatic_factors.hpp>

extern template class marcher::detail::DenseFactors<double>;
extern template class marcher::detail::DenseFactors<std::complex<double>>;
extern template class marcher::detail::BandedFactors<double>;
extern template class marcher::detail::BandedFactors<std::complex<double>>;
extern template class marcher::detail::SparseFactors<double>;
extern template class marcher::detail::SparseFactors<std::complex<double>>;
extern template class marcher::detail::AutomaticFactors<double>;
extern template class marcher::detail::AutomaticFactors<std::complex<double>>;
