#!/usr/bin/env bash
# Build the wheel for Linux on Arm with a cross gcc, and use it with Arm's Python under QEMU.
# Usage: ci/aarch64.sh PYTHON -m pytest [OPTION...], after a build.
set -euo pipefail
platform=aarch64 python=$1 tags=({linux,manylinux_2_28,manylinux_2_27,manylinux2014}_aarch64)
. ci/emulated.sh
compiler=aarch64-linux-gnu-gcc

step "Python and the dependencies for Arm"
fetch_python linux-aarch64
fetch_packages newest <<<"$("$python" ci/requirements.py demo)"$'\npytest\npytest-timeout\npytest-xdist\nhypothesis'

step "the wheel"
CC=$compiler LDSHARED="$compiler -shared -s" \
    build_wheel .abi3.so --include-dirs "$out/python/include/python3.11"
leave_checkout

# Bytecode is the same everywhere, and emulation would write it sixteen times more slowly.
"$python" -m compileall -qq -x '/tests?/' "$out/python/lib/python3.11" "$out/newest" \
    "$scratch/site-packages" || true

# Python takes this script for its own executable, so the processes that it starts are emulated too.
# The processor is a real one: QEMU's default has every extension, and some are very slow to emulate.
cat >"$out/python/bin/emulated" <<'SCRIPT'
#!/bin/sh
exec qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu -0 "$0" "${0%/*}/python3.11" "$@"
SCRIPT
chmod +x "$out/python/bin/emulated"

arm() {
    PYTHONPATH=$scratch/site-packages:$out/newest/site-packages \
        timeout --foreground --verbose --kill-after 30 1800 "$out/python/bin/emulated" "$@"
}

step "the main job, and pickles and checkpoints both ways"
exchange arm

step "the tests"
# pytest would spend a minute in rewriting the assertions of its plugins.
arm "${@:2}" -rsfE --assert plain tests/solution \
    tests/modes/test_{automatic_epsilon,brute_force,distribution,heaps,modes,peaks}.py \
    tests/inference/test_nonparametric.py tests/embedding/test_capi.py \
    tests/stored/test_old_runs.py
