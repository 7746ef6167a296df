"""3GPP's schemas, which this project may not ship. LMS_SCHEMA_DIR names a copy of them."""

import os
from pathlib import Path

DIRECTORY = Path(os.environ["LMS_SCHEMA_DIR"]) if os.environ.get("LMS_SCHEMA_DIR") else None

# Whether the running test has gone without a check. conftest.py resets and reads it.
check_missed = False


def can_check():
    """Ask before each check. After a no, the test goes on, and is reported as skipped if it passes.
    """
    global check_missed
    check_missed |= DIRECTORY is None
    return DIRECTORY is not None
