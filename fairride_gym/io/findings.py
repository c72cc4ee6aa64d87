"""What a reader has to say of an input that it did not refuse."""

from dataclasses import dataclass, field

from fairride_gym._util.console import notify
from fairride_gym.errors import warn


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)  # what was assumed or left out
    warnings: list[str] = field(default_factory=list)  # why the result may be wrong

    def announce(self) -> None:
        for note in self.notes:
            notify(note)
        for warning in self.warnings:
            warn(warning)
