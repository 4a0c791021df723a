"""Show how far a sweep has got: its points by status, and the reasons. In a folder, takes the newest revision."""

import json
from argparse import ArgumentParser, Namespace
from collections import Counter

from modesweep.cli import shared_arguments

REASONS_SHOWN = 10


def add_arguments(parser: ArgumentParser) -> None:
    shared_arguments.add_store(parser)
    shared_arguments.add_json(parser)


def execute(arguments: Namespace) -> int:
    from modesweep.storage.store.block_store import FIRST_STATUS_WITH_REASON
    from modesweep.storage.store.revisions import find_store

    store = find_store(arguments.store, allow_unfinished=True)
    by_block = store.status_counts()
    counts = dict(zip(store.status_names, by_block.sum(0).tolist(), strict=True))
    reasons: Counter[str] = Counter()
    for block in by_block[:, FIRST_STATUS_WITH_REASON:].sum(1).nonzero()[0].tolist():
        texts = store.read_variable("reason", block)
        reasons.update(texts[texts != ""])
    facts = {"store": store.address, "model": store.attrs["model"], "points": store.grid.points}
    if arguments.json:
        print(
            json.dumps(facts | {"finished": store.finished, "status": counts, "reasons": dict(reasons.most_common())})
        )
        return 0
    state = f"finished {store.attrs['finished'][:19].replace('T', ' ')} UTC" if store.finished else "unfinished"
    print(f"{store.address}\n{store.attrs['model']}, rtol {store.attrs['rtol']:g}, {store.grid.points} points, {state}")
    for name, count in counts.items():
        print(f"  {name:12}{count:>10}")
    for reason, count in reasons.most_common(REASONS_SHOWN):
        print(f"{count} points: {reason}")
    if len(reasons) > REASONS_SHOWN:
        print(f"and {len(reasons) - REASONS_SHOWN} other reasons, in the variable `reason`")
    return 0
