#include <marcher/driver/compiled.hpp>

namespace marcher::detail {

MARCHER_TABLEAU_PARTS(template)

}  // namespace marcher::detail
