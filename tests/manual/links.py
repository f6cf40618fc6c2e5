"""Checks that each link of the manual leads to a file, and to a heading if it names one.

Links to other sites are not followed.
"""

import re
from collections import Counter
from pathlib import Path

from pages import ROOT, SPAN, conclude, pages, prose

LINK = re.compile(r"\]\(([^)\s]+)\)")


def anchors(page: Path) -> set[str]:
    """As GitHub makes them: no punctuation, hyphens for spaces, and a number for a repeat."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    names = Counter(re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings)
    return {f"{name}-{k}" if k else name for name, count in names.items() for k in range(count)}


def links(page: Path) -> list[str]:
    return [link for link in LINK.findall(SPAN.sub("", prose(page))) if "://" not in link]


def target(page: Path, link: str) -> Path:
    file = link.partition("#")[0]
    return (page.parent / file).resolve() if file else page


def leads_somewhere(page: Path, link: str) -> bool:
    file, anchor = target(page, link), link.partition("#")[2]
    return file.exists() and (not anchor or file.is_file() and anchor in anchors(file))


def main() -> None:
    found = [(page, link) for page in pages() for link in links(page)]
    problems = [
        f"{page.relative_to(ROOT)}: {link} leads nowhere"
        for page, link in found
        if not leads_somewhere(page, link)
    ]
    readme, *others = pages()
    listed = {target(readme, link) for link in links(readme)}
    problems += [f"README.md has no link to {page.name}" for page in others if page not in listed]
    conclude(problems, len(found), "links")


if __name__ == "__main__":
    main()
