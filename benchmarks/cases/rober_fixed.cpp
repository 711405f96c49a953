#include "compare/make_case.hpp"
#include "models/guarded.hpp"

namespace {

const bench::Registration registration{bench::stiff_case<problems::StrictRober>()};

}  // namespace
