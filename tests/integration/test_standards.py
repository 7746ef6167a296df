"""docs/standards.md claims nothing without a test."""

import re

from support import SOURCE_DIR


def defined_tests():
    files = [*(SOURCE_DIR / "tests/integration").glob("test_*.py"),
             *(SOURCE_DIR / "tests/unit").rglob("test_*.c")]
    return {name for file in files for name in re.findall(
        r"^(?:def (?=test_)|TEST\()(\w+)", file.read_text(encoding="utf-8"), re.MULTILINE)}


def test_each_row_names_tests_that_exist_or_says_that_it_is_not_built():
    page = (SOURCE_DIR / "docs/standards.md").read_text(encoding="utf-8")
    lines = page.partition("\n## ")[2].splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]]
            for line in lines if line.startswith("| ") and "| Tests |" not in line]
    assert rows
    defined = defined_tests()
    for clause, _, works, _, tests, source in rows:
        named = set(re.findall(r"`(.+?)`", tests))
        assert source and bool(named) != works.startswith("Not built"), clause
        assert named <= defined, f"{clause}: there is no {named - defined}"
