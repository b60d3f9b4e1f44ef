"""Paths for Ray's compiled services, which on Windows cannot open one with an accent, such as a user's own folder."""

import ctypes
import sys

_LONGEST_PATH = 32_767


def readable_by_ray(path: str, way_out: str) -> str:
    """The path, or where Ray needs it, the short name in plain ASCII that Windows keeps for it. It must exist."""
    short = path
    if sys.platform == "win32" and not path.isascii():
        answer = ctypes.create_unicode_buffer(_LONGEST_PATH)
        ctypes.windll.kernel32.GetShortPathNameW(path, answer, len(answer))
        short = answer.value
        if not short or not short.isascii():
            from cjko.errors import InputError  # The clean-up process imports this file, and must stay small.

            raise InputError(f"On Windows, Ray cannot open {path}, since it has letters beyond A to Z. {way_out}")
    return short
