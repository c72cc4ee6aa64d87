"""Files of New York's Taxi & Limousine Commission, each downloaded once."""

import hashlib
import http.client
import re
import urllib.error
import urllib.request
import zipfile
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from filelock import FileLock
from pyarrow import parquet
from tqdm import tqdm

from fairride_gym._util.storage import atomic_path, cache_folder
from fairride_gym.errors import InputError
from fairride_gym.io.fetch.hosts import (
    USER_AGENT,
    Hosts,
    TransientError,
    raise_if_transient,
    with_retries,
)
from fairride_gym.io.files import DAMAGE

_TIMEOUT = 60  # seconds of silence
_OR_A_RATE_LIMIT = (
    " If the file does exist, the host is limiting your requests, which it answers in the same "
    "way: wait ten minutes and run the command again, or save the file with a browser."
)


def download_trips(month: str, hosts: Hosts) -> Path:
    """A month of yellow-taxi trips, in the cache."""
    if not re.fullmatch(r"20[0-9]{2}-(0[1-9]|1[0-2])", month) or month < "2009-01":
        raise InputError(f"{month!r} is no month from 2009-01 on. Write it like 2025-02.")
    advice = "TLC publishes a month about two months after its end: try an earlier one."
    return _download(f"trip-data/yellow_tripdata_{month}.parquet", hosts, advice)


def download_zones(hosts: Hosts) -> Path:
    """The taxi zones' shapefile, in the cache."""
    advice = "Look for the zones on TLC's Trip Record Data page."
    return _download("misc/taxi_zones.zip", hosts, advice)


def _download(name: str, hosts: Hosts, advice: str) -> Path:
    url = f"{hosts.tlc.rstrip('/')}/{name}"
    host_key = hashlib.sha256(hosts.tlc.encode()).hexdigest()[:12]
    path = cache_folder(f"downloads/{host_key}") / Path(name).name

    def attempt() -> None:
        with atomic_path(path) as partial:
            with partial.open("wb") as file:
                file.writelines(_blocks(url, advice))
            if not _is_whole(partial):
                raise TransientError(f"what arrived is no whole {path.suffix} file")

    with FileLock(path.with_suffix(".lock")):
        for abandoned in path.parent.glob(f".partial-*-{path.name}"):  # by a killed process
            abandoned.unlink()
        if not (path.exists() and _is_whole(path)):
            with_retries(attempt, url, hosts.pauses)
    return path


def _blocks(url: str, advice: str) -> Iterator[bytes]:
    request = urllib.request.Request(url, headers={"User-Agent": USER_AGENT})
    try:
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            size, received = response.length, 0
            name = url.rpartition("/")[2]
            with tqdm(desc=name, total=size, unit="B", unit_scale=True, disable=None) as bar:
                while block := response.read1(1 << 20):
                    received += len(block)
                    bar.update(len(block))
                    yield block
    except urllib.error.HTTPError as error:
        error.close()
        raise_if_transient(error.code, error.headers.get("Retry-After"))
        if error.code == 403:
            advice += _OR_A_RATE_LIMIT
        raise InputError(f"{url} is not available (HTTP {error.code}). {advice}") from error
    except (OSError, http.client.HTTPException) as error:
        raise TransientError(getattr(error, "reason", error)) from error
    if size is not None and received != size:
        raise TransientError(f"cut off after {received:,} of {size:,} bytes")


def _is_whole(path: Path) -> bool:
    try:
        if path.suffix == ".parquet":
            return parquet.read_metadata(path) is not None
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (pa.ArrowException, OSError, RuntimeError, *DAMAGE):
        return False
