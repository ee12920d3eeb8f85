"""The report's sections, in order. Each is None if the folder holds nothing for it."""

from shareability.report.sections import (
    alone,
    breakdown,
    comparisons,
    demand,
    dispatch,
    equal_service,
    example,
    fleet,
    impacts,
    network,
    places,
    quality,
    riders,
    sizes,
    sweeps,
    times,
    vehicles,
)
from shareability.report.sections.answer import opening

__all__ = ["SECTIONS", "opening"]

SECTIONS = (
    sweeps.delay,
    sweeps.request_window,
    sweeps.stop_time,
    sweeps.discount,
    comparisons.walking,
    comparisons.split_market,
    sizes.larger_rides,
    demand.saturation,
    times.hours_and_days,
    places.maps,
    breakdown.where_and_for_whom,
    example.one_ride,
    riders.waits_and_delays,
    alone.riding_alone,
    network.structure,
    comparisons.live,
    comparisons.seats,
    vehicles.recorded_vehicles,
    fleet.fewest_vehicles,
    equal_service.pooled_beside_unpooled,
    dispatch.dispatched_fleet,
    impacts.distance_and_emissions,
    impacts.fares,
    comparisons.all_scenarios,
    quality.data,
    quality.settings,
)
WITHOUT_RIDES = (
    equal_service.pooled_beside_unpooled,
    dispatch.dispatched_fleet,
    quality.data,
    quality.settings,
)
"""The sections of a page on dispatch alone."""
