"""The known layouts and the ordinary names of columns. To read another layout, add to these tables."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product

NEW_YORK, CHICAGO = "America/New_York", "America/Chicago"

ENDS = ("pickup", "dropoff")
COORDINATES = ("pickup_lat", "pickup_lon", "dropoff_lat", "dropoff_lon")
POINTS = ("pickup_point", "dropoff_point")
LINE = ("polyline",)
ZONES = ("pickup_zone", "dropoff_zone")
NODES = ("pickup_node", "dropoff_node")
MIXED = ((POINTS[0], *COORDINATES[2:]), (*COORDINATES[:2], POINTS[1]))
PLACES: tuple[tuple[str, ...], ...] = (COORDINATES, POINTS, LINE, *MIXED, ZONES, NODES)
"""The ways to give a trip's places. A file is read by the first that it has."""
OWN_LIMITS = {
    "max_wait_s": (0, 86_400, 0),
    "max_delay_s": (0, 86_400, 0),
    "value_of_time": (0.001, 10**9, 6),
    "discomfort": (0.01, 100, 2),
}
"""The limits that a record may carry: the least and the most of each, and its decimals."""
SECONDS_PER = {"duration_s": 1.0, "duration_min": 60.0, "duration_ms": 0.001}
WAITS = {"wait_s": 1.0, "wait_min": 60.0}
ABOARD = {"aboard_s": 1.0, "aboard_min": 60.0}
"""The two parts of a span that begins before the rider boards."""
METRES_PER = {"distance_m": 1.0, "distance_km": 1000.0, "distance_mi": 1609.344}


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def _names(text: str) -> tuple[str, ...]:
    return tuple(map(plain, text.split()))


def _joined(ends: str, things: str) -> tuple[str, ...]:
    pairs = list(product(_names(ends), _names(things)))
    return (*(end + thing for end, thing in pairs), *(thing + end for end, thing in pairs))


def _names_by_unit(role: str, words: str, bare: str) -> dict[str, tuple[str, ...]]:
    """A name with no unit is of seconds."""
    seconds = _joined(words, "seconds secs sec s in_secs in_seconds") + _names(bare)
    return {
        f"{role}_s": tuple(name for name in seconds if name not in ("trips", "strip")),
        f"{role}_min": _joined(words, "minutes mins min in_minutes"),
    }


def _names_of_end(end: str, words: str, bare: str) -> dict[str, tuple[str, ...]]:
    places = " ".join(map("".join, product(words.split(), ("", "station", "location", "point", "centroid"))))
    return {
        f"{end}_time": _joined(
            words, "datetime timestamp time at on ts dt time_local time_utc datetime_utc epoch"
        ),
        f"{end}_date": tuple(name for name in _joined(words, "date day") if name != "today")
        + _names("trip_date date" * (end == "pickup")),
        f"{end}_lat": _joined(places, "latitude lat y"),
        f"{end}_lon": _joined(places, "longitude lon lng long x"),
        f"{end}_zone": _joined(words, "location_id zone_id zone taxi_zone community_area census_tract taz"),
        f"{end}_point": _joined(
            words,
            "point geometry geom wkt wkb centroid_location coordinates coords centroid location position "
            "lat_long lat_lon lat_lng",
        ),
        f"{end}_node": _joined(words, "node node_id node_index osmid osm_id intersection") + _names(bare),
    }


END_WORDS = {
    "pickup": "actual_pickup pickup tpep_pickup lpep_pickup trip_pickup picked_up pu boarding board "
    "trip_start start started starting begin origin orig o from departure depart dep source begin_trip "
    "start_trip checkout",
    "dropoff": "actual_dropoff dropoff tpep_dropoff lpep_dropoff trip_dropoff dropped_off drop do alighting "
    "alight trip_end end ended ending stop finish completed destination dest d to arrival arrive arr target "
    "end_trip",
}
AXIS_WORDS = {"lat": ("latitude", "lat"), "lon": ("longitude", "lon", "lng", "long")}
SHAPE_NAMES = _names("geometry geom the_geom wkb_geometry wkt linestring")
"""A layer's own column. The points of its lines follow the streets, and not the clock."""
_ABOARD_WORDS = (
    "in_vehicle_travel_time in_vehicle_time time_in_vehicle in_vehicle ivt ivtt ride_time ride_duration"
)
_WAIT_WORDS = "wait_time waiting_time wait wait_duration waiting"

