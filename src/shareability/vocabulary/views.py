"""The views on the tables, in the part of Spark SQL that `plumbing.queries` runs faithfully too."""

from itertools import pairwise

_SCENARIO_COLUMNS = (
    *("scenario", "model", "max_delay_s", "request_window_s", "objective", "ride_size", "participation"),
    *("seats", "arrival", "packing"),
)
_RIDER_COLUMNS = ("stop_time_s", "max_wait_s", "max_early_s", "max_detour_pct", "discount")
_ADDED_COLUMNS = ("share_within", "max_walk_m", "walk_speed")
_SUMMED = ("trips", "links", "shared_trips", "vehicle_trips", "solo_s", "saved_s")

LENGTH_BANDS_M = (0, 1_000, 2_000, 3_000, 4_000, 5_000, 7_000, 10_000, 20_000)
"""Where the bands of `by_length` begin. The last has no end."""

_BAND = " ".join(f"WHEN solo_m >= {low} THEN {low}" for low in reversed(LENGTH_BANDS_M))
_BAND_END = " ".join(f"WHEN {low} THEN {high}" for low, high in pairwise(LENGTH_BANDS_M))

# A row for each pooled trip, and the one rule by which a ride's saving is split: in proportion to its
# trips' direct times, so that each has the same discount. A ride's saving is above 0, and so is that divisor.
_SPLIT = """
    WITH dropoffs AS (
        SELECT scenario, day, ride_id, duration_s, saved_s,
               element_at(stops, place) AS trip_id, element_at(late_s, place) AS delay_s
        FROM (SELECT *, explode(sequence(1, size(stops))) AS place FROM rides)
        WHERE array_position(stops, element_at(stops, place)) < place
    ), members AS (
        SELECT dropoffs.*, fare, greatest(solo_s, 1) AS weight FROM dropoffs INNER JOIN trips USING (trip_id)
    )
    SELECT scenario, day, ride_id, trip_id, delay_s, fare,
           saved_s / (duration_s + saved_s) AS discount, saved_s * (weight / whole) AS saved_s
    FROM members
    LEFT JOIN (SELECT scenario, ride_id, sum(weight) AS whole FROM members GROUP BY ALL) AS ride
        USING (scenario, ride_id)
"""

# Below full participation, the trips that take part are those in `rides` or `lone_trips`.
CELLS = f"""
    SELECT daily.scenario, origin_zone, destination_zone, CASE {_BAND} END AS from_m,
           count(*) AS trips, sum(solo_s) AS solo_s, count(pooled.trip_id) AS shared_trips,
           sum(coalesce(saved_s, 0)) AS saved_s, sum(coalesce(delay_s, 0)) AS delay_s,
           sum(if(pooled.trip_id IS NULL, 0, solo_s)) AS shared_solo_s
    FROM trips
    INNER JOIN (SELECT scenario, day, participation FROM results) AS daily ON daily.day = trips.day
    LEFT JOIN ({_SPLIT}) AS pooled ON pooled.trip_id = trips.trip_id AND pooled.scenario = daily.scenario
    LEFT JOIN lone_trips AS lone ON lone.trip_id = trips.trip_id AND lone.scenario = daily.scenario
    WHERE participation = 1 OR coalesce(pooled.trip_id, lone.trip_id) IS NOT NULL
    GROUP BY ALL
"""
"""Sums for each scenario, pair of zones and band of length. A trip counts on its own day."""

_FIGURES = """trips, shared_trips, solo_s, saved_s, delay_s, shared_solo_s,
    try_divide(shared_trips, trips) AS shared_share, try_divide(saved_s, solo_s) AS time_saved_share,
    try_divide(delay_s, shared_trips) AS mean_delay_s, try_divide(delay_s, shared_solo_s) AS delay_share,
    sums.name"""


def _sums_by(columns: str) -> str:
    """A release stored no `lone_trips`. Where the trips found fall short for that, their sums are null."""
    return f"""(
        SELECT scenario, {columns}, if(sum(found) OVER (PARTITION BY scenario) = whole, found, NULL) AS trips,
               if(sum(found) OVER (PARTITION BY scenario) = whole, found_s, NULL) AS solo_s,
               shared_trips, saved_s, delay_s, shared_solo_s, name
        FROM (
            SELECT scenario, {columns}, sum(cells.trips) AS found, sum(solo_s) AS found_s,
                   sum(shared_trips) AS shared_trips, sum(saved_s) AS saved_s, sum(delay_s) AS delay_s,
                   sum(shared_solo_s) AS shared_solo_s
            FROM cells
            GROUP BY ALL
        ) AS summed
        INNER JOIN (SELECT scenario, sum(trips) AS whole, max(name) AS name FROM results GROUP BY ALL)
            AS daily USING (scenario)
    ) AS sums"""


BREAKDOWNS = {
    "by_zone": f"""
        SELECT scenario, origin_zone AS zone, zones.name AS zone_name, {_FIGURES}
        FROM {_sums_by("origin_zone")}
        LEFT JOIN zones ON zones.zone = origin_zone
    """,
    "by_length": f"""
        SELECT scenario, from_m, CASE from_m {_BAND_END} END AS to_m, {_FIGURES}
        FROM {_sums_by("from_m")}
    """,
    "by_corridor": f"""
        SELECT scenario, origin_zone, destination_zone, origins.name AS origin_name,
               destinations.name AS destination_name, {_FIGURES}
        FROM {_sums_by("origin_zone, destination_zone")}
        LEFT JOIN zones AS origins ON origins.zone = origin_zone
        LEFT JOIN zones AS destinations ON destinations.zone = destination_zone
    """,
}
"""The views that sum up `cells`, the rows of `CELLS`."""

