# shellcheck shell=bash
# What the scripts share: Debian's packages, and building. Source it from the project's root.

# shellcheck disable=SC2034
{
    BUILD_PACKAGES=(
        gcc libc6-dev make cmake pkg-config libcmocka-dev libjansson-dev libmodbus-dev
        libpaho-mqtt-dev libsocketcan-dev libsqlite3-dev libssl-dev libsystemd-dev libyaml-dev
        libmicrohttpd-dev libprotobuf-c-dev protobuf-c-compiler
    )
    DEMO_PACKAGES=(mbpoll mosquitto mosquitto-clients python3 python3-pymodbus python3-serial
        python3-serial-asyncio)
    TEST_PACKAGES=("${DEMO_PACKAGES[@]}" openssl python3-can python3-paho-mqtt python3-pytest
        python3-pytest-xdist)
    GUEST_PACKAGES=(busybox-static can-utils cpio dbus iproute2 kmod qemu-system-x86 systemd
        xz-utils)
    PACKAGING_PACKAGES=(build-essential debhelper git lintian systemd)
    LINT_PACKAGES=(clang-format clang-tidy eslint flake8 git node-typescript shellcheck)
    PAGE_PACKAGES=(chromium chromium-driver python3-selenium)
    FUZZ_PACKAGES=(clang libclang-rt-dev llvm)
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        sudo "$@"
    fi
}

# Installs those of the named packages that are missing.
need_packages() {
    local package missing=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is no Debian system. Install the equivalents of these yourself: $*" >&2
        return
    fi
    for package in "$@"; do
        if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
            missing+=("$package")
        fi
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Puts promtool on the PATH. It is taken out of Debian's prometheus package, since installing that
# would start a server.
need_promtool() {
    local tools=$PWD/build/tools
    PATH=$PATH:$tools
    command -v promtool >/dev/null && return
    echo "Unpacking promtool"
    mkdir -p "$tools"
    (cd "$tools" && apt-get download -qq prometheus) 2>/dev/null ||
        (as_root apt-get update -qq && cd "$tools" && apt-get download -qq prometheus)
    dpkg-deb --fsys-tarfile "$tools"/prometheus_*.deb |
        tar -x -C "$tools" --strip-components=3 ./usr/bin/promtool
    rm "$tools"/prometheus_*.deb
}

# build FOLDER [CMAKE_OPTION...], of $BUILD_TARGETS or else of everything.
build() {
    local folder=$1 targets
    shift
    read -r -a targets <<<"${BUILD_TARGETS:-all}"
    echo "Building in $folder/"
    cmake -S . -B "$folder" --no-warn-unused-cli -DCMAKE_RULE_MESSAGES=OFF \
        -DCMAKE_TARGET_MESSAGES=OFF "$@" >/dev/null
    cmake --build "$folder" --parallel "$(nproc)" --target "${targets[@]}"
}
