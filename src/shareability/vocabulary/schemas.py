"""The columns and partitions of every table. The reference in `docs` says what each column means."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

INSTANT = pa.timestamp("us", tz="UTC")
INT, LONG, DOUBLE, TEXT, DATE = pa.int32(), pa.int64(), pa.float64(), pa.string(), pa.date32()
BOOL = pa.bool_()


@dataclass(frozen=True)
class Table:
    """A folder of the output. `plain` tables are Parquet whatever the table format."""

    name: str
    schema: pa.Schema
    partitions: tuple[str, ...] = ()
    plain: bool = False

    @property
    def file_schema(self) -> pa.Schema:
        """The columns that a file holds: all but those that name its partition."""
        return pa.schema([column for column in self.schema if column.name not in self.partitions])

    def conform(self, rows: pa.Table) -> pa.Table:
        """`rows` with the columns of `file_schema`. One that they lack is null."""
        return conform(rows, self.file_schema)

    def rows(self, **columns: object) -> pa.Table:
        """Rows of one partition, from sequences. A column of `file_schema` that is not given is null."""
        given = pa.schema([self.file_schema.field(name) for name in columns])
        return self.conform(pa.table(columns, schema=given))


def conform(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """`rows` with the columns and types of `schema`. A column that they lack is null."""
    columns = [
        rows[column.name].cast(column.type)
        if column.name in rows.schema.names
        else pa.nulls(len(rows), column.type)
        for column in schema
    ]
    return pa.table(columns, schema=schema)


def table(
    name: str, /, partitions: tuple[str, ...] = (), plain: bool = False, **columns: pa.DataType
) -> Table:
    return Table(name, pa.schema(list(columns.items())), partitions, plain)


def outcome_table(name: str, /, **columns: pa.DataType) -> Table:
    """A table with a partition for each scenario and day."""
    return table(name, ("scenario", "day"), scenario=TEXT, day=DATE, **columns)


def group_table(name: str, width: int, **marks: pa.DataType) -> Table:
    """Linked groups of up to `width` trips. The `marks` and `limits` say under which rules."""
    members = dict.fromkeys(MEMBERS[:width], LONG)
    columns = {"day": DATE, "hour": INT, **members, "route": TEXT, **dict.fromkeys(FIGURES, INT), **marks}
    return Table(name, pa.schema(columns | {"limits": TEXT}), ("day", "hour"), plain=True)


MEMBERS = tuple(f"trip_{letter}" for letter in "abcdef")
FIGURES = ("min_delay_s", "start_gap_s", "saved_s")

NODES = table("nodes", node_id=LONG, lat=DOUBLE, lon=DOUBLE, can_board=BOOL)
STREETS = table("streets", source=LONG, target=LONG, length_m=DOUBLE)
ZONES = table("zones", zone=TEXT, name=TEXT, geometry=pa.binary())  # as WKB, in longitude and latitude
STREET_TIMES = table("street_times", source=LONG, target=LONG, hour=INT, seconds=DOUBLE, day_type=TEXT)
FIT_QUALITY = table(
    "fit_quality",
    hour=INT,
    day_type=TEXT,
    fit=TEXT,
    trips=LONG,
    observations=LONG,
    observations_kept=LONG,
    streets_covered=LONG,
    mean_speed_m_s=DOUBLE,
    fitted_error=DOUBLE,
    unseen_trips=LONG,
    unseen_error=DOUBLE,
    uniform_error=DOUBLE,
)
PAPER_FITS = Table("paper_fits", FIT_QUALITY.schema)
PAPER_STREET_TIMES = table(
    "paper_street_times", source=LONG, target=LONG, hour=INT, seconds=DOUBLE, imputed=BOOL
)
PAPER_FIT_RESULTS = table(
    "paper_fit_results", fit=TEXT, day=DATE, trips=LONG, shared_trips=LONG, solo_s=LONG, saved_s=LONG
)
TRIPS = table(
    "trips",
    ("day",),
    trip_id=LONG,
    day=DATE,
    hour=INT,
    pickup_time=INSTANT,
    dropoff_time=INSTANT,
    origin=LONG,
    destination=LONG,
    solo_s=INT,
    passengers=INT,
    vehicle_id=TEXT,
    solo_m=DOUBLE,
    fare=DOUBLE,
    passengers_assumed=BOOL,
    positions_drawn=BOOL,
    times_drawn=BOOL,
    already_pooled=BOOL,
    duration_modelled=BOOL,
    max_wait_s=INT,
    max_delay_s=INT,
    value_of_time=DOUBLE,
    discomfort=DOUBLE,
    origin_zone=TEXT,
    destination_zone=TEXT,
    generated=BOOL,
    request_time=INSTANT,
)


def kept_name(column: str) -> str:
    """What a column of the records is called in `trips`, which holds it as text after its own columns."""
    name = re.sub(r"\W+", "_", column.strip().lower())
    return f"record_{name}" if name in (*TRIPS.schema.names, "pooled", "linked") else name


def kept_in(names: Iterable[str]) -> list[str]:
    """Those of the columns of some trips that came from their records."""
    return [name for name in names if name not in TRIPS.schema.names]


REJECTED_TRIPS = table(
    "rejected_trips",
    ("day",),
    reason=TEXT,
    detail=TEXT,
    file=TEXT,
    record=LONG,
    day=DATE,
    pickup_time=INSTANT,
)
RECORD_COUNTS = table("record_counts", ("day",), day=DATE, reason=TEXT, records=LONG)
LINKS = group_table("links", 2, arrival=TEXT)
TRIPLES = group_table("triples", 3, arrival=TEXT, seats=INT)
LARGER_GROUPS = group_table("larger_groups", len(MEMBERS), size=INT, arrival=TEXT, seats=INT)
# The lists of a ride run parallel to `stops`. `stop_s` counts from `start_time`. `late_s` is the wait
# at a pickup and the delay at a drop-off. `fare` is the sum of the members' recorded fares.
RIDES = outcome_table(
    "rides",
    ride_id=LONG,
    stops=pa.list_(LONG),
    start_time=INSTANT,
    duration_s=INT,
    saved_s=INT,
    hour=INT,
    stop_nodes=pa.list_(LONG),
    stop_s=pa.list_(INT),
    late_s=pa.list_(INT),
    distance_m=DOUBLE,
    saved_m=DOUBLE,
    fare=DOUBLE,
    walk_m=pa.list_(INT),
    walk_s=pa.list_(INT),
)
RESULTS = table(
    "results",
    scenario=TEXT,
    day=DATE,
    model=TEXT,
    max_delay_s=INT,
    request_window_s=INT,
    objective=TEXT,
    ride_size=INT,
    trips=LONG,
    links=LONG,
    shared_trips=LONG,
    vehicle_trips=LONG,
    solo_s=LONG,
    saved_s=LONG,
    upper_bound=LONG,
    participation=DOUBLE,
    seats=INT,
    arrival=TEXT,
    packing=TEXT,
    triples=LONG,
    rides=LONG,
    solo_m=DOUBLE,
    saved_m=DOUBLE,
    stop_time_s=INT,
    max_wait_s=INT,
    max_early_s=INT,
    max_detour_pct=INT,
    discount=DOUBLE,
    larger_groups=LONG,
    share_within=TEXT,
    max_walk_m=INT,
    walk_speed=DOUBLE,
    walk_saved_s=LONG,
    walk_saved_m=DOUBLE,
    effort=INT,
    name=TEXT,
)
SEED_RESULTS = outcome_table(
    "seed_results", seed=LONG, trips=LONG, shared_trips=LONG, solo_s=LONG, saved_s=LONG
)
LONE_TRIPS = outcome_table(
    "lone_trips",
    trip_id=LONG,
    reason=TEXT,
    nearest_trip_id=LONG,
    missed_limit=TEXT,
    missed_by_s=INT,
    stop_nodes=pa.list_(LONG),
    walk_m=pa.list_(INT),
    walk_s=pa.list_(INT),
    driven_s=INT,
    driven_m=DOUBLE,
)
PRICES = outcome_table("prices", trip_id=LONG, price=DOUBLE, odd_set=LONG)
ODD_SETS = outcome_table("odd_sets", odd_set=LONG, parent=LONG, price=DOUBLE)
# `settings`, `inputs`, `counts`, `notes` and `stage_seconds` hold JSON.
RUNS = table(
    "runs",
    run_id=TEXT,
    started=INSTANT,
    finished=INSTANT,
    version=TEXT,
    settings=TEXT,
    inputs=TEXT,
    counts=TEXT,
    notes=TEXT,
    stage_seconds=TEXT,
)
HOURLY_RESULTS = outcome_table(
    "hourly_results",
    hour=INT,
    trips=LONG,
    shared_trips=LONG,
    rides=LONG,
    solo_s=LONG,
    saved_s=LONG,
    walk_saved_s=LONG,
)
RIDER_TIMES = outcome_table("rider_times", measure=TEXT, up_to_s=INT, riders=LONG, total_s=LONG)
RIDE_OCCUPANCY = outcome_table("ride_occupancy", passengers=INT, driven_s=LONG)
POOLING_PLACES = outcome_table(
    "pooling_places", lat=DOUBLE, lon=DOUBLE, cell_m=INT, trips=LONG, shared_trips=LONG
)
VEHICLE_TIMES = table(
    "vehicle_times", ("day",), day=DATE, state=TEXT, from_s=INT, to_s=INT, spells=LONG, total_s=LONG
)
SATURATION_FITS = table(
    "saturation_fits",
    scenario=TEXT,
    curve=TEXT,
    k=DOUBLE,
    n=DOUBLE,
    r_squared=DOUBLE,
    saturation_trips=DOUBLE,
    points=INT,
    fewest_trips=LONG,
    most_trips=LONG,
)
CORRECTED_SAVINGS = table(
    "corrected_savings",
    scenario=TEXT,
    days=INT,
    occupied_s=LONG,
    empty_s=LONG,
    occupied_share=DOUBLE,
    time_saved_share=DOUBLE,
    corrected_share=DOUBLE,
)
WEEK_RESULTS = table(
    "week_results",
    scenario=TEXT,
    part_of_week=TEXT,
    days=INT,
    trips=LONG,
    shared_trips=LONG,
    vehicle_trips=LONG,
    solo_s=LONG,
    saved_s=LONG,
)
NETWORK_STATS = table(
    "network_stats",
    scenario=TEXT,
    days=INT,
    trips=LONG,
    links=LONG,
    isolated_trips=LONG,
    components=LONG,
    largest_component=LONG,
    mean_degree=DOUBLE,
    max_degree=INT,
)
NETWORK_DEGREES = table("network_degrees", scenario=TEXT, degree=INT, trips=LONG)
FLEET = outcome_table(
    "fleet",
    vehicles=LONG,
    empty_s=LONG,
    empty_m=DOUBLE,
    empty_bound_s=LONG,
    idle_s=LONG,
    rides=LONG,
    occupied_s=LONG,
    occupied_m=DOUBLE,
    saved_s=LONG,
    saved_m=DOUBLE,
    peak_rides=LONG,
    participation=DOUBLE,
    max_gap_s=INT,
    unpooled=TEXT,
    walk_saved_s=LONG,
    walk_saved_m=DOUBLE,
)
FLEET_CHAINS = outcome_table(
    "fleet_chains",
    vehicle=INT,
    position=INT,
    ride_id=LONG,
    pooled=BOOL,
    hour=INT,
    start_time=INSTANT,
    duration_s=INT,
    origin=LONG,
    destination=LONG,
    empty_s=INT,
    empty_m=DOUBLE,
    idle_s=INT,
)
IMPACTS = outcome_table(
    "impacts",
    solo_km=DOUBLE,
    pooled_km=DOUBLE,
    solo_hours=DOUBLE,
    pooled_hours=DOUBLE,
    solo_co2_kg=DOUBLE,
    pooled_co2_kg=DOUBLE,
    co2_g_per_km=DOUBLE,
    co2_g_per_hour=DOUBLE,
    trips_with_fare=LONG,
    fare=DOUBLE,
    shared_fare=DOUBLE,
    break_even_rebate=DOUBLE,
    break_even_discount=DOUBLE,
)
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
    share_within=TEXT,
    max_parties=INT,
    too_large=LONG,
    driven_m=DOUBLE,
    empty_m=DOUBLE,
    shift_s=LONG,
    cost=DOUBLE,
    co2_kg=DOUBLE,
    warm_up_s=INT,
    max_walk_m=INT,
    walk_s=LONG,
    requires=TEXT,
    bookings=BOOL,
    name=TEXT,
    unservable=LONG,
    counted_from=INSTANT,
    cost_per_trip=DOUBLE,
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
    driven_m=DOUBLE,
    walk_m=INT,
    walk_s=INT,
)
REFUSED_REQUESTS = outcome_table(
    "refused_requests", trip_id=LONG, reason=TEXT, hour=INT, origin=LONG, in_warm_up=BOOL
)
DISPATCH_TIMES = outcome_table("dispatch_times", measure=TEXT, up_to_s=INT, riders=LONG)
DISPATCH_OCCUPANCY = outcome_table("dispatch_occupancy", from_time=INSTANT, passengers=INT, driven_s=LONG)
DISPATCH_VEHICLES = outcome_table(
    "dispatch_vehicles",
    vehicle=INT,
    name=TEXT,
    seats=INT,
    node=LONG,
    shift_start=INSTANT,
    shift_end=INSTANT,
    tags=pa.list_(TEXT),
    shift_s=LONG,
)
SIZING = table(
    "sizing",
    scenario=TEXT,
    serve=DOUBLE,
    reached=BOOL,
    vehicles=LONG,
    served_share=DOUBLE,
    smaller_vehicles=LONG,
    smaller_share=DOUBLE,
    days=pa.list_(DATE),
)

DISPATCH_TABLES = (
    DISPATCH_RESULTS,
    VEHICLE_STOPS,
    REFUSED_REQUESTS,
    DISPATCH_TIMES,
    DISPATCH_OCCUPANCY,
    DISPATCH_VEHICLES,
)
TIMES_STEP_S, OCCUPANCY_STEP_S = 30, 600
"""Of `dispatch_times` and of `dispatch_occupancy`."""

TABLES = {value.name: value for value in list(globals().values()) if isinstance(value, Table)}
OUTCOME_TABLES = [each for each in TABLES.values() if each.partitions == ("scenario", "day")]
