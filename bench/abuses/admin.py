"""What an administrator does."""

import time

from bench.abuses.target import GROUP_SIZE, PARIS, Abuse, Target
from bench.lmsd import user_id


def import_users(target: Target) -> None:
    items = [
        {"id": user_id(n), "initialLabel": f"Radio {n}", "groups": [f"g{n % 100}"]}
        for n in range(target.units // 2)
    ]
    target.lmsd.call(
        "POST", "user-imports", {"columns": ["initialLabel", "groups"], "items": items}
    )


def erase_many_labels(target: Target) -> None:
    """The radio has a rule for each of many initial labels, and many devices."""
    ids = [user_id(0)]
    target.submit([{"ids": ids, "ue": f"ue{n}", "position": PARIS} for n in range(100)])
    rules = ({"ids": ids, "initialLabel": f"L{n}", "temporaryLabel": "T"} for n in range(20_000))
    target.post_all("labels", rules, admin=True)
    target.lmsd.call("POST", f"users/{user_id(0)}/erase")


def label_many(target: Target) -> None:
    for first in range(0, target.units // 2, GROUP_SIZE):
        ids = [user_id(number) for number in range(first, first + GROUP_SIZE)]
        target.lmsd.call("POST", "labels", {"ids": ids, "temporaryLabel": "T"})
    for number in range(10):
        target.lmsd.call("GET", f"labels?id={user_id(number)}")


def expire_labels(target: Target) -> None:
    end = time.monotonic() + 10
    for first in range(0, target.units // 2, 500):
        ids = [user_id(number) for number in range(first, first + 500)]
        timeout = max(end - time.monotonic(), 0.001)
        target.lmsd.call("POST", "labels", {"ids": ids, "temporaryLabel": "T", "timeout": timeout})
    time.sleep(max(end - time.monotonic(), 0) + 3)


ABUSES: dict[str, Abuse] = {
    "Importing 100,000 users": import_users,
    "Erasing a radio with 20,000 labels": erase_many_labels,
    "Labelling 10,000 users at a time": label_many,
    "100,000 labels expire together": expire_labels,
}
