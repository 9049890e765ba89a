"""The largest input that is accepted. Below these sizes, time and memory grow linearly."""

MAX_SECONDS = 7 * 24 * 3600
MAX_SAMPLES = 100_000_000
MAX_UNITS = 100_000
MAX_SPIKES = 2_000_000_000
MAX_BINS = 4_000_000

CHUNK = 2**16  # times that are evaluated at once, which bounds the memory


def check_size(count: float, limit: int, what: str, remedy: str, bytes_each: int = 0) -> None:
    """Refuse `count` of `what` if it is past `limit`, before any memory is spent on it."""
    if count > limit:
        memory = f" and would need {count * bytes_each / 1e9:,.1f} GB" if bytes_each else ""
        raise ValueError(f"{count:,.0f} {what} is past the limit of {limit:,}{memory}. {remedy}")
