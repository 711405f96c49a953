#!/usr/bin/env bash
# The four electromechanical examples, as a user meets them. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

expect 0 'reference 31.8028' jumping-ring --method radau
check last_row_has out/jumping-ring.csv '$1 == 0.3 && ($2 - 0.031802782) ^ 2 < 1e-14'
check test "$(head -n 1 out/jumping-ring.csv)" = time,z,velocity,current
check grep -qa PNG out/jumping-ring.png
check test -s out/jumping-ring_0060.vtu
expect 2 'conductors overlap' jumping-ring --set ring_radius=0.04 --set start_gap=0

expect 0 'Mean gap.*: 11\.0[01].*measured 11.3' levitation --step 8e-3 --set substeps=64 --no-plot
check last_row_has out/levitation.csv '$1 == 1.72'
for method in weak scheme1 scheme2 subcycled radau; do
  expect 0 'gap is 16\.[2-6]' levitation --method $method --t-end 0.05 --no-plot
done
expect 0 'gap is 16\.3[5-7]' levitation --method scheme2 --t-end 0.05 --set lazy=0.03 --no-plot
expect 0 'will alias' levitation --method scheme2 --step 8e-3 --no-plot
expect 0 'Touchdown' levitation --set current=0 --no-plot
check last_row_has out/levitation.csv '$1 < 0.028 && $2 ^ 2 < 1e-20'
expect 2 'substeps is 0' levitation --set substeps=0
expect 2 'mass must be positive' levitation --set mass=-1
expect 2 'overlap' levitation --set start_gap=-0.001

# Radau is the independent reference for the two models that have no table of values.
agree() {
  expect 0 'Wrote' "${@:2}" --no-plot --out scheme
  expect 0 'Wrote' "${@:2}" --no-plot --out radau --method radau
  paste -d, <(tail -n 1 "scheme/$2.csv") <(tail -n 1 "radau/$2.csv") >both.csv
  check last_row_has both.csv "$1"
}
agree '($4 - $11) ^ 2 < 1e-10 && ($6 - $13) ^ 2 < 1e-10 && ($7 - $14) ^ 2 < 1e-7' tilted-plate --t-end 0.1
agree '($2 - $7) ^ 2 < 1e-11 && ($3 - $8) ^ 2 < 1e-4 && ($4 - $9) ^ 2 < 1e-2' halbach --t-end 0.02
expect 0 'Touchdown' halbach --set start_speed=150 --no-plot
check last_row_has out/halbach.csv '($2 - 0.005) ^ 2 < 1e-20'
