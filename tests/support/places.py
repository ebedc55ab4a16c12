"""Where the project's files are."""

from pathlib import Path

SUPPORT = Path(__file__).parent
ROOT = SUPPORT.parent.parent
DATA = ROOT / "tests" / "data"
