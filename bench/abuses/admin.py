"""What an administrator does."""

from bench.abuses.target import PARIS, Abuse, Target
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
    target.submit(
        [{"ids": [user_id(0)], "label": f"L{n}", "position": PARIS} for n in range(20_000)]
    )
    target.lmsd.call("POST", f"users/{user_id(0)}/erase")


ABUSES: dict[str, Abuse] = {
    "Importing 100,000 users": import_users,
    "Erasing a radio with 20,000 labels": erase_many_labels,
}
