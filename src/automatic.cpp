#include <marcher/driver/compiled.hpp>

namespace marcher::detail {

MARCHER_AUTOMATIC_PARTS(template)

}  // namespace marcher::detail
