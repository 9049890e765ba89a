"""A released import path. The code is in `spikedens.population.decoding`."""

from spikedens.population.decoding.from_maps import decode_position
from spikedens.population.decoding.result import Decoding

__all__ = ["Decoding", "decode_position"]
