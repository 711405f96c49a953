#!/usr/bin/env bash
# The examples of the three-dimensional network, as a user meets them. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"
export OMP_NUM_THREADS=1 # ctest runs other tests beside this one

# The closed form is 69.736 mm/s.
expect 0 'in the end 69\.73' falling-magnet
check last_row_has out/falling-magnet.csv '$1 == 0.1 && ($3 / 0.069736 - 1) ^ 2 < 0.025 ^ 2'
check test "$(head -n 1 out/falling-magnet.csv)" = time,z,speed,loss
check grep -qa PNG out/falling-magnet.png
check grep -q current_density out/falling-magnet_0020.vtu
# A light magnet in a poor conductor, whose currents decay in a small part of a step: 14.67 mm/s.
expect 0 'speed is 1[45]\.' falling-magnet --set sectors=10 --t-end 0.05 --no-plot --set density=100 \
  --set conductivity=3.5e6 --set remanence=1.4 --set magnet_radius=0.005 --set inner_radius=0.0065 --set outer_radius=0.0075
expect 2 'inner_radius must be above magnet_radius' falling-magnet --set magnet_radius=0.009

# It fails by itself beyond 4 % from the measurement. The values below were computed independently,
# with 10080 cells, in 1e-4 T.
expect 0 'mean loss is 4\.5[2-9]' team7 --no-plot
early='-4.4 -18.6 -23.0 -21.2 -15.8 1.5 45.5 78.9 71.5 58.9 53.0 51.6 52.8 55.9 59.3 54.0 30.6'
late='-0.9 3.5 4.7 4.1 3.3 2.4 1.6 4.4 13.0 14.5 13.1 12.2 12.0 12.1 12.0 10.0 1.6'
check awk -F, -v early="$early" -v late="$late" '
  BEGIN { split(early, a, " "); split(late, b, " ") }
  NR > 1 && (1e4 * $2 - a[NR - 1]) ^ 2 < 0.49 && (1e4 * $3 - b[NR - 1]) ^ 2 < 0.49 { ++near }
  END { exit near != 17 }' out/team7-field.csv

# Held over an endless sheet, the lift is 29.45 N and the drag torque 0.6436 N m.
expect 0 'thin sheet 29\.[34]' free-rotor --t-end 0.005 --no-plot
check last_row_has out/free-rotor.csv '($7 / 29.45 - 1) ^ 2 < 0.05 ^ 2 && ($8 / 0.6436 - 1) ^ 2 < 0.05 ^ 2'

expect 0 'centre_z_ring = 0\.01' network --t-end 0.004 --step 5e-4
check grep -qa PNG out/network.png

# In millimetres: a bar with a terminal on each end, and a cube over it.
cat >two.msh <<'END'
$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
4
2 1 "left"
2 2 "right"
3 3 "copper, hard"
3 4 "cube"
$EndPhysicalNames
$Nodes
16
END
awk 'BEGIN { for (n = 0; n < 16; ++n) {
  x = int((n + 1) % 4 / 2); y = int(n % 4 / 2); z = int(n % 8 / 4)
  if (n < 8) print n + 1, 100 * x, 10 * y, 5 * z; else print n + 1, 45 + 10 * x, 10 * y, 20 + 10 * z } }' >>two.msh
cat >>two.msh <<'END'
$EndNodes
$Elements
4
1 3 2 1 1 1 4 8 5
2 3 2 2 2 2 3 7 6
3 5 2 3 3 1 2 3 4 5 6 7 8
4 5 2 4 4 9 10 11 12 13 14 15 16
$EndElements
END
mesh=(network --set mesh=two.msh --set scale=1e-3 --no-plot)
bar=(--material 'copper, hard' conductivity=5.8e7)
lead=(--lead left right voltage=1e-3)
expect 0 'current_left = 2(9|8\.99)' "${mesh[@]}" "${bar[@]}" "${lead[@]}" --ignore cube
expect 0 'Two bodies touched.* 0\.055' "${mesh[@]}" "${bar[@]}" --ignore left right \
  --material cube density=7500 --body cube free=z --t-end 0.1
# A cubic centimetre of 1 T, across a field of 1 T.
expect 0 'torque_y_cube = -0\.79577' "${mesh[@]}" --ignore left right 'copper, hard' \
  --material cube remanence=1,0,0 density=1 --body cube free=x --field flux_density=0,0,1 --cell-forces
check grep -q '"force"' out/network_0000.vtu
expect 2 "volume 'cube' has no --material" "${mesh[@]}" "${bar[@]}" "${lead[@]}"
expect 2 "surface 'left' is in no --lead" "${mesh[@]}" "${bar[@]}" --ignore cube
expect 2 "no volume 'iron'; it has 'copper, hard' 'cube'" "${mesh[@]}" --material iron density=1
expect 2 "no parameter 'sigma'" "${mesh[@]}" --material cube sigma=1
expect 2 'three numbers' "${mesh[@]}" --material cube remanence=1.2
expect 2 'needs a density' "${mesh[@]}" "${bar[@]}" "${lead[@]}" --material cube remanence=0,0,1 --body cube free=all
