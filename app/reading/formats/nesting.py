"""Measures JSON without parsing it."""

import numpy as np

from app.series import ReadError

_CHUNK = 2**22
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}",'))
_CHANGE = np.zeros(256, dtype=np.int8)
_CHANGE[list(b"[{")], _CHANGE[list(b"]}")] = 1, -1


def check_json_depth(data: bytes, max_depth: int) -> int:
    """Refuses JSON that nests too deeply, and returns about how many items it holds."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    depth, quoted, items = 0, False, 1
    for start in range(0, len(data), _CHUNK):
        marks = np.frombuffer(data[start : start + _CHUNK].translate(None, _NOT_STRUCTURE), "u1")
        if not len(marks):
            continue
        in_text = np.logical_xor.accumulate(marks == ord('"')) ^ quoted
        marks, quoted = marks[~in_text], bool(in_text[-1])
        changes = _CHANGE[marks]
        depths = depth + np.cumsum(changes[changes != 0], dtype=np.int64)
        if depths.max(initial=0) > max_depth:
            raise ReadError(
                f"The JSON is nested more than {max_depth} levels deep, which is the limit. "
                "Values need three: time, row and column."
            )
        depth = int(depths[-1]) if len(depths) else depth
        items += int(np.count_nonzero(marks == ord(",")))
    return items
