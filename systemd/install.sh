#!/usr/bin/env bash
# Installs, upgrades or removes the skyrotor service. docs/reference/service.md is the manual.
set -euo pipefail

usage() {
    cat <<'END'
Usage: sudo systemd/install.sh [--site LAT,LON[,M] | --site LOCATOR] [--recipe NAME] [--root DIR]
       sudo systemd/install.sh --uninstall [--purge] [--root DIR]

Installs this copy of skyrotor as a service, or upgrades to it. A config is never overwritten.

  --site       The station's position, for the first config.
  --recipe     Start the first config from a recipe in docs/recipes, such as weather.
  --uninstall  Remove the program and the service. Keep the config and the state.
  --purge      With --uninstall: remove those too, and the service's user.
  --root DIR   Work under DIR, as a trial. Users, apt and systemd are left alone.
END
}

fail() {
    echo "error: $*" >&2
    exit 1
}

# Every change that is not a file under the root goes through here.
on_host() {
    if [[ -n $root ]]; then echo "Not run, because of --root: $*"; else "$@"; fi
}

# Every question about users and services goes through here. A scratch root has none.
host_says() {
    [[ -z $root ]] && "$@" >/dev/null 2>&1
}

# `skyrotor init` cannot be asked until the build is done, but its readers need no library.
is_place() {
    python3 -IB -c '
import re, sys
if sys.version_info < (3, 11):
    sys.exit()  # the build says so
sys.path.insert(0, sys.argv[1])
from skyrotor.sky.site import locator_position
from skyrotor.typed import parse_position
if re.fullmatch(r"(?i)[a-z]{2}\w*", text := sys.argv[2].strip()):
    locator_position(text)
else:
    sys.exit(not -500 <= parse_position(text).altitude_m <= 9000)
' "$(dirname -- "${BASH_SOURCE[0]}")/../src" "$1" 2>/dev/null
}

