"""Which channel of a field potential to read."""

from collections.abc import Sequence

from spikedens._types import Array
from spikedens.io.parts import Potential
from spikedens.io.request import ReadError, Request, listing

ADVICE = "It is a field potential: open the spikes, and give this with lfp="


def channel(names: Sequence[object], request: Request, default: int = 0) -> int:
    """The place among `names` of the channel that was asked for, or else `default`."""
    known = [str(name) for name in names]
    wanted = request.option("lfp_channel")
    if wanted is not None and str(wanted) not in known:
        raise ReadError(f"its field potential has no channel {wanted!r}; it has {listing(known)}")
    if wanted is None and len(known) > 1:
        request.note(
            f"Of {len(known):,} channels of field potential, took {known[default]}. "
            "Name another with lfp_channel=."
        )
    return default if wanted is None else known.index(str(wanted))


def sampled(values: Array, stated: float | None, request: Request, start: float = 0.0) -> Potential:
    """A channel sampled evenly from `start`, at the user's rate or else the `stated` one."""
    if (rate := request.option("lfp_rate", stated)) is None:
        sentence = (
            "it does not state the sampling rate of the field potential. Give it with lfp_rate="
        )
        request.ask("lfp_rate", sentence, "HZ")
    return Potential(start, values, rate or 1.0)
