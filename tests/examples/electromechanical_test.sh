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

# figure NAME VALUE: that row of the study has this distance, within 3 %.
figure() { check awk "\$1 == \"$1\" { good = (\$3 / $2 - 1) ^ 2 < 1e-3 } END { exit !good }" printed; }
expect 0 'study.png' levitation --study --t-end 0.2
figure weak 0.373
figure scheme1 0.150
figure scheme2 4.4e-3
figure subcycled 4.4e-3
check grep -q '^time,radau,weak,.*,eager,frozen-0.03,.*,extrapolated-0.1$' out/levitation-study.csv
# Columns 7 to 13: a frozen block strays as its threshold grows, and an extrapolated one less.
check awk -F, 'NR > 1 { for (i = 8; i <= 13; ++i) sum[i] += ($i - $7) ^ 2 }
  END { exit !(0 < sum[11] && sum[11] < sum[13] && sum[13] < sum[8] && sum[8] < sum[9] && sum[9] < sum[10]) }' \
  out/levitation-study.csv
expect 0 'weak .*hit the coils' levitation --study --step 0.01 --t-end 0.04 --no-plot
expect 2 'by itself' levitation --study --set lazy=0.1
expect 2 'rigid plate' levitation --study --method scheme2.1

soft=(--set young=1e8 --set rings=8 --t-end 0.02)
expect 0 'vibration has 60\.4' levitation --method scheme2.1 --step 1e-4 "${soft[@]}" --out scheme
expect 0 'Wrote' levitation --method radau --elastic "${soft[@]}" --out radau --no-plot
check test "$(head -n 1 scheme/levitation.csv)" = time,gap,velocity,bending
paste -d, <(tail -n 1 scheme/levitation.csv) <(tail -n 1 radau/levitation.csv) >both.csv
check last_row_has both.csv '($2 - $6) ^ 2 < 1e-12 && ($4 / $8 - 1) ^ 2 < 1e-4'
expect 2 'scheme2.1 or radau' levitation --elastic
expect 2 'need --method scheme2.1' levitation --set young=1e8

# The impulses of the force and the torque make the plate's momenta, as in the paper's own check.
expect 0 'Wrote' tilted-plate --study --t-end 0.04 --step 2e-4 --set substeps=2
check awk -F, 'NR == 1 { for (i = 1; i <= NF; ++i) at[$i] = i; next }
  { for (name in at) { sum[name] += ($1 - time) * ($at[name] + last[name]) / 2; last[name] = $at[name] } time = $1 }
  function misses(impulse, momentum) { return !((impulse / momentum - 1) ^ 2 < 1e-4) }
  END {
    mass = 0.107; inertia = mass * (0.065 ^ 2 / 4 + 0.003 ^ 2 / 12)
    exit misses(sum["force_x"], mass * last["velocity_x"]) || misses(sum["force_y"], mass * last["velocity_y"]) ||
      misses(sum["force_z"], mass * (last["velocity_z"] + 9.81 * time)) ||
      misses(sum["torque_x"], inertia * last["angular_velocity_x"]) ||
      misses(sum["torque_y"], inertia * last["angular_velocity_y"])
  }' out/tilted-plate.csv

# Radau is the independent reference for the two models that have no table of values.
agree() {
  expect 0 'Wrote' "${@:2}" --no-plot --out scheme
  expect 0 'Wrote' "${@:2}" --no-plot --out radau --method radau
  paste -d, <(tail -n 1 "scheme/$2.csv") <(tail -n 1 "radau/$2.csv") >both.csv
  check last_row_has both.csv "$1"
}
agree '($4 - $11) ^ 2 < 1e-10 && ($6 - $13) ^ 2 < 1e-10 && ($7 - $14) ^ 2 < 1e-7' tilted-plate --t-end 0.1
agree '($2 - $7) ^ 2 < 1e-11 && ($3 - $8) ^ 2 < 1e-4 && ($4 - $9) ^ 2 < 4e-2' halbach --t-end 0.02
expect 0 'Touchdown' halbach --set start_speed=150 --no-plot
check last_row_has out/halbach.csv '($2 - 0.005) ^ 2 < 1e-20'