check_recipe() {
    local file names=()
    for file in "$source_dir"/src/skyrotor/config/recipes/*.toml; do
        names+=("$(basename "$file" .toml)")
        [[ ${recipe//-/} != "${names[-1]//-/}" ]] || return 0
    done
    fail "there is no recipe ${recipe@Q}. Choose one of these: ${names[*]}."
}

read_arguments() {
    root='' site='' recipe='' uninstall=false purge=false
    while (($#)); do
        case $1 in
        --root=* | --site=* | --recipe=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
        --root | --site | --recipe)
            [[ -n ${2:-} ]] || fail "$1 needs a value. See --help."
            case $1 in
            --root) root=$(realpath -m -- "$2") ;;
            --site) site=$2 ;;
            --recipe) recipe=${2,,} ;;
            esac
            shift
            ;;
        --uninstall) uninstall=true ;;
        --purge) purge=true ;;
        -h | --help) usage && exit ;;
        *) fail "unknown argument $1. See --help." ;;
        esac
        shift
    done
    if $purge && ! $uninstall; then fail "--purge goes with --uninstall."; fi
    [[ -z $site ]] || is_place "$site" ||
        fail "--site ${site@Q} is not a place on Earth. Give latitude (-90 to 90), longitude" \
            "(-180 to 180) and optionally metres, as in 40.316,-74.514,30, or a locator: FN20rh."
    [[ $root != / ]] || fail "--root / is no scratch root. Leave --root out to install for real."
    # The path goes into the unit and the config, which each have their own quoting.
    [[ $root =~ ^[A-Za-z0-9/._+-]*$ ]] ||
        fail "--root takes a path of letters, digits and / . _ + - only. Choose another."
    [[ -n $root ]] || ((EUID == 0)) || fail "this needs root. Run it with sudo."

    source_dir=$(realpath -- "$(dirname -- "${BASH_SOURCE[0]}")/..")
    [[ -z $recipe ]] || check_recipe
    home=$root/opt/skyrotor
    config_dir=$root/etc/skyrotor
    config=$config_dir/config.toml
    state=$root/var/lib/skyrotor
    unit=$root/etc/systemd/system/skyrotor.service
    limits=$root/etc/security/limits.d/skyrotor.conf
    launcher=$root/usr/local/bin/skyrotor
}

install_packages() {
    # lgpio is gpiozero's only way to the pins of every model. PyPI has none for Python 3.13.
    local wanted=(python3-venv python3-lgpio acl) missing=() package
    if [[ $(getconf LONG_BIT) == 32 ]]; then
        # piwheels' numpy uses the system's BLAS, and gpiod may have to be compiled.
        wanted+=(libopenblas0-pthread libgfortran5 python3-dev build-essential)
    fi
    for package in "${wanted[@]}"; do
        host_says is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    on_host apt-get update || echo "warning: apt's lists could not be refreshed." >&2
    on_host apt-get install --yes --no-install-recommends "${missing[@]}" ||
        fail "apt could not install ${missing[*]}. Check the network, and that this is" \
            "Raspberry Pi OS Bookworm or Trixie."
}

is_installed() {
    [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$1") == installed ]]
}

# Each release has an environment of its own, so the one in use is never touched.
build_release() {
    local python=python3
    [[ -n $root ]] || python=/usr/bin/python3 # the one that apt's lgpio is built for
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "skyrotor needs Python 3.11 or newer. Use Raspberry Pi OS Bookworm or Trixie."
    echo "Building the environment. On a small Pi this takes several minutes."
    release=$(mktemp -d "$home/release-XXXXXX")
    chmod 755 "$release"
    "$python" -m venv --system-site-packages "$release"
    mkdir "$release/tmp" # /tmp may be in memory, of which a Zero has little
    # The system lends only its GPIO libraries: all else is installed afresh, so apt cannot break it.
    local pip=(env "TMPDIR=$release/tmp" "$release/bin/python" -m pip install --quiet
        --ignore-installed --prefer-binary --no-cache-dir --no-warn-conflicts)
    # Earlier releases of gpiozero ignore the GPIO chip that they are given.
    "${pip[@]}" "$source_dir" 'gpiozero>=2.0.1.post3' ||
        fail "pip could not install skyrotor. Check the network and the free space."
    "${pip[@]}" 'gpiod>=2.1' ||
        echo 'warning: gpiod could not be installed, so backend = "gpiod" will not work.' >&2
    rm -rf "$release/tmp"
    sed -E "s#([= ])/(opt|etc)/skyrotor/#\1$root/\2/skyrotor/#g" \
        "$source_dir/systemd/skyrotor.service" >"$release/skyrotor.service"
}

make_users() {
    on_host groupadd --system --force gpio
    on_host groupadd --system --force i2c
    on_host groupadd --system --force skyrotor
    host_says id skyrotor || on_host useradd --system --gid skyrotor --no-create-home \
        --home-dir /var/lib/skyrotor --shell /usr/sbin/nologin skyrotor
    if [[ ${SUDO_USER:-root} != root ]]; then
        on_host usermod --append --groups skyrotor,gpio,dialout,i2c "$SUDO_USER"
    fi
    # So that `doctor` measures the step rate with the priority that the service has.
    mkdir -p "${limits%/*}"
    echo '@skyrotor - rtprio 20' >"$limits"
}

make_state() {
    # The service owns what is inside, so root makes nothing in there once it exists.
    [[ ! -d $state ]] || return 0
    mkdir -p "${state%/*}"
    local draft
    draft=$(mktemp -d "$state.XXXXXX")
    # With a default ACL the daemon and the users can share new files, whatever their umasks.
    setfacl --default --modify u::rwx,g::rwx,o::- "$draft" 2>/dev/null ||
        echo "warning: $state has no ACL, so its users need a umask of 027 or looser." >&2
    mkdir "$draft/elements"
    chmod 2770 "$draft" "$draft/elements"
    on_host chown -R skyrotor:skyrotor "$draft"
    mv -T "$draft" "$state"
}

make_config() {
    mkdir -p "$config_dir"
    # The example configs say state_dir = "state", so with this link they work here as they are.
    [[ -e $config_dir/state || -L $config_dir/state ]] || ln -s "$state" "$config_dir/state"
    if [[ -e $config || -L $config ]]; then
        echo "Keeping $config${site:+, so --site is not used}."
        [[ -z $recipe ]] || echo "--recipe is not used, as it is only for a first config."
        return
    fi
    local draft=$release/first/config.toml
    mkdir "${draft%/*}"
    "$release/bin/skyrotor" init --config "$draft" ${site:+"--site=$site"} \
        ${recipe:+"--recipe=$recipe"} >/dev/null
    sed -i -E "s#^state_dir = \"[^\"]*\" *#state_dir = \"$state\"  #" "$draft"
    chmod 640 "$draft"
    on_host chown root:skyrotor "$draft"
    local file
    for file in "${draft%/*}"/*; do # with a recipe's programs
        [[ -e $config_dir/${file##*/} ]] || mv --no-clobber "$file" "$config_dir"
    done
    rm -r "${draft%/*}"
    start=true # it names the mock, so nothing will move
}

