"""Sends itself Linux's signal for a lost page in a solver's copy of A, and checks the solve."""

import ctypes
import os
import platform
import resource
import signal
import struct
import sys
import threading

import reliab
from test_protection import LIBC, error, places, system

# A thread has used the page, so the process dies unless it is rebuilt.
BUS_MCEERR_AR = 4
RT_TGSIGQUEUEINFO = {"x86_64": 297, "aarch64": 240}[platform.machine()]


def lose_page(address):
    page_bits = resource.getpagesize().bit_length() - 1
    info = struct.pack("iiiPh", signal.SIGBUS, 0, BUS_MCEERR_AR, address, page_bits).ljust(
        128, b"\0"
    )
    numbers = [RT_TGSIGQUEUEINFO, os.getpid(), threading.get_native_id(), signal.SIGBUS]
    assert LIBC.syscall(*map(ctypes.c_long, numbers), info) == 0


resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
if sys.argv[1:] == ["install"]:
    reliab.install_handler()
a, b = system(20_000)
solver = reliab.Solver(a)
[place] = places(a.data[30_000:30_004])
lose_page(place)
result = solver.solve(b)
assert result.converged and error(result) <= 1e-8
