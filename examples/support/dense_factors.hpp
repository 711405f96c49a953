#pragma once

// Dense LU takes longer to compile than all the rest of an example, so it is compiled only once.

#include <complex>

#include <marcher/linear/dense_factors.hpp>

extern template class marcher::detail::DenseFactors<double>;
extern template class marcher::detail::DenseFactors<std::complex<double>>;
