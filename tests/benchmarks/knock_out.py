"""What each heuristic earns on some files: python tests/benchmarks/knock_out.py FILE...

Each step is examined again without each heuristic that had a say in it, under the same evidence. So the table
counts the steps that a heuristic decides itself, and not those that it reaches through what they record.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable

from deriv.page.checking.cases import examine
from deriv.page.checking.policy import verdict
from deriv.page.heuristics import ALL, knocked_out
from deriv.page.readings.search import explanation
from deriv.page.walk import Hooks, walk
from deriv.reading.files import read_file
from deriv.results import ALARMS
from deriv.session.watchdog import Watchdog

COLUMNS = ("confirms", "raises an alarm", "stops an alarm", "changes otherwise")
CONFIRMED = ("proved", "tested", "conditional")
had_a_say: set[str] = set()


def listen(record, is_explanation):
    """Note in `had_a_say` when the rule says yes, or proposes what the search then stops at."""
    rule = record.rule

    def answer(*arguments):
        found = rule(*arguments)
        had_a_say.update([record.name] if found else [])
        return found

    def proposals(inquiry) -> Iterable:
        is_new = record.name not in had_a_say
        had_a_say.add(record.name)
        yield from rule(inquiry)
        had_a_say.difference_update([record.name] * is_new)

    object.__setattr__(record, "rule", proposals if is_explanation else answer)


def column(with_it, without):
    if (with_it.verdict in ALARMS) != (without.verdict in ALARMS):
        return "raises an alarm" if with_it.verdict in ALARMS else "stops an alarm"
    if with_it.verdict in CONFIRMED and without.verdict not in CONFIRMED:
        return "confirms"
    is_same = (with_it.verdict, with_it.role, with_it.suggestion) == (
        without.verdict,
        without.role,
        without.suggestion,
    )
    return None if is_same else "changes otherwise"


def pages(paths, earned):
    """Each file's page. What the heuristics decide in it is added to `earned`."""

    def examine_without_each(view, link, decide):
        had_a_say.clear()
        case = examine(view, link, decide)
        for name in sorted(had_a_say):
            with knocked_out(name):
                earned[name][column(verdict(case), verdict(examine(view, link, decide)))] += 1
        return case

    for record in ALL.values():
        listen(record, record in list(explanation))
    for path in paths:
        watchdog, document = Watchdog(), read_file(path)
        with watchdog.watching(document):
            page = walk(document, hooks=Hooks(examine_without_each, watchdog.guard))
        yield page


def table(earned):
    rows = [("heuristic", *COLUMNS), ("---",) * 5]
    rows += [(name, *(str(earned[name][title]) for title in COLUMNS)) for name in ALL]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    earned = defaultdict(Counter)
    steps = sum(len(page.steps) for page in pages(sys.argv[1:], earned))
    print(f"{table(earned)}\n\n{steps} steps in {len(sys.argv) - 1} files")
