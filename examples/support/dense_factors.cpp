#include "support/dense_factors.hpp"

template class marcher::detail::DenseFactors<double>;
template class marcher::detail::DenseFactors<std::complex<double>>;