switch_to() {
    ln -sfn "$1" "$home/next"
    mv -T "$home/next" "$home/current"
    install -D -m 644 "$1/skyrotor.service" "$unit"
    mkdir -p "${launcher%/*}"
    ln -sfn "$home/current/bin/skyrotor" "$launcher"
    sync -f "$unit"
    on_host systemctl daemon-reload
}

roll_back() {
    set +e
    if $switching && [[ -z $previous ]]; then
        echo "skyrotor is installed, but did not start. See \`journalctl -u skyrotor\`." >&2
        return
    fi
    if $switching; then
        on_host systemctl stop skyrotor
        switch_to "$previous"
        if $start; then on_host systemctl start skyrotor; fi
    fi
    [[ -z $release ]] || rm -rf "$release"
    [[ -z $previous ]] || echo "The upgrade failed, and the earlier release stays in place." >&2
}

install_all() {
    release='' previous='' switching=false start=false
    [[ -f $source_dir/pyproject.toml ]] ||
        fail "this script needs the rest of skyrotor. Run it from a whole copy."
    mkdir -p "$home"
    exec 9<"$home"
    flock --nonblock 9 || fail "another installer is running. Wait for it to end."
    [[ ! -d $home/current ]] || previous=$(readlink "$home/current")
    trap roll_back EXIT

    install_packages
    build_release
    make_users
    make_state
    make_config
    local said
    said=$("$release/bin/skyrotor" check --config "$config" 2>&1) ||
        fail "the new release cannot run with $config. Mend this, then try again:"$'\n'"$said"
    sync -f "$release"

    # A service that was stopped stays stopped: someone may be working on the antenna.
    if host_says systemctl is-active skyrotor; then start=true; fi
    switching=true
    if $start && [[ -n $previous ]]; then on_host systemctl stop skyrotor; fi
    switch_to "$release"
    [[ -n $previous ]] || on_host systemctl enable skyrotor
    if $start; then on_host systemctl start skyrotor; fi
    trap - EXIT

    local old
    for old in "$home"/release-*; do
        # A daemon that was started by hand may still be running from the previous one.
        [[ $old == "$release" || $old == "$previous" ]] || rm -rf "$old"
    done
    echo "Installed $("$launcher" --version). Its config is $config."
    $start || echo "The service was not running. Start it with \`sudo systemctl start skyrotor\`."
    [[ -n $previous ]] || echo "Log out and in again to join its group, then run \`skyrotor doctor\`."
}

# A person may have chosen the same name for their own login.
was_made_here() {
    [[ $(getent passwd "$1") == *:/var/lib/skyrotor:/usr/sbin/nologin ]]
}

uninstall_all() {
    if [[ -e $unit ]]; then
        on_host systemctl disable --now skyrotor # first, as stopping needs the program
    fi
    [[ $(readlink "$launcher") != "$home"/* ]] || rm "$launcher"
    rm -rf "$unit" "$limits" "$home"
    if $purge; then
        rm -rf "$config_dir" "$state" "$unit.d"
        if host_says was_made_here skyrotor; then
            on_host userdel skyrotor
            if host_says getent group skyrotor; then on_host groupdel skyrotor; fi
        fi
        echo "Removed skyrotor, with its config and state."
    else
        echo "Removed skyrotor. $config_dir and $state are kept; --purge removes them."
    fi
    on_host systemctl daemon-reload
}

main() {
    umask 022
    read_arguments "$@"
    if $uninstall; then uninstall_all; else install_all; fi
}

if [[ ${BASH_SOURCE[0]} == "$0" ]]; then main "$@"; fi
