#!/usr/bin/env bash
# The examples of events and of higher index. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

expect 0 't = 1.46 s \(closed form 1.46 s\)' bouncing-ball
check test -s out/bouncing-ball.png
check last_row_has out/bouncing-ball.csv '$1 == 3 && $2 == 0'
expect 1 'events accumulate' bouncing-ball --method radau --set rest_speed=0 --no-plot
check last_row_has out/bouncing-ball.csv '$1 > 1.999 && $1 < 2.001'
expect 2 'height' bouncing-ball --set height=-1

expect 0 '^161 samples.* blocked [1-9][0-9]+ times' converter
check test -s out/converter.png
check awk -F, 'NR > 1 && $2 < -1e-9 { exit 1 }' out/converter.csv
# The controller integrates, so the samples settle on its target.
for method in tsitouras5 radau; do
  expect 0 'the last of (5|5.000[0-9]*|4.999[0-9]*) V' converter --method $method --t-end 0.04 --no-plot
done
expect 2 'must be positive' converter --set period=0

expect 0 'energy' slider-crank
check test -s out/slider-crank.png
check last_row_has out/slider-crank.csv '$1 == 3 && $4 * $4 < 1e-12'
expect 2 'rod longer' slider-crank --set rod=0.05

expect 0 'index 5: unknowns 6 \(shoulder_torque\), 7' robot-arm
check test -s out/robot-arm.png
check last_row_has out/robot-arm.csv '$1 == 1.3 && ($8 - 21.5070947615)^2 + ($9 - 22.1583190769)^2 < 1e-16'
expect 1 'singular point.*path in x' robot-arm --t-end 2 --no-plot
check last_row_has out/robot-arm.csv '$1 > 1.54 && $1 < 1.5447'
