#!/usr/bin/env bash
# The reaction-diffusion example on one rank and on two, if PETSc was found.
set -euo pipefail
on_ranks=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../../cmake/on-ranks
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"
[[ -x $programs/reaction-diffusion ]] || exit 77

run() { timeout 200 "$on_ranks" "$1" "$programs/reaction-diffusion" --set points=12 --t-end 2 "${@:2}" >printed 2>&1; }
run 1 --out one
run 2 --out two -- -ksp_type bcgs -ksp_view
check grep -q 'type: bcgs' printed
check test -s two/reaction-diffusion.png
check last_row_has two/reaction-diffusion.csv \
  "\$1 == 2 && (\$2 - $(tail -n 1 one/reaction-diffusion.csv | cut -d, -f2))^2 < 1e-8"

# Rank 0 cannot write, and both end.
touch taken
run 2 --out taken && exit 1
check grep -q 'rank 0 ended the run' printed
