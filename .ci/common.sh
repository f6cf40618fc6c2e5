# Shared by the scripts that check reliab from outside. Each can be run alone, from anywhere.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cd "$root"
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target} RUST_BACKTRACE=0
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

step() { printf '\n[%3d s] %s\n' "$SECONDS" "$*"; }

needs_shared() { : "${RELIAB_SHARED:?set RELIAB_SHARED to the folder with matrices/ and peers/}"; }

# For builds that check packaging and not speed. Their dependencies are still those of `cargo test`.
unoptimised() {
  export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
}

# Installs the dev build of the C library in the scratch folder, where pkg-config finds it.
install_c_library() {
  # Naming a test gives the dependencies the features that `cargo test` has built them with.
  cargo build --workspace --lib --test linalg
  make -s -C bindings/c install PREFIX="$scratch/prefix" BUILT="$CARGO_TARGET_DIR/debug"
  export PKG_CONFIG_PATH=$scratch/prefix/lib/pkgconfig${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}
}
