"""The largest inputs that FairRide accepts, checked before any work starts."""

from fairride_gym.errors import InputError

MAX_NODES = 50_000  # the travel-time table takes 2 bytes for each pair of nodes: 5 GB
MAX_VEHICLES = 100_000
MAX_REQUESTS = 20_000_000  # in one episode
MAX_BATCH_PAIRS = 200_000_000  # vehicles × requests in one batch; as edges they would take 5 GB
MAX_EPISODE_SECONDS = 2 * 86_400


def check_limit(count: float, limit: int, what: str, cure: str) -> None:
    """Refuse a `count` of `what` above `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is over the limit of {limit:,}. {cure}")


def check_requests(count: float) -> None:
    check_limit(count, MAX_REQUESTS, "requests in one episode", "Lower demand_scale or n_periods.")
