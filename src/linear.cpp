#include <marcher/driver/compiled.hpp>

namespace marcher::detail {

MARCHER_LINEAR_PARTS(template, double)
MARCHER_LINEAR_PARTS(template, std::complex<double>)

}  // namespace marcher::detail
