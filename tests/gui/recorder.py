"""Plays a recorder: `python -m tests.gui.recorder SOURCE FOLDER SECONDS`.

It writes the files of SOURCE into FOLDER one after another, at a steady pace and in pieces that end in mid-block.
"""

import sys
import time
from pathlib import Path

PIECES = 60


def record(source, folder, seconds):
    files = sorted(source.iterdir())
    for file in files:
        data, target = file.read_bytes(), folder / file.name
        if file.suffix == ".edf":  # the number of records is written at the end
            whole, data = data, data[:236] + b"-1".ljust(8) + data[244:]
        with target.open("ab", buffering=0) as out:
            for at in range(out.tell(), len(data), size := len(data) * len(files) // PIECES | 1):
                out.write(data[at : at + 100])  # a new file is at first only a part of its header
                time.sleep(seconds / PIECES / 2)
                out.write(data[at + 100 : at + size])
                time.sleep(seconds / PIECES / 2)
        if file.suffix == ".edf":
            with target.open("r+b") as out:
                out.write(whole[:256])


if __name__ == "__main__":
    record(Path(sys.argv[1]), Path(sys.argv[2]), float(sys.argv[3]))
