#include "support/shared_factors.hpp"

template class marcher::detail::DenseFactors<double>;
template class marcher::detail::DenseFactors<std::complex<double>>;
template class marcher::detail::BandedFactors<double>;
template class marcher::detail::BandedFactors<std::complex<double>>;
template class marcher::detail::SparseFactors<double>;
template class marcher::detail::SparseFactors<std::complex<double>>;
template class marcher::detail::AutomaticFactors<double>;
template class marcher::detail::AutomaticFactors<std::complex<double>>;
