#!/usr/bin/env bash
# What the writers make opens in numpy and meshio. $1 holds the programs.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"
python=/usr/bin/python3 # Debian's packages belong to this one
"$python" -c 'import meshio, numpy' || exit 77

expect 0 steps cantilever --t-end 0.05 --set edges=10
expect 0 steps wire --set case=bessel
"$python" - <<'END'
import xml.etree.ElementTree as xml
import meshio, numpy

table = numpy.genfromtxt("out/cantilever.csv", delimiter=",", names=True)
assert table["time"][-1] == 0.05
frames = xml.parse("out/cantilever.pvd").findall(".//DataSet")
rod = meshio.read("out/" + frames[-1].get("file"))
assert len(rod.cells_dict["line"]) == 10
assert list(rod.points[-1]) == [table[name][-1] for name in ("tip_x", "tip_y", "tip_z")]
wire = meshio.read("out/wire_0001.vtu")
assert all(len(data[0]) == len(wire.cells_dict["triangle"]) for data in wire.cell_data.values())
assert wire.cell_data
END
