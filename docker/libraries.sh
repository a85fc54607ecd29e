#!/bin/sh
# The image's slow step: the pinned libraries into /opt/cosim, and the tools that build the package into /opt/tools.
set -eu

if ls ./*.whl >/dev/null 2>&1; then
    export PIP_NO_INDEX=1 PIP_FIND_LINKS="$PWD"
fi
python3 -m venv /opt/tools
python3 -m venv --without-pip /opt/cosim
/opt/tools/bin/pip install --quiet --only-binary :all: --constraint pins.txt hatchling

python3 - "$1" >needed.txt <<'END'
import sys, tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
extras = [name for name in sys.argv[1].strip("[]").split(",") if name]
print(*project["dependencies"], *(line for name in extras for line in project["optional-dependencies"][name]), sep="\n")
END
/opt/tools/bin/pip --python /opt/cosim/bin/python install --quiet --no-compile --only-binary :all: \
    --constraint pins.txt --requirement needed.txt

# What cosim never loads.
cd /opt/cosim/lib/python3*/site-packages
find . \( -name tests -o -name '*.pyi' -o -name '*.pxd' -o -name '*.pyx' \) -prune -exec rm -r {} +
rm -rf ray/jars ray/rllib ray/train ray/tune ray/llm scs/_scs_mkl* \
    pyarrow/include pyarrow/src pyarrow/*flight* plotly/labextension plotly/package_data/widgetbundle.js
[ -n "$1" ] || rm -rf ray/dashboard/client ray/serve
rm -f /build/*.whl
