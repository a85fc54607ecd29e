"""Whether the site holds what the state last wrote for it. A call can be killed between the two."""

import hashlib
import os
from pathlib import Path

from cosim.storage.operator_state import OperatorState


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def remember(files: dict[Path, str], site: Path, state_folder: Path, state: OperatorState) -> None:
    """Note in the state what the site should hold."""
    assert state.site
    state.site["folder"] = os.path.relpath(site.resolve(), state_folder.resolve())
    state.site["checksums"] = {
        path.relative_to(site).as_posix(): _checksum(text.encode()) for path, text in files.items()
    }
    state.site["until"] = max(state.published)


def fault_of_the_site(state_folder: Path, state: OperatorState) -> str | None:
    """Say how the site differs from what has been priced, or return None."""
    if state.site is None:
        return None
    if "folder" not in state.site:
        return "The site cannot be checked, since an earlier version wrote it. The next call with --site mends that."
    site = (state_folder.resolve() / state.site["folder"]).resolve()
    priced_until = max(state.published)
    advice = "Repeat the last call with --site."
    if state.site["until"] < priced_until:
        return f"The site {site} ends with {state.site['until']}, and prices go up to {priced_until}. {advice}"

    def is_right(name: str, checksum: str) -> bool:
        try:
            return _checksum((site / name).read_bytes()) == checksum
        except OSError:
            return False

    wrong = [name for name, checksum in state.site["checksums"].items() if not is_right(name, checksum)]
    if not wrong:
        return None
    return (
        f"The site {site} does not hold the prices up to {priced_until}: {len(wrong)} of its files are old, changed "
        f"or missing, such as {wrong[0]}. {advice}"
    )
