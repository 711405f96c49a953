#!/usr/bin/env bash
# The wire and tape examples. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

expect 0 'Norris.*ratio 1\.0[56]' tape
check test "$(head -n 1 out/tape.csv)" = time,current,voltage,power,cycle_loss
check last_row_has out/tape.csv '$1 == 0.04 && $5 > 1.066e-4 && $5 < 1.086e-4'
check grep -qa PNG out/tape.png
expect 0 'No cycle' tape --method radau --t-end 0.002 --set cells=20 --set field=0.01
expect 2 'too many' tape --set cells=1e9
expect 2 'current_ratio' tape --set current_ratio=-1

expect 0 'L2 error.* 0\.037' wire --set case=bessel --set rings=5 --method radau --no-plot
expect 0 'Multiplier: -5\.37[0-9]*e-06' wire --set case=copper --set rings=6 --no-plot
expect 0 'Norris.* 0\.000131966' wire --set rings=4 --set sectors=6 --rtol 1e-4
check last_row_has out/wire.csv '$1 == 0.04'
check grep -q wire_0040.vtu out/wire.pvd
check grep -q 'Name="J"' out/wire_0040.vtu
check grep -qa PNG out/wire.png

# converges [flags]: H nears its closed form at first order, so twice the rings halve the deviation.
converges() {
  for rings in 4 8; do
    expect 0 Deviation wire --set rings=$rings --no-plot "$@"
    grep Deviation printed >"rings$rings"
  done
  check awk '{ value[NR] = $NF } END { exit !(value[2] < 0.6 * value[1]) }' rings4 rings8
}
converges --set case=voltage --set permeability=2
converges --set case=copper --set permeability=3 --t-end 1.1
expect 2 'permeability of region 0 must be positive' wire --set permeability=0
expect 2 'permeability must be 1' wire --set case=bessel --set permeability=2
expect 2 "not 'gold'" wire --set case=gold
expect 2 'index must be 0 or 2' wire --set index=1
