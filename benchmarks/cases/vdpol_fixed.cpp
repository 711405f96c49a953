#include "problems/vdpol.hpp"

#include "compare/make_case.hpp"

namespace {

const bench::Registration registration{bench::stiff_case<problems::Vdpol>()};

}  // namespace
