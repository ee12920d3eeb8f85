"""The tables of dispatch. docs/dispatch.md says what each column means."""

from shareability.vocabulary.schemas import INSTANT, INT, LONG, TEXT, outcome_table

DISPATCH_RESULTS = outcome_table(
    "dispatch_results",
    vehicles=LONG,
    requests=LONG,
    served=LONG,
    wait_s=LONG,
    delay_s=LONG,
    driven_s=LONG,
    empty_s=LONG,
    solo_s=LONG,
    served_solo_s=LONG,
    batch_s=INT,
    max_delay_s=INT,
    max_wait_s=INT,
    max_detour_pct=INT,
    stop_time_s=INT,
    seats=INT,
)
VEHICLE_STOPS = outcome_table(
    "vehicle_stops",
    vehicle=INT,
    position=INT,
    node=LONG,
    time=INSTANT,
    kind=TEXT,
    trip_id=LONG,
    passengers=INT,
    driven_s=INT,
    hour=INT,
)
REFUSED_REQUESTS = outcome_table("refused_requests", trip_id=LONG, reason=TEXT, hour=INT, origin=LONG)
DISPATCH_TIMES = outcome_table("dispatch_times", measure=TEXT, up_to_s=INT, riders=LONG)
DISPATCH_OCCUPANCY = outcome_table("dispatch_occupancy", from_time=INSTANT, passengers=INT, driven_s=LONG)

DISPATCH_TABLES = (DISPATCH_RESULTS, VEHICLE_STOPS, REFUSED_REQUESTS, DISPATCH_TIMES, DISPATCH_OCCUPANCY)
TIMES_STEP_S = 30
OCCUPANCY_STEP_S = 600