VIEWS = {
    "riders": """
        SELECT scenario, day, ride_id, trip_id, element_at(partners, 1) AS partner, partners,
               timestampadd(SECOND, element_at(stop_s, pickup), start_time) AS pickup_time,
               element_at(late_s, pickup) AS wait_s,
               element_at(late_s, dropoff) AS delay_s,
               element_at(stop_s, dropoff) - element_at(stop_s, pickup) AS on_board_s,
               coalesce(element_at(walk_m, pickup), 0) AS walk_in_m,
               coalesce(element_at(walk_s, pickup), 0) AS walk_in_s,
               coalesce(element_at(walk_m, dropoff), 0) AS walk_out_m,
               coalesce(element_at(walk_s, dropoff), 0) AS walk_out_s
        FROM (
            SELECT boarded.*, trip_id,
                   filter(members, other -> other != trip_id) AS partners,
                   int(array_position(stops, trip_id)) AS pickup,
                   array_max(filter(places, place -> element_at(stops, place) = trip_id)) AS dropoff
            FROM (
                SELECT *, transform(
                    filter(places, place -> array_position(stops, element_at(stops, place)) = place),
                    place -> element_at(stops, place)
                ) AS members
                FROM (SELECT *, sequence(1, size(stops)) AS places FROM rides)
            ) AS boarded LATERAL VIEW explode(members) AS trip_id
        )
    """,
    "riding_alone": """
        SELECT scenario, day, trip_id, reason, nearest_trip_id, missed_limit, missed_by_s,
               hour, pickup_time, origin, destination, passengers, solo_s,
               coalesce(element_at(walk_m, 1), 0) AS walk_in_m,
               coalesce(element_at(walk_s, 1), 0) AS walk_in_s,
               coalesce(element_at(walk_m, 2), 0) AS walk_out_m,
               coalesce(element_at(walk_s, 2), 0) AS walk_out_s,
               coalesce(driven_s, solo_s) AS driven_s
        FROM lone_trips INNER JOIN (
            SELECT day, trip_id, hour, pickup_time, origin, destination, passengers, solo_s FROM trips
        ) AS trip USING (day, trip_id)
    """,
    # Only the sum over all of a scenario's days is a bound: a day's own leaves out a seam.
    "totals": f"""
        SELECT {", ".join(_SCENARIO_COLUMNS)}, days, trips,
               try_divide(shared_trips, trips) AS shared_share,
               1 - try_divide(vehicle_trips, trips) AS trips_saved_share,
               try_divide(saved_s, solo_s) AS time_saved_share,
               achieved, upper_bound, {", ".join(_RIDER_COLUMNS)},
               coalesce(achieved = upper_bound, false) AS proved,
               {", ".join(_ADDED_COLUMNS)}, try_divide(walk_saved_s, solo_s) AS walk_saved_share,
               links, shared_trips, vehicle_trips, solo_s, saved_s, walk_saved_s, name, effort
        FROM (
            SELECT {", ".join(_SCENARIO_COLUMNS + _RIDER_COLUMNS + _ADDED_COLUMNS)}, count(*) AS days,
                   max(daily.name) AS name, max(daily.effort) AS effort,
                   {", ".join(f"sum(daily.{name}) AS {name}" for name in _SUMMED)},
                   sum(coalesce(daily.walk_saved_s, 0)) AS walk_saved_s,
                   sum(if(objective = 'min-time', daily.saved_s, daily.trips - daily.vehicle_trips))
                       AS achieved,
                   if(count(daily.upper_bound) = count(*), sum(daily.upper_bound), NULL) AS upper_bound
            FROM results AS daily
            GROUP BY ALL
        )
    """,
    # A solo fleet has no row in `results`. Rows from before `unpooled` was stored are paired by what they
    # drive: the same trips with the same stops, and so the same fleet, however many seeds drew them.
    "fleet_savings": """
        SELECT DISTINCT
            pooled.scenario,
            pooled.day,
            pooled.vehicles,
            solo.vehicles AS solo_vehicles,
            pooled.empty_s,
            solo.empty_s AS solo_empty_s,
            solo.occupied_s + solo.empty_s AS solo_driven_s,
            solo.occupied_m + solo.empty_m AS solo_driven_m,
            pooled.saved_s,
            pooled.saved_s + coalesce(pooled.walk_saved_s, 0) + solo.empty_s - pooled.empty_s AS net_saved_s,
            pooled.saved_m + coalesce(pooled.walk_saved_m, 0) + solo.empty_m - pooled.empty_m AS net_saved_m,
            coalesce(pooled.walk_saved_s, 0) AS walk_saved_s,
            min(solo.scenario) OVER (PARTITION BY pooled.scenario, pooled.day) AS solo_scenario
        FROM fleet AS pooled
        INNER JOIN results ON results.scenario = pooled.scenario AND results.day = pooled.day
        INNER JOIN (SELECT * FROM fleet LEFT ANTI JOIN results USING (scenario)) AS solo
            ON solo.day = pooled.day
            AND solo.participation = pooled.participation
            AND solo.max_gap_s = pooled.max_gap_s
            AND coalesce(
                solo.unpooled = pooled.unpooled,
                solo.rides = results.trips
                AND solo.occupied_s = results.solo_s + 2 * coalesce(results.stop_time_s, 0) * results.trips
                AND abs(solo.occupied_m - results.solo_m) < 0.001
            )
    """,
    "fare_split": f"""
        SELECT scenario, day, ride_id, trip_id, discount, fare AS solo_fare,
               CASE WHEN fare > 0 THEN fare * (1 - discount) ELSE fare END AS pooled_fare
        FROM ({_SPLIT})
    """,
    **{name: f"SELECT * FROM (WITH cells AS ({CELLS}) {query})" for name, query in BREAKDOWNS.items()},
}
