# Shared by the scripts that check reliab from outside. Each can be run alone, from anywhere.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cd "$root"
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target} RUST_BACKTRACE=0
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

step() { printf '\n[%3d s] %s\n' "$SECONDS" "$*"; }

# For builds that check packaging and not speed. Their dependencies are still those of `cargo test`.
unoptimised() {
  export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
}
