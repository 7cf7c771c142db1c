"""The `[echoes]` and `[link]` tables: which sounds arrive, and which are loud enough."""

from typing import Annotated

from pydantic import Field

from lblnav.scenario.table import Decibels, Flag, Probability, Table

Hertz = Annotated[float, Field(strict=True, ge=1, le=1e7)]
Loss = Annotated[float, Field(strict=True, ge=0, le=300)]


class Echoes(Table):
    """Late arrivals, after one bounce. A receiver takes the first arrival that it detects."""

    surface: Flag = True
    """Whether the surface reflects."""
    seabed: Flag = True
    """Whether the flat seabed reflects, where `ocean.seabed_depth_m` is given."""
    direct_miss_probability: Probability = 0.0
    """The chance that a receiver misses the direct path, on each leg."""
    surface_loss_db: Loss = 3.0
    """Loss at a surface bounce, for the `[link]` budget."""
    seabed_loss_db: Loss = 10.0
    """Loss at a seabed bounce, for the `[link]` budget."""


class Link(Table):
    """The [sonar equation](simulation.md#the-link-budget), which gives the chance that a ping or a
    reply is detected."""

    frequency_hz: Hertz
    """Centre frequency of the signal."""
    source_level_db: Decibels
    """Source level of the vehicle and the beacons, re 1 µPa at 1 m."""
    noise_density_db: Decibels
    """Spectrum level of the ambient noise, re 1 µPa²/Hz."""
    bandwidth_hz: Hertz = 4000.0
    """Bandwidth of the signal."""
    processing_gain_db: Decibels = 0.0
    """The receiver's gain in signal-to-noise ratio (SNR). A matched filter gives 10 log₁₀ of
    bandwidth × duration."""
    threshold_db: Decibels = 10.0
    """The SNR at which half of all arrivals are detected."""
    fading_sigma_db: Loss = 3.0
    """How much the SNR varies between arrivals. 0 makes the threshold sharp."""
    spreading_db: Annotated[float, Field(strict=True, ge=0, le=40)] = 20.0
    """Spreading loss for each tenfold range: 20 is spherical, and 10 cylindrical."""
    temperature_c: Annotated[float, Field(strict=True, ge=-3, le=40)] = 10.0
    """Water temperature, for absorption."""
    salinity_psu: Annotated[float, Field(strict=True, ge=0, le=45)] = 35.0
    """Salinity, for absorption."""
    ph: Annotated[float, Field(strict=True, ge=6, le=9)] = 8.0
    """The water's pH, for absorption."""
    timing_from_snr: Flag = False
    """Add timing noise that depends on each leg's SNR to the noise of `[pings]`."""
