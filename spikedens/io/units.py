"""Units as files spell them: in an attribute, or in a name such as "Time (ms)" or "x_cm"."""

import re
import unicodedata
from functools import lru_cache


def _spellings(meanings: dict[str, object]) -> dict:
    return {word: meaning for words, meaning in meanings.items() for word in words.split()}


#: Ticks a second. None marks a count of samples or frames, whose rate must come from elsewhere.
CLOCKS: dict[str, float | None] = _spellings(
    {
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e3,
        "us µs μs usec microsecond microseconds": 1e6,
        "ns nanosecond nanoseconds": 1e9,
        "min minute minutes": 1 / 60,
        "sample samples tick ticks frame frames": None,
    }
)
LENGTHS: dict[str, str] = _spellings(
    {
        "m meter meters metre metres": "m",
        "cm centimeter centimeters centimetre centimetres": "cm",
        "mm millimeter millimeters millimetre millimetres": "mm",
        "px pix pixel pixels": "px",
    }
)
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6}
#: Whether an angle is in degrees.
ANGLES: dict[str, bool] = _spellings({"deg degree degrees °": True, "rad radian radians": False})


def length_symbol(unit: str) -> str:
    """The short form of a unit of length, or `unit` itself if it is not a known one."""
    return LENGTHS.get(unit.strip().lower(), unit.strip())


@lru_cache(maxsize=2**16)
def split_unit(name: str) -> tuple[str, str]:
    """A name in lower case without punctuation, and the unit that it ends in, if any.

    >>> split_unit("Spike Time [ms]"), split_unit("pos_x_cm"), split_unit("pos_x")
    (('spiketime', 'ms'), ('posx', 'cm'), ('posx', ''))
    """
    stem, unit = unicodedata.normalize("NFKC", name[:200]).strip().lower(), ""
    if bracketed := re.fullmatch(r"(.+?)[(\[](?:in )?(?!\d+\))([^()\[\]]*)[)\]]", stem):
        stem, unit = bracketed[1], bracketed[2].strip()
    elif (suffixed := re.fullmatch(r"(.+?)(?:[ _]in)?[ _/.,-]+([^ _/.,-]+)", stem)) and any(
        suffixed[2] in known for known in (CLOCKS, LENGTHS, ANGLES)
    ):
        stem, unit = suffixed[1], suffixed[2]
    return re.sub(r"[\W_]", "", stem), unit


def bare_name(name: str) -> str:
    """A name without the unit in brackets at its end."""
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", name)


def clock_of(name: str) -> float | None:
    """Ticks a second of the times called `name`: 1 unless the name gives another unit."""
    unit = split_unit(name)[1]
    return CLOCKS.get(unit) if unit else 1.0
