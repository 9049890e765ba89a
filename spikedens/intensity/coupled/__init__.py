"""The model that also hears the other units."""

from spikedens.intensity.coupled.model import CoupledIntensity

__all__ = ["CoupledIntensity"]
