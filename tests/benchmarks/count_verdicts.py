"""Count the verdicts on any files or folders, and list what a reader should then judge.

    python tests/benchmarks/count_verdicts.py NOTES... [--alarms] [--proved 50]

Whether an alarm is real, or a proved step rightly read, only reading tells. The sample is seeded.
"""

import argparse
import json
import os
import random
import subprocess
import sys
from collections import Counter

from deriv.results import ALARMS, VERDICTS


def checked(paths):
    """The files of the JSON report, and the processor time that it took."""
    command = [sys.executable, "-m", "deriv", "check", "--no-cache", "--format", "json", *paths]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if not run.stdout:
        sys.exit(run.stderr)
    times = os.times()
    return json.loads(run.stdout)["files"], times.children_user + times.children_system


def show(path, step):
    place = ":".join(str(part) for part in (path, step["cell"], step["line"]) if part)
    written = " ".join(f"{step['lhs']} {step['relation']} {step['rhs']}".split())
    print(f"\n{place}: {step['verdict']}: {step['reason']}\n  written: {written}")
    for label, text in (
        ("read", step["reading"]),
        ("given", "; ".join(step["conditions"])),
        ("fix", step["suggestion"]),
    ):
        if text:
            print(f"  {label}: {text}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("paths", nargs="+")
    parser.add_argument("--alarms", action="store_true", help="list every alarm")
    parser.add_argument("--proved", type=int, default=0, metavar="N", help="list N random proved steps")
    arguments = parser.parse_args()
    files, seconds = checked(arguments.paths)
    steps = [(file["path"], step) for file in files for step in file["steps"]]
    count, total = Counter(step["verdict"] for _, step in steps), max(len(steps), 1)
    alarms = [(path, step) for path, step in steps if step["verdict"] in ALARMS]
    print(f"{len(files)} files, {len(steps)} steps, {seconds:.0f} s of processor time")
    for verdict in VERDICTS:
        print(f"{verdict:12}{count[verdict]:7}{count[verdict] / total:8.1%}")
    print(f"checked: {(count['proved'] + count['tested'] + count['conditional'] + len(alarms)) / total:.1%}")
    print(f"alarms: {len(alarms)}, of which {sum(bool(step['suggestion']) for _, step in alarms)} have a fix")
    print(f"files that could not be checked: {sum(bool(file.get('error')) for file in files)}")
    print(f"internal errors: {sum('internal error' in step['reason'] for _, step in steps)}")
    for file in (file for file in files if file.get("error")):
        print(f"{file['path']}: {file['error']}")
    alarms += [(path, step) for path, step in steps if "internal error" in step["reason"]]
    proved = [(path, step) for path, step in steps if step["verdict"] == "proved"]
    sample = random.Random(0).sample(proved, min(arguments.proved, len(proved)))
    for path, step in (*(alarms if arguments.alarms else ()), *sample):
        show(path, step)


if __name__ == "__main__":
    main()
