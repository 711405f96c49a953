#include <marcher/driver/compiled.hpp>

namespace marcher::detail {

MARCHER_SYSTEM_PARTS(template)
MARCHER_DRIVER_PARTS(template)

template <>
void give_marcher_compiled_the_same_compiler_flags_as_this_program<>() {}

}  // namespace marcher::detail
