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

# Installs those of these Debian packages that are missing.
install_packages() {
  local root_user=() missing=() package
  for package in "$@"; do
    dpkg -s "$package" > /dev/null 2>&1 || missing+=("$package")
  done
  if [ "${#missing[@]}" -gt 0 ]; then
    [ "$(id -u)" = 0 ] || root_user=(sudo)
    "${root_user[@]}" apt-get update -qq
    "${root_user[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}"
  fi
}
