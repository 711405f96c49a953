#!/usr/bin/env bash
# The parameter study. With no hardening, the amplitude is 1 / |1 - w^2 + 0.1 i w|.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

expect 0 '100 members .* [248] at a time' sweep --set members=100 --set hardening=0
check test -s out/sweep.png
check awk -F, 'NR > 1 && ($4^2 * ((1 - $2^2)^2 + ($2 / 10)^2) - 1)^2 < 1e-8 { ++good }
  END { exit good != 100 }' out/sweep.csv
expect 1 'initialisation failed|non-finite|resolution' sweep --set members=4 --set hardening=-1
expect 2 'members' sweep --set members=1
