"""A raw log through five patterns, beside ripgrep as the floor and a plain Python script."""

import filecmp
import random
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from measure import BENCH, DECIDE, WORK, cached, duration, measure, row, table

LINES = 5_000_000
SPEC = BENCH / "specs" / "sshd.nfer"

# Each message with its share in percent. The patterns match the first five.
MESSAGES = {
    "Failed password for {invalid}{user} from {address} port {port} ssh2": 26,
    "Accepted password for {user} from {address} port {port} ssh2": 1,
    "Invalid user {user} from {address}": 6,
    "pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= "
    "rhost={address}  user={user}": 22,
    "Received disconnect from {address}: 11: Bye Bye [preauth]": 20,
    "input_userauth_request: invalid user {user} [preauth]": 8,
    "pam_unix(sshd:auth): check pass; user unknown": 8,
    "Connection closed by {address} [preauth]": 9,
}


def sshd_log() -> Iterator[str]:
    """A server under attack: four lines a second, from fifty addresses at a time."""
    rng = random.Random(1)
    users = ["root", "admin", "backup", "postgres", "www-data", *(f"user{n}" for n in range(500))]
    time = datetime(2024, 3, 1, tzinfo=UTC)
    for number, message in enumerate(rng.choices(list(MESSAGES), list(MESSAGES.values()), k=LINES)):
        time += timedelta(seconds=rng.random() < 0.25)
        host = number // 100 + rng.randrange(50)
        address = f"10.{host >> 16}.{host >> 8 & 255}.{host & 255}"
        invalid = rng.choice(["", "", "invalid user "])
        text = message.format(user=rng.choice(users), address=address, port=rng.randrange(1024, 65536), invalid=invalid)
        yield f"{time:%b} {time.day:2} {time:%H:%M:%S} gate sshd[{1000 + number // 5 % 30000}]: {text}"


def run(options: Namespace) -> None:
    log = cached("sshd.log", sshd_log)
    ours_out, theirs_out = WORK / "ours.out", WORK / "theirs.out"
    patterns = re.findall(r"event \w+ *= '(.*)'", SPEC.read_text())
    # ripgrep joins the patterns into one, in which no name may come twice.
    flags = [part for pattern in patterns for part in ("-e", re.sub(r"\(\?<\w+>", "(", pattern))]
    floor = measure(["rg", "-c", *flags, log], WORK / "log", options.runs)
    matched = int((WORK / "log").read_text())
    ours = measure([DECIDE, "eval", SPEC, log], ours_out, options.runs)
    script = measure([sys.executable, BENCH / "peers" / "sshd.py", SPEC, log], theirs_out, 1)
    if not filecmp.cmp(ours_out, theirs_out, shallow=False):
        sys.exit(f"the script and nfer-decide disagree: compare {theirs_out} with {ours_out}")
    table("A raw log", "workload", "`rg -c`", "nfer-decide", "Python script", "ours over `rg -c`", "script over ours")
    ratios = f"{ours.seconds / floor.seconds:.1f}", f"{script.seconds / ours.seconds:.1f}"
    row(f"sshd, {LINES:,} lines, {matched:,} match", duration(floor.seconds), ours, script, *ratios)
