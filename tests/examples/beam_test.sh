#!/usr/bin/env bash
# The beam example against independently computed probes and orders. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

beam() { expect "$1" . beam "${@:2}"; }
says() { check grep -Eq -e "$1" printed; }

# probes TIME TOLERANCE UZ UY TEMPERATURE VOLTAGE
probes() {
  awk -F, -v given="$*" 'BEGIN { split(given, e, " ") }
    NR > 1 && ($1 - e[1])^2 < 1e-24 {
      found = 1
      for (i = 2; i <= 5; ++i) if (!(($i - e[i + 1])^2 < e[2]^2)) wrong = 1
    }
    END { exit !found || wrong }' out/beam.csv || fail "probes $*"
}

case_a=(-0.328212153343 -0.025691705822 0.104168547615 0.584381999496)
beam 0 --method rk4 --step 5e-4
probes 1.25 1e-9 -0.253063537484 -0.008027915044 0.065512319532 0.921513183381
probes 2.5 1e-9 "${case_a[@]}"
says 'converged -0.328212153343'
test "$(head -n 1 out/beam.csv)" = time,uz,uy,temperature,voltage || fail header
grep -qa PNG out/beam.png || fail picture
grep -q 'timestep="2.5" file="beam_0050.vtu"' out/beam.pvd || fail series
grep -q 'Name="voltage"' out/beam_0050.vtu || fail frame
# At rest, the battery drives -0.5 A/mm^2 through every cell.
awk '/Name="current_density"/ { inside = 1; next } /</ { inside = 0 }
  inside { good += ($1 + 0.5)^2 < 1e-20 } END { exit good != 960 }' out/beam_0000.vtu || fail current

beam 0 --no-plot --method rk4 --step 5e-4 --set density=2 --set alpha_mu=-0.01
probes 1.25 1e-9 -0.132672788051 -0.000163453145 0.063408689394 0.849600022118
probes 2.5 1e-9 -0.486466874610 -0.024023804133 0.073949875640 0.793915434464

while read -r method coarse; do
  beam 0 --no-plot --method "$method" --step 0.025
  probes 2.5 1e-8 "$coarse"
  monolithic=$(tail -n 1 out/beam.csv | cut -d, -f2- | tr , ' ')
  beam 0 --no-plot --method "$method-staggered" --step 0.025
  probes 2.5 1e-10 "$monolithic"
  says '[0-9]+ sweeps'
done <<'END'
midpoint -0.3286051864 -0.0256707353 0.1041291491 0.5840248463
dirk2 -0.3281334980 -0.0256899559 0.1041680139 0.5843409116
dirk3 -0.3281616814 -0.0256998625 0.1041714445 0.5843589674
lsdirk2 -0.3283997618 -0.0256754712 0.1041475092 0.5842536400
lsdirk3 -0.3281784849 -0.0256920615 0.1041687155 0.5843704807
END

beam 0 --no-plot --method radau --rtol 1e-4 --atol 1e-4
probes 2.5 1e-5 "${case_a[@]}"
beam 0 --no-plot --method bdf --rtol 1e-6 --atol 1e-6
probes 2.5 1e-6 "${case_a[@]}"

beam 0 --study --t-end 0.25
test "$(awk 'NF == 7 && ($2 - $3)^2 < 0.01' printed | wc -l)" -eq 10 || fail orders
# Each of the eight fields shows the order of its scheme.
awk 'NF == 7 { order[$1] = $2 }
  NF == 9 && $1 in order { for (i = 2; i <= 9; ++i) good += ($i - order[$1])^2 < 0.01 }
  END { exit good != 80 }' printed || fail 'orders of the fields'
says '^lsdirk2-staggered .* 3\.67e-04 '
check grep -q 'lsdirk2-staggered_seconds,rk2_u_error,' out/beam-study.csv
check grep -qa PNG out/beam-study-fields.png
says '^rk4 .* 9\.2.e-07 '
says '^dirk3 .* 1\.80e-05 '
grep -qa PNG out/beam-study.png || fail 'picture of the study'

beam 1 --method rk4 --step 0.0025
says 'failed at t = 0 .* stability limit of field "temperature", which is about 0.00058'
probes 0 1e-12 0 0 0 0.75
beam 1 --method lsdirk3-staggered --step 0.025 --set field=50
says 'failed at t = 0 .* the sweeps .* field "mechanics".*aitken'
beam 2 --set poisson=0.5
says 'poisson must be between'
