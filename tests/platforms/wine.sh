#!/usr/bin/env bash
# Make FOLDER/python, which is conda-forge's Python for Windows under Wine. It imports from this
# checkout. Wine 8 needs Python 3.11, conda's ucrtbase and typer 0.26.
set -euo pipefail
command -v wine >/dev/null || { echo "apt-get install wine wine64" >&2; exit 1; }
command -v micromamba >/dev/null || { echo "install micromamba" >&2; exit 1; }
home=$(realpath "$1")

micromamba create --quiet --yes --prefix "$home/win" --platform win-64 -c conda-forge python=3.11
.venv/bin/python tests/platforms/requirements.py > "$home/requirements.txt"
.venv/bin/python -m pip install --quiet --no-warn-conflicts --upgrade \
    --target "$home/win/Lib/site-packages" --only-binary=:all: --python-version 3.11 \
    --platform win_amd64 -r "$home/requirements.txt" colorama "typer==0.26.*"

cat > "$home/python" <<END
#!/usr/bin/env bash
set -o pipefail
export WINEPREFIX="$home/prefix" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml=;ucrtbase=n,b"
export WINEPATH="Z:$home/win;Z:$home/win/Library/bin" PYTHONPATH="Z:$PWD;Z:$PWD/baselines"
export NUMBA_CACHE_DIR="Z:$home/numba"
test -d "\$WINEPREFIX" || wine winecfg -v win10
# Python finds no console in Wine, and needs pipes.
wine "$home/win/python.exe" "\$@" < /dev/null 2>&1 | cat
END
chmod +x "$home/python"
