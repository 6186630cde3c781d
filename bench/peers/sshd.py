"""What specs/sshd.nfer does, as a plain script: sshd.py SPEC LOG. Only the patterns come from SPEC."""

import re
import sys
from collections import defaultdict
from datetime import datetime
from functools import lru_cache
from pathlib import Path


@lru_cache(maxsize=1)
def seconds(stamp: str) -> int:
    return int(datetime.strptime(f"2024 {stamp} +0000", "%Y %b %d %H:%M:%S %z").timestamp())


def main(spec: str, log: str) -> None:
    declared = re.findall(r"event (\w+) *= '(.*)'", Path(spec).read_text())
    patterns = [(name, re.compile(text.replace("(?<", "(?P<"))) for name, text in declared]
    invalid: dict[str, list[int]] = defaultdict(list)
    with open(log) as lines:
        for number, line in enumerate(lines, 1):
            for name, pattern in patterns:
                if match := pattern.search(line):
                    time, keys = seconds(line[:15]), match.groupdict()
                    if name == "INVALID":
                        invalid[keys["address"]].append(time)
                    elif name == "SIGNED_IN" and sum(0 < time - t <= 60 for t in invalid[keys["address"]]) >= 2:
                        print(f"GUESSED|{time * 1000}|{time * 1000}|line|{number}")


if __name__ == "__main__":
    main(*sys.argv[1:])
