"""Where downloads come from. Each is made once, kept whole in the cache, and retried politely."""

import hashlib
import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock
from tqdm import tqdm

from fairride_gym._util.console import notify
from fairride_gym._util.storage import atomic_path, cache_folder
from fairride_gym.errors import InputError
from fairride_gym.io.files import DAMAGE

# Overpass and Nominatim both ban clients that go by a library's stock name.
_USER_AGENT = f"FairRide/{version('fairride')} (a ride-hailing simulator for research)"
_PAUSES = (2, 10, 30)  # seconds before each further attempt
BUSY_PAUSE = 30  # the least that Overpass's operators ask for
PATIENCE = 180  # seconds that a server may take to answer


@dataclass(frozen=True)
class Hosts:
    """The public services, or mirrors of them."""

    tlc: str = "https://d37ci6vzurychx.cloudfront.net"
    nominatim: str = "https://nominatim.openstreetmap.org"
    overpass: str = "https://overpass-api.de/api"

    def __post_init__(self) -> None:
        for address in (self.tlc, self.nominatim, self.overpass):
            if not address.startswith(("http://", "https://")):
                raise InputError(f"{address!r} is not a web address. Start it with https://.")


class TransientError(Exception):
    """A failure that another attempt may not meet. A busy server sets the `least_pause`."""

    def __init__(self, cause: object, least_pause: float = 0) -> None:
        super().__init__(cause)
        self.least_pause = least_pause


def download(
    url: str, name: str, verify: Callable[[Path], object], cure: str, body: bytes | None = None
) -> Path:
    """The cached answer to a request. `verify` fails on a damaged one; `cure` is for a refusal."""
    key = hashlib.sha256(url.encode() + (body or b"")).hexdigest()[:24]
    path = cache_folder(f"downloads/{key}") / name
    request = urllib.request.Request(url, body, {"User-Agent": _USER_AGENT})
    with FileLock(path.with_suffix(".lock")):
        for abandoned in path.parent.glob(".partial-*"):  # by a killed process
            abandoned.unlink()
        if _passes(verify, path):
            return path
        for attempt, pause in enumerate([*_PAUSES, 0], start=1):
            try:
                with atomic_path(path) as partial:
                    with partial.open("wb") as file:
                        file.writelines(_blocks(request, name, cure))
                    if not _passes(verify, partial):
                        raise TransientError(f"what arrived is not a whole {path.suffix} file")
                return path
            except TransientError as error:
                failure = error
            if pause := pause and max(pause, int(failure.least_pause)):
                notify(f"attempt {attempt} at {name} failed ({failure}); trying again in {pause} s")
                time.sleep(pause)
    cure = (
        "The server is busy, so wait a few minutes"
        if failure.least_pause
        else "Check the connection"
    )
    raise InputError(
        f"Could not download {url} in {attempt} attempts ({failure}). {cure} and run the command "
        "again: finished downloads are kept."
    )


def _passes(verify: Callable[[Path], object], path: Path) -> bool:
    try:
        verify(path)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OSError, RuntimeError, *DAMAGE):
        return False
    return True


def _blocks(request: urllib.request.Request, name: str, cure: str) -> Iterator[bytes]:
    try:
        with urllib.request.urlopen(request, timeout=PATIENCE + 10) as response:
            size = response.length
            received = 0
            with tqdm(desc=name, total=size, unit="B", unit_scale=True, disable=None) as bar:
                while block := response.read1(1 << 20):
                    received += len(block)
                    bar.update(len(block))
                    yield block
    except urllib.error.HTTPError as error:
        error.close()
        if error.code < 500 and error.code not in (408, 429):  # to ask again would risk a ban
            raise InputError(
                f"{request.full_url} was refused (HTTP {error.code}). {cure}"
            ) from error
        asked = error.headers.get("Retry-After", "")
        busy = BUSY_PAUSE if error.code in (429, 503, 504) else 0
        raise TransientError(
            f"HTTP {error.code}", max(int(asked) if asked.isdecimal() else 0, busy)
        ) from error
    except (OSError, http.client.HTTPException) as error:
        raise TransientError(getattr(error, "reason", error)) from error
    if size is not None and received != size:
        raise TransientError(f"cut off after {received:,} of {size:,} bytes")
