#!/usr/bin/env bash
# Compiles the plugin with warnings as errors, packs target/ConvexCut_.jar, and tests that jar in a real ImageJ.
# Run `cargo build --release` first. It needs Maven, a JDK with AWT, Xvfb and a C compiler. Arguments go to Maven.
set -euo pipefail
cd "$(dirname "$0")"
shellcheck test.sh
MAVEN_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC ${MAVEN_OPTS:-}" \
    xvfb-run --auto-servernum --server-args="-screen 0 1280x1024x24" mvn --batch-mode --no-transfer-progress verify "$@"
../../scripts/check_licences.py target/ConvexCut_.jar