# For each role, the names that mean it, the likeliest first.
ORDINARY_NAMES: dict[str, tuple[str, ...]] = {
    **_names_of_end("pickup", END_WORDS["pickup"], "origin"),
    **_names_of_end("dropoff", END_WORDS["dropoff"], "destination"),
    **_names_by_unit(
        "duration",
        "duration trip_duration trip_time travel_time trip",
        "trip_duration duration trip_time travel_time trav_time ttrav",
    ),
    **_names_by_unit("wait", _WAIT_WORDS, _WAIT_WORDS),
    **_names_by_unit("aboard", _ABOARD_WORDS, _ABOARD_WORDS),
    "duration_ms": _joined("duration trip_duration", "ms milliseconds"),
    "distance_m": _joined("distance trip_distance", "m meters metres"),
    "distance_km": _joined("distance trip_distance trip", "km kilometers kilometres"),
    "distance_mi": _joined("distance trip_distance trip", "miles mi"),
    "passengers": _names(
        "passenger_count passengers num_passengers n_passengers pax riders party_size number_passenger"
    ),
    "vehicle_id": _names("vehicle_id medallion taxi_id cab_id car_id bike_id bike_number vehicle"),
    "fare": _names("fare_amount fare_amt base_passenger_fare fare"),
    "total": _names("total_amount total_amt trip_total total_fare total_price total price amount cost"),
    "polyline": _names("polyline trajectory") + SHAPE_NAMES + _names("route"),
    "mode": _names(
        "main_mode mode trip_mode leg_mode travel_mode transport_mode transportation_mode mode_of_transport "
        "primary_mode driving_mode mode_name mode_type"
    ),
    "trip_type": _joined("trip ride leg run journey task movement", "type kind") + _names("type"),
    "status": (
        *_joined("trip_or_order trip order ride booking request end final", "status state"),
        *_names("status outcome state"),
    ),
    "cancelled": _names(
        "cancelled canceled is_cancelled is_canceled was_cancelled cancelled_flag cancel_flag"
    ),
    "pooled": _names(
        "shared_match_flag shared_trip_match sr_flag already_pooled pooled is_pooled was_pooled "
        "is_shared was_shared shared"
    ),
    "trips_pooled": _names("trips_pooled"),
    "max_wait_s": _names("max_wait_s"),
    "max_delay_s": _names("max_delay_s"),
    "value_of_time": _names("value_of_time"),
    "discomfort": _names("discomfort"),
}
# A line or a request has one time, so a vague name will do for it.
ONLY_TIME = _names(
    "treq rq_time requested_pickup_time earliest_pickup_time earliest_departure_time request_time "
    "request_datetime request_timestamp requested_at timestamp datetime time"
)
REQUEST_NAMES = _joined(
    "request requested rq booking booked order ordered reservation reserved call created",
    "datetime timestamp time at on ts dt time_local time_utc datetime_utc",
) + _names("treq")
"""Of a time beside the pickup's. It is looked for only if bookings are asked for."""
COUNT, PERIOD_END = "count", "period_end"
COUNT_NAMES = _names(
    "count counts cnt n trips flow flows volume demand weight freq frequency journeys rides trip_weight "
    "expansion expansion_factor"
) + _joined("trips trip rides ride journeys od", "count n num no number number_of total flow")
MATRIX_NAMES = {
    "pickup_zone": _joined("origin orig o from source", "id code") + _names("origin orig o from source i"),
    "dropoff_zone": _joined("destination dest d to target", "id code")
    + _names("destination dest d to target j"),
    "pickup_time": _joined("period interval hour", "start begin from")
    + _joined("pickup pu departure dep", "hour hr")
    + _names("start begin from hour hr hour_of_day time timestamp datetime period time_period interval")
    + _names("tod time_of_day"),
    PERIOD_END: _joined("period interval hour", "end to") + _names("end until to"),
}
"""Further names, for the rows of a matrix."""
ROLES = (*ORDINARY_NAMES, "request_time", COUNT, PERIOD_END)
FIX_ROLES = ("time", "date", "lat", "lon", "point", "occupied", "trip_id")  # Those of a log of GPS fixes.


