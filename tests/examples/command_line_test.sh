#!/usr/bin/env bash
# The command line that the examples share, as a user meets it. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

for program in "$programs"/*; do
  name=${program##*/}
  expect 0 '--method' "$name" --help
  expect 2 'no-such-flag' "$name" --no-such-flag
  expect 2 'guess' "$name" --method guess
  expect 2 "no parameter 'guess'" "$name" --set guess=1
done

expect 0 'half_width +0.001 +m ' slab --help
expect 2 'name=value' slab --set n
expect 2 "n needs a finite number, not '2x'" slab --set n=2x
expect 2 'jc needs a finite number' slab --set jc=nan
expect 2 'elements needs a whole number' slab --set elements=2.5
expect 2 'half_width must be positive' slab --set half_width=-1
expect 2 '--step must be positive' slab --step 0
expect 2 '--rtol must be positive' slab --rtol -1e-3
expect 2 '--t-end needs a finite number' slab --t-end inf
expect 2 'excludes' slab --step 1e-5 --rtol 1e-3
check test ! -e out

expect 0 'L2 error.* 0\.005[78]' slab
check test "$(head -n 1 out/slab.csv)" = time,face_field,face_current_density,l2_error
check last_row_has out/slab.csv '$1 == 0.0025 && $4 > 5.7e-3 && $4 < 5.9e-3'
check grep -qa PNG out/slab.png

# Quotes, spaces and a shell's syntax in a path stay text.
folder=$'it\'s "a" `b` $c;\n|d'
expect 0 'L2 error' slab --method bdf --step 1e-6 --t-end 1e-3 --set index=0 --out "$folder"
check test "$(wc -l <"$folder/slab.csv")" -eq 1002
check test -s "$folder/slab.png"

expect 0 'fronts met' slab --method esdirk --t-end 0.006 --no-plot --out late
check last_row_has late/slab.csv '$1 == 0.006'
check test ! -e late/slab.png

touch file
expect 1 'cannot make the folder file/below' slab --out file/below

# A run that fails, here because the electric field overflows, keeps what it computed.
expect 1 'failed at t' slab --set ba=1e300 --out failed
check last_row_has failed/slab.csv '$1 < 0.0025'
