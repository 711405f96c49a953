#!/usr/bin/env bash
# The linkage and the frame. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

# agrees FILE COLUMN VALUE TOLERANCE: in its last row.
agrees() { check last_row_has "$1" "(\$$2 - ($3))^2 < ($4)^2"; }
last() { tail -n 1 "$1" | cut -d, -f "$2"; }

expect 0 'changed by (0|-?[0-9.]+e-1[2-9]) J' linkage --t-end 0.5
check test -s out/linkage.png
tension=$(last out/linkage.csv 4)
# A bearing carries the force of its one bar.
check last_row_has out/linkage.csv '($4^2 - $7^2)^2 < 1e-16 && ($6^2 - $8^2)^2 < 1e-16'
for method in generalised-alpha variational; do
  expect 0 'steps' linkage --method $method --t-end 0.5 --no-plot
  agrees out/linkage.csv 4 "$tension" 0.1
done
expect 2 'do not close' linkage --set base=5

expect 0 'roof sways' frame --t-end 1 --method radau --rtol 1e-8 --no-plot
sway=$(last out/frame.csv 3)
expect 0 'roof sways' frame --t-end 1
check test -s out/frame.png
agrees out/frame.csv 3 "$sway" 5e-5
expect 2 'storeys' frame --set storeys=0
