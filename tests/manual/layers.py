"""Fails if the modules of reliab-solvers import each other in a cycle."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "reliab-solvers" / "src"


def names(path: str) -> list[str]:
    """The first segment of each path in `a::b` or `{a, b::c}`."""
    return re.findall(r"(?:^|[{,])\s*(\w+)", path) if path.startswith("{") else [path]


def imports() -> dict[str, set[str]]:
    exports = re.findall(r"pub use (\w+)::([^;]+);", (SOURCE / "lib.rs").read_text())
    owners = {name: module for module, path in exports for name in names(path)}
    graph: dict[str, set[str]] = {}
    for file in SOURCE.rglob("*.rs"):
        module = file.relative_to(SOURCE).with_suffix("").parts[0]
        if "tests" not in file.relative_to(SOURCE).as_posix():
            code = re.sub(r"//.*", "", file.read_text().split("mod tests {")[0])
            paths = re.findall(r"crate::(\{[^;]*\}|\w+)", code)
            used = {owners.get(name, name) for path in paths for name in names(path)}
            graph.setdefault(module, set()).update(used - {module})
    return graph


if __name__ == "__main__":
    TopologicalSorter(imports()).prepare()
