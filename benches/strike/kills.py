"""Kills `reliab solve --checkpoint` at random moments, and runs the same command again."""

import argparse
import json
import random
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1] / "petsc"))

import cases

# Many outer iterations, so that the kills fall at many checkpoints.
MATRIX = "convdiff:32 --precond none --inner 8"
CHECKPOINT = "checkpoint"
FIRST_LINE = b"reliab checkpoint 1\n"
OUTER_ITERATIONS_AT = 96
# A resumed solve recomputes the residual that the first had only estimated.
ESTIMATE_SLACK = 1.1
MOST_ATTEMPTS = 100


@dataclass
class Trial:
    saved: int | None
    """The outer iterations in the checkpoint, if the solve lived to write one."""
    correct: bool
    kept_its_work: bool
    extra: int
    """The outer iterations up to the checkpoint and after it, less those of an unbroken solve."""


class Solve:
    def __init__(self, reliab: Path, case: cases.Case, threads: int, work: Path) -> None:
        self.command = case.reliab(reliab, threads, protected=True)
        self.command += ["--checkpoint", CHECKPOINT, "--checkpoint-every", "0"]
        self.command = [word.replace("{dir}", ".") for word in self.command]
        self.judge, self.work = case.judge.replace("{dir}", "."), work
        began = time.monotonic()
        report, correct = self.finish(self.folder())
        self.seconds = time.monotonic() - began
        if not correct:
            raise SystemExit(f"{case.name} is not solved even with no kill")
        self.history: list[float] = report["residual_history"]

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.work))

    def finish(self, folder: Path) -> tuple[dict[str, Any], bool]:
        """The report, and whether both the solve and the judge say that x is right."""
        done = subprocess.run(self.command, cwd=folder, stdout=subprocess.PIPE, check=False)
        if done.returncode not in (0, 1):
            raise SystemExit(f"the solve ended with status {done.returncode}")
        verdict = subprocess.run(["sh", "-c", self.judge], cwd=folder, check=False)
        return json.loads(done.stdout), done.returncode == verdict.returncode == 0

    def killed(self, moments: random.Random) -> Path:
        """The folder of a solve that SIGKILL ended before it had written x."""
        for _ in range(MOST_ATTEMPTS):
            folder = self.folder()
            with subprocess.Popen(self.command, cwd=folder, stdout=subprocess.DEVNULL) as child:
                time.sleep(moments.uniform(0, self.seconds))
                child.kill()
            if child.returncode < 0 and not (folder / Path(cases.SOLUTION).name).exists():
                return folder
        raise SystemExit("the solve ends too soon to be killed")

    def trial(self, moments: random.Random) -> Trial:
        folder = self.killed(moments)
        saved = saved_iterations(folder / CHECKPOINT)
        report, correct = self.finish(folder)
        history, before = report["residual_history"], saved or 0
        reached = self.history[min(before, len(self.history) - 1)]
        kept = report["resumed"] == (saved is not None) and history[0] <= ESTIMATE_SLACK * reached
        return Trial(saved, correct, kept, before + len(history) - len(self.history))


def saved_iterations(checkpoint: Path) -> int | None:
    if not checkpoint.exists():
        return None
    contents = checkpoint.read_bytes()
    if not contents.startswith(FIRST_LINE):
        raise SystemExit("a kill left a file that is no checkpoint of version 1")
    return int(struct.unpack_from("<Q", contents, OUTER_ITERATIONS_AT)[0])


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("reliab", type=Path, help="the binary")
    add("folder", type=Path, nargs="?", help="of NAME.mtx.gz, with any b as NAME_b.mtx.gz")
    add("--matrix", default=MATRIX, help="a name, with any flags of its solve")
    add("--kills", type=int, default=100)
    add("--threads", type=int, default=1)
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.kills < 1:
        parser.error("--kills must be at least 1")
    return options


def main() -> None:
    options = parse_options()
    with tempfile.TemporaryDirectory() as name:
        work, moments = Path(name), random.Random(options.seed)
        case = cases.prepare(options.matrix, options.folder, cases.build_judge(work))
        solve = Solve(options.reliab.resolve(), case, options.threads, work)
        trials = [solve.trial(moments) for _ in range(options.kills)]
    saved, extra = [t.saved for t in trials if t.saved is not None], [t.extra for t in trials]
    figures = {
        "outer iterations with no kill": len(solve.history) - 1,
        "kills": len(trials),
        "kills that left a checkpoint": len(saved),
        "different checkpoints among those": len(set(saved)),
        "converged, by the judge": sum(trial.correct for trial in trials),
        "went on from the last checkpoint, if any": sum(trial.kept_its_work for trial in trials),
        "extra outer iterations, median": statistics.median_low(extra),
        "extra outer iterations, most": max(extra),
    }
    print(f"| `{case.name}` | |\n|---|---|")
    for what, figure in figures.items():
        print(f"| {what} | {figure} |")
    if not saved:
        raise SystemExit("no kill left a checkpoint, so this proves nothing")
    if not all(trial.correct and trial.kept_its_work for trial in trials):
        raise SystemExit("a killed solve lost its work, or did not converge")


if __name__ == "__main__":
    main()
