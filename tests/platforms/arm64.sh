#!/usr/bin/env bash
# Make FOLDER/python, which is Debian's Python for ARM64 under QEMU. It imports from this checkout.
set -euo pipefail
command -v qemu-aarch64-static >/dev/null || { echo "apt-get install qemu-user-static" >&2; exit 1; }
home=$(realpath "$1")

# apt gets a state of its own, so the machine's packages stay as they are.
mkdir -p "$home"/{lists,archives}/partial "$home/root"
touch "$home/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::Cache=$home"
    -o "Dir::Cache::archives=$home/archives" -o "Dir::State::Lists=$home/lists"
    -o "Dir::State::status=$home/status" -o Debug::NoLocking=1)
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3.11 libstdc++6
for package in "$home"/archives/*.deb; do dpkg --extract "$package" "$home/root"; done

.venv/bin/python tests/platforms/requirements.py > "$home/requirements.txt"
.venv/bin/python -m pip install --quiet --no-warn-conflicts --upgrade --target "$home/site" \
    --only-binary=:all: --python-version 3.11 --platform=manylinux{_2_28,_2_27,2014}_aarch64 \
    -r "$home/requirements.txt"

# With -0, this script is sys.executable, so worker processes are emulated too.
cat > "$home/python" <<END
#!/bin/sh
export PYTHONHOME="$home/root/usr" PYTHONPATH="$home/site:$PWD:$PWD/baselines"
export NUMBA_CACHE_DIR="$home/numba"
exec qemu-aarch64-static -cpu neoverse-n1 -L "$home/root" -0 "$home/python" \\
    "$home/root/usr/bin/python3.11" "\$@"
END
chmod +x "$home/python"
