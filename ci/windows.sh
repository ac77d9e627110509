#!/usr/bin/env bash
# Build the Windows wheel with mingw-w64, and use it with Windows's Python under Wine.
# Usage: ci/windows.sh PYTHON -m pytest [OPTION...], after a build.
set -euo pipefail
platform=windows python=$1 tags=(win_amd64)
. ci/emulated.sh
compiler=x86_64-w64-mingw32-gcc

step "Python and the dependencies for Windows"
fetch_python win-64
# pip reads a requirement's conditions for this machine, and so misses these two.
windows_only=$'colorama\ntzdata'
fetch_packages newest <<<"$("$python" ci/requirements.py test)"$'\n'"$windows_only"
fetch_packages oldest <<<"$("$python" ci/requirements.py test --oldest)"$'\n'"$windows_only"
$compiler -shared ci/wine_random.c -ladvapi32 -o "$out/python/bcryptprimitives.dll"
cp ci/wine_clock.py "$out/python/Lib/sitecustomize.py"

step "the wheel"
# Python uses the universal C runtime, where Debian's compiler would link to an older one.
$compiler -dumpspecs | sed 's/-lmsvcrt/-lucrt/g' >"$out/ucrt.specs"
# gcc takes Windows's stack to be aligned for AVX, which it is not (gcc's bug 54412).
CC=$compiler CFLAGS="-D_UCRT -DMS_WIN64 -Wa,-muse-unaligned-vector-move" \
    LDSHARED="$compiler -shared -s -static-libgcc -specs=build/windows/ucrt.specs" \
    build_wheel .pyd --include-dirs "$out/python/include" \
    --library-dirs "$out/python" --libraries python3
leave_checkout

# Microsoft's C runtime, which comes with this Python, is used in place of Wine's. Wine's mount
# manager is left out, since it would be asked about every file and make imports twice as slow.
export WINEDLLOVERRIDES='mscoree,mshtml,mountmgr.sys=;ucrtbase=n,b'
export WINEPREFIX=$scratch/wine WINEDEBUG=-all
unset DISPLAY
trap 'wineserver -k && timeout 60 wineserver -w; rm -rf "$scratch"' EXIT
mkdir "$WINEPREFIX"
# The server is started apart, so that it holds none of the pipes below open.
quietly wineserver -p60
quietly timeout --foreground 300 wineboot --init
# Wine 8 claims to be Windows 7, but its pipes behave as later ones do, and multiprocessing hangs.
quietly timeout --foreground 300 wine winecfg -v win10

# Usage: windows newest|oldest ARGUMENT... Under Wine, Python cannot start unless it writes to pipes.
windows() {
    PYTHONPATH="Z:$scratch/site-packages;Z:$out/$1/site-packages" \
        timeout --foreground --verbose --kill-after 30 2400 \
        wine "$out/python/python.exe" "${@:2}" < <(:) 2>&1 | cat
}

for packages in newest oldest; do
    step "the main job, and pickles and checkpoints both ways, with the $packages dependencies"
    exchange windows "$packages"
done

status=0
step "the tests"
windows newest "${@:2}" -rsfE || status=1

# NumPy 1.26 differs from later releases most on Windows, where its default integer has 32 bits.
step "the tests of the core, with the oldest dependencies"
windows oldest "${@:2}" -rsfE -W ignore::DeprecationWarning \
    tests/{solution,modes,inference,stored} tests/runs/test_run_{checkpoints,fingerprints}.py || status=1
exit "$status"
