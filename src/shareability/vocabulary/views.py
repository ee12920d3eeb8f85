"""The views on the tables, in Spark SQL."""

from shareability.vocabulary.scenarios import NO_POOLING

SCENARIO_COLUMNS = (
    *("scenario", "model", "max_delay_s", "request_window_s", "objective", "ride_size", "participation"),
    *("seats", "arrival", "packing"),
)
RIDER_COLUMNS = ("stop_time_s", "max_wait_s", "max_early_s", "max_detour_pct", "discount")

VIEWS = {
    "riders": """
        SELECT scenario, day, ride_id, trip_id, partners[0] AS partner, partners,
               timestampadd(SECOND, stop_s[pickup], start_time) AS pickup_time,
               late_s[pickup] AS wait_s,
               late_s[dropoff] AS delay_s,
               stop_s[dropoff] - stop_s[pickup] AS on_board_s
        FROM (
            SELECT rides.*, trip_id,
                   array_remove(array_distinct(stops), trip_id) AS partners,
                   int(array_position(stops, trip_id)) - 1 AS pickup,
                   size(stops) - int(array_position(reverse(stops), trip_id)) AS dropoff
            FROM rides LATERAL VIEW explode(array_distinct(stops)) AS trip_id
        )
    """,
    "riding_alone": """
        SELECT lone_trips.*, hour, pickup_time, origin, destination, passengers, solo_s
        FROM lone_trips INNER JOIN trips USING (day, trip_id)
    """,
    # Only the sum over all of a scenario's days is a bound: a day's own leaves out a seam.
    "totals": f"""
        SELECT *, achieved = upper_bound AS proved
        FROM (
            SELECT {", ".join(SCENARIO_COLUMNS)}, count(*) AS days, sum(trips) AS trips,
                   try_divide(sum(shared_trips), sum(trips)) AS shared_share,
                   1 - try_divide(sum(vehicle_trips), sum(trips)) AS trips_saved_share,
                   try_divide(sum(saved_s), sum(solo_s)) AS time_saved_share,
                   sum(if(objective = 'min-time', saved_s, trips - vehicle_trips)) AS achieved,
                   sum(upper_bound) AS upper_bound,
                   {", ".join(RIDER_COLUMNS)}
            FROM results
            GROUP BY ALL
        )
    """,
    "fleet_savings": f"""
        SELECT
            pooled.scenario,
            pooled.day,
            pooled.vehicles,
            solo.vehicles AS solo_vehicles,
            pooled.empty_s,
            solo.empty_s AS solo_empty_s,
            solo.occupied_s + solo.empty_s AS solo_driven_s,
            solo.occupied_m + solo.empty_m AS solo_driven_m,
            pooled.saved_s,
            pooled.saved_s + solo.empty_s - pooled.empty_s AS net_saved_s,
            pooled.saved_m + solo.empty_m - pooled.empty_m AS net_saved_m
        FROM fleet AS pooled
        INNER JOIN fleet AS solo
            ON solo.day = pooled.day
            AND solo.participation = pooled.participation
            AND solo.max_gap_s = pooled.max_gap_s
            AND regexp_extract_all(solo.scenario, '_(?:stop|seed)[0-9]+', 0)
                = regexp_extract_all(pooled.scenario, '_(?:stop|seed)[0-9]+', 0)
        WHERE solo.scenario LIKE '{NO_POOLING}%' AND pooled.scenario NOT LIKE '{NO_POOLING}%'
    """,
    # A ride's saving is above 0, and so is the divisor of `discount`.
    "fare_split": """
        SELECT
            member.scenario,
            member.day,
            member.ride_id,
            member.trip_id,
            member.discount,
            trips.fare AS solo_fare,
            CASE WHEN trips.fare > 0 THEN trips.fare * (1 - member.discount) ELSE trips.fare END
                AS pooled_fare
        FROM (
            SELECT
                scenario,
                day,
                ride_id,
                explode(array_distinct(stops)) AS trip_id,
                saved_s / (duration_s + saved_s) AS discount
            FROM rides
        ) AS member
        INNER JOIN trips ON trips.trip_id = member.trip_id
    """,
}
