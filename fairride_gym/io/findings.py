"""What a reader has to say of an input that it did not refuse."""

import json
from dataclasses import dataclass, field

from fairride_gym._util.console import notify
from fairride_gym.errors import warn

LARGE_SHARE = 0.25


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)  # what was assumed or left out
    warnings: list[str] = field(default_factory=list)  # why the result may be wrong

    def tell(self, text: str, share: float, cure: str) -> None:
        """Note a small loss. Warn of a large one, with its cure."""
        if share > LARGE_SHARE:
            self.warnings.append(f"{text}. {cure}")
        elif share:
            self.notes.append(text)

    def announce(self) -> None:
        for note in self.notes:
            notify(note)
        for warning in self.warnings:
            warn(warning)


def setting(name: str, **values: object) -> str:
    """A setting as it can be pasted, in Python or after --set."""
    return f"{name}={json.dumps(values, ensure_ascii=False)}"
