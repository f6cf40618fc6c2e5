"""The checks of the manual, on made-up pages with known mistakes."""

import contextlib
import io
import tempfile
import unittest
from pathlib import Path

from commands import check
from links import leads_somewhere, links

# It knows one flag, and solves any file that exists.
PROGRAM = """#!/bin/sh
[ "$2" = --help ] && echo --rhs && exit
[ -f "$2" ] && echo solved
"""


class Checks(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.page = self.folder / "page.md"

    def test_a_link_needs_its_file_and_its_heading(self) -> None:
        good = ["page.md", "#what-solve-does", "page.md#what-solve-does-1"]
        bad = ["other.md", "#what", "#what-solve-does-2", "#comment"]
        text = "# What `solve` does?\n## What solve does\n```sh\n# comment\n```\n`[a](code)`\n"
        self.page.write_text(text + " ".join(f"[a]({link})" for link in good + bad))
        self.assertEqual(links(self.page), good + bad)
        self.assertEqual([it for it in good + bad if leads_somewhere(self.page, it)], good)

    def test_a_command_must_succeed_or_name_what_exists(self) -> None:
        good = [
            "```sh\nreliab solve a.mtx\n```",
            "```console\n$ reliab solve a.mtx\nsolved\n```",
            "```sh\nreliab solve nothing --rhs b.mtx # takes minutes\n```",
            "`cargo run --example fft`",
        ]
        bad = [
            "```sh\nreliab solve nothing\n```",
            "```console\n$ reliab solve a.mtx\nconverged\n```",
            "```sh\nreliab solve a.mtx --lhs b.mtx # takes minutes\n```",
            "```sh\ncargo build && python3 benches/absent.py\n```",
            "```sh\nmpirun -n 2 target/release/reliab solve a.mtx --lhs b.mtx\n```",
            "`cargo run --example absent`",
            "`cargo run --release -- solve --lhs b.mtx`",
        ]
        reliab = self.folder / "reliab"
        reliab.write_text(PROGRAM)
        reliab.chmod(0o755)
        for text in good + bad:
            self.page.write_text(text + "\n")
            with self.subTest(text), contextlib.redirect_stdout(io.StringIO()):
                [(_, problems)] = check(self.page, reliab)
                self.assertEqual(bool(problems), text in bad, problems)
