"""The progress bar for long work."""

from typing import Any

from tqdm import tqdm


def progress_bar(total: float | None, description: str, unit: str, **options: Any) -> tqdm:
    """Return a bar on standard error that appears only after two seconds, and clears itself.

    The environment variable TQDM_DISABLE=1 turns it off.
    """
    return tqdm(total=total, desc=description, unit=unit, delay=2, leave=False, **options)
