#include <marcher/driver/compiled.hpp>

namespace marcher::detail {

MARCHER_COLLOCATION_PARTS(template)

}  // namespace marcher::detail
