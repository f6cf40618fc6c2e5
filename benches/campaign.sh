#!/bin/sh
# The large campaign of docs/campaigns.md: the fault-tolerant solvers and a trusting baseline, under
# every fault model of one process, on real matrices.
#
#   benches/campaign.sh FOLDER [FLAGS]
#
# FOLDER holds NAME.mtx.gz for each name below, from the SuiteSparse Matrix Collection and NIST's
# Matrix Market. FLAGS go to `reliab campaign`. RELIAB names a binary to use in place of a release
# build, and SEEDS sets the number of seeds.
#
# It fails if a fault-tolerant solver has a bad run, or if the baseline has no silently wrong one.
set -eu

folder=${1:?usage: benches/campaign.sh FOLDER [FLAGS]}
shift
for name in 1138_bus add20 add32 cage9 e05r0000 e05r0500 epb0 mhd1280b orsirr_1 qc324 \
    sherman2 sherman5 west0479 young1c; do
    set -- "$@" "$folder/$name.mtx.gz"
done

reliab() {
    if [ -n "${RELIAB:-}" ]; then
        command "$RELIAB" "$@"
    else
        cargo run --release --quiet --manifest-path "$(dirname "$0")/../Cargo.toml" --bin reliab -- "$@"
    fi
}

status=0
table=$(reliab campaign "$@" --seeds "${SEEDS:-25}" \
    --solver ft-gmres,ft-cg,ss-cg,refinement,trusting-gmres \
    --faults flips:0.1,1,10 --faults transient:0.1,1,10 --faults persistent:0.1,0.3 \
    --faults arithmetic:0.01,0.1 --faults pattern:1010000000 --faults solves:10 \
    --faults dram:1e7 --faults dram:1e7,scrub --faults dram:1e7,scrub,silent=0.5 \
    --faults dram:1e7,line --faults dram:1e6,page) || status=$?
echo "$table"
[ "$status" = 0 ] || exit "$status"
if ! echo "$table" | awk '$1 == "trusting-gmres" && $2 != "on" { wrong = $5 } END { exit !wrong }'; then
    echo "the baseline was never silently wrong, so these faults prove nothing" >&2
    exit 1
fi
