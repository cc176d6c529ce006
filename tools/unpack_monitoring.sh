#!/usr/bin/env bash
# Unpacks Debian's Mosquitto and promtool into a folder, for the tests. Installing them would start
# a broker and a Prometheus server.
set -euo pipefail
folder=$(realpath -m "${1:?Give the folder, such as .venv/monitoring}")
downloads=$(mktemp -d)
trap 'rm -r "$downloads"' EXIT
cd "$downloads"
mapfile -t libraries < <(
    apt-cache depends --important --recurse mosquitto |
        grep -E '^lib(cjson|dlt|mosquitto|websockets|wrap|ev[0-9]|uv|nsl|tirpc[0-9])'
)
# Since Debian 13, promtool has a package of its own.
promtool=$(apt-cache pkgnames promtool | grep -x promtool || echo prometheus)
apt-get download -qq mosquitto "$promtool" "${libraries[@]}"
mkdir unpacked
for package in *.deb; do
    dpkg --extract "$package" unpacked
done
rm -f unpacked/usr/bin/prometheus  # 90 MB that no test needs
mkdir -p "$(dirname "$folder")"
mv -T unpacked "$folder"  # so that a run that fails leaves no folder to be taken for done