@dataclass(frozen=True)
class Layout:
    """A family of files, known by columns that all of them have.

    `columns` gives the roles that ordinary names do not. A layout with a `header` has none in its files.
    """

    name: str
    signature: str = ""
    timezone: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    header: str = ""
    american: bool = False  # Its publisher writes the month first in times with AM and PM.
    blurred: bool = False  # Its times are rounded, and its coordinates are the centres of zones.


def _tlc(name: str, signature: str, header: str = "") -> Layout:
    return Layout(name, signature, NEW_YORK, {"distance_mi": "trip_distance"}, header, american=True)


def _chicago(name: str, signature: str) -> Layout:
    return Layout(name, f"trip_start_timestamp {signature}", CHICAGO, american=True, blurred=True)


def _bikes(name: str, signature: str, **columns: str) -> Layout:
    return Layout(name, signature, columns=columns)


ORDINARY = Layout("ordinary column names")
DEBS = _tlc(
    "TLC 2013, DEBS 2015 form",
    "",
    header="medallion hack_license pickup_datetime dropoff_datetime trip_time_in_secs trip_distance "
    "pickup_longitude pickup_latitude dropoff_longitude dropoff_latitude payment_type fare_amount "
    "surcharge mta_tax tip_amount tolls_amount total_amount",
)
DEBS_START = r"[0-9A-Fa-f]{32},[^,]*,\d"

# The first that fits is taken.
LAYOUTS = (
    _tlc("TLC yellow, zones", "tpep_pickup_datetime PULocationID"),
    _tlc("TLC yellow 2015-2016", "tpep_pickup_datetime"),
    _tlc("TLC green, zones", "lpep_pickup_datetime PULocationID"),
    _tlc("TLC green 2013-2016", "lpep_pickup_datetime"),
    _tlc("TLC yellow 2009", "Trip_Pickup_DateTime Start_Lon"),
    _tlc("TLC 2013 with medallions", "medallion hack_license pickup_datetime"),
    _tlc("TLC yellow 2010-2014", "vendor_id pickup_datetime rate_code"),
    _tlc("TLC yellow, extract", "vendor_id pickup_datetime store_and_fwd_flag"),
    _tlc("TLC high-volume for-hire", "hvfhs_license_num pickup_datetime"),
    _tlc("TLC for-hire", "dispatching_base_num pickup_datetime"),
    _chicago("Chicago taxi", "taxi_id trip_seconds"),
    _chicago("Chicago ride-hail", "shared_trip_authorized trip_seconds"),
    _chicago("Chicago, extract", "pickup_community_area"),
    Layout("ExMAS requests", "origin destination treq"),
    Layout("FleetPy requests", "rq_time start end", columns={"pickup_node": "start", "dropoff_node": "end"}),
    _bikes("bike share, Lyft form", "rideable_type started_at"),
    _bikes("bike share, Motivate form", "bike_id start_station_latitude"),
    _bikes("bike share, BCycle form", "trip_route_category start_time", duration_min="duration"),
    _bikes("bike share, Urban Sharing form", "started_at start_station_latitude"),
)

# Cities that publish trips, for layouts that name no city: latitude, longitude and clock.
CITIES = (
    (40.73, -73.99, NEW_YORK),
    (42.36, -71.07, NEW_YORK),  # Boston
    (39.95, -75.16, NEW_YORK),  # Philadelphia
    (38.90, -77.03, NEW_YORK),  # Washington
    (39.96, -83.00, NEW_YORK),  # Columbus
    (41.88, -87.63, CHICAGO),
    (44.98, -93.27, CHICAGO),  # Minneapolis
    (37.60, -122.20, "America/Los_Angeles"),  # San Francisco Bay
    (34.05, -118.25, "America/Los_Angeles"),
    (45.52, -122.68, "America/Los_Angeles"),  # Portland
    (45.51, -73.57, "America/Toronto"),  # Montreal
    (59.91, 10.75, "Europe/Oslo"),
    (60.39, 5.32, "Europe/Oslo"),  # Bergen
    (63.43, 10.40, "Europe/Oslo"),  # Trondheim
)


def timezone_near(lat: float, lon: float) -> str | None:
    """The clock of the listed city within half a degree."""
    return next((zone for y, x, zone in CITIES if abs(lat - y) < 0.5 and abs(lon - x) < 0.5), None)
