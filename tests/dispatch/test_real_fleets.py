"""The engine with seats, shifts, tags, parties, bookings and walks, and on maps with no whole table."""

from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from scipy.sparse import csgraph, csr_array
from support.dispatching import NINE, at, avenue, timeline, town

from shareability.dispatch import (
    FleetDispatcher,
    JointAssignment,
    Rules,
    dispatch_day,
    dispatch_faults,
    plain_insertion,
)
from shareability.routing import lookup
from shareability.vocabulary.errors import InputError
from shareability.vocabulary.schemas import DISPATCH_VEHICLES, INSTANT

PLAIN = Rules(max_delay_s=500, max_wait_s=240, stop_time_s=10, requires="need")
WALKS = {"max_walk_m": 150, "walk_speed": 2.0}
RULES = [
    replace(PLAIN, max_parties=1),
    replace(PLAIN, max_parties=2, bookings=True, max_detour_pct=80),
    replace(PLAIN, **WALKS),
    replace(PLAIN, **WALKS, bookings=True, max_early_s=60, stop_time_s=0),
]


def mixed_requests(place, rng, count):
    trips = place.random_trips(rng, count, most_passengers=2)
    made = trips["pickup_time"].cast(pa.int64()).to_numpy() - rng.integers(900, size=count) * 10**6
    trips = trips.append_column("request_time", pa.array(made, INSTANT, mask=rng.random(count) < 0.5))
    return trips.append_column(PLAIN.requires_column, [rng.choice(["", "", "", "ramp", "pets"], count)])


def mixed_fleet(place, rng, count):
    start = NINE + rng.integers(-1_500, 0, count)
    return {
        "starts": place.ids(rng.integers(36, size=count)),
        "seats": rng.integers(1, 6, count),
        "shift_start": start,
        "shift_end": start + rng.integers(600, 2_400, count),
        "tags": [[tag for tag in ("ramp", "pets") if rng.random() < 0.5] for _ in range(count)],
    }


def as_table(fleet):
    numbers = np.arange(len(fleet["starts"]))
    shifts = {name: pa.array(fleet[name] * 10**6, INSTANT) for name in ("shift_start", "shift_end")}
    own = {"node": fleet["starts"], "seats": fleet["seats"], "tags": fleet["tags"]}
    return DISPATCH_VEHICLES.rows(vehicle=numbers, name=numbers.astype(str), **own, **shifts)


def metres_on_foot(graph):
    streets = csr_array((np.floor(graph.length_m + 0.5), (graph.source, graph.target)))
    return csgraph.dijkstra(streets, directed=False)


def on_avenue(trips, starts, rules, policies=(plain_insertion,), **fleet):
    dispatcher = FleetDispatcher(avenue().streets, rules, avenue().ids(starts), policies=policies, **fleet)
    dispatcher.add(trips)
    answers, stops = dispatcher.finish()
    return answers.sort_by("trip_id"), stops


@pytest.mark.parametrize("at_random", [False, True])
@pytest.mark.parametrize("seed", range(len(RULES)))
def test_no_policy_breaks_a_limit_of_a_rider_or_a_vehicle(seed, at_random):
    place, rng, rules = town(seed, whole=False), np.random.default_rng(seed), RULES[seed]

    def meddle(batch):
        for vehicle in range(20):
            batch.replan(vehicle, rng.permutation(batch.plan(vehicle)))
            batch.send(vehicle, rng.integers(36))
        for request in batch.new:
            for vehicle in rng.permutation(20):
                forced = [*batch.plan(vehicle), request, request]
                if batch.replan(vehicle, rng.permutation(forced)) or batch.insert(request, vehicle):
                    break

    trips, fleet = mixed_requests(place, rng, 200), as_table(mixed_fleet(place, rng, 20))
    tables = dispatch_day(trips, place.streets, rules, fleet, policies=[meddle] if at_random else None)
    assert list(dispatch_faults(tables, trips, place.streets, rules, fleet, 30)) == []
    assert tables["dispatch_results"]["served"][0].as_py() > 40
    assert "declined" not in tables["refused_requests"]["reason"].to_pylist()
    if rules.max_walk_m:
        graph, stops = place.streets.graph, tables["vehicle_stops"].filter(pc.field("trip_id").is_valid())
        stops = stops.join(trips.select(["trip_id", "origin", "destination"]), "trip_id")
        door = pc.if_else(pc.equal(stops["kind"], "pickup"), stops["origin"], stops["destination"])
        metres = metres_on_foot(graph)[graph.positions(door), graph.positions(stops["node"])]
        assert metres.any()
        assert stops["walk_m"].to_pylist() == metres.tolist()
        assert stops["walk_s"].to_pylist() == np.ceil(metres / rules.walk_speed).tolist()


def cost_by_the_definitions(batch, vehicle, stops, rules, seconds, ordered):
    """Of stops (request, intersection, seconds on foot), with delay at half the weight of driving."""
    own, requests = batch.vehicles[vehicle], batch.requests
    node, time, cost = own["node"], own["ready"], 0
    numbers = [number for number, _, _ in stops]
    aboard = {number for number in numbers if numbers.count(number) == 1}
    for number, point, walk_s in stops:
        request, leg_s = requests[number], seconds[node, point]
        time, cost = time + leg_s, cost + 100 * (leg_s + rules.stop_time_s) + 5 * walk_s
        aboard ^= {number}
        if number in aboard:
            time = max(time, max(request["start"], ordered[request["id"]]) + walk_s)
            kept = time <= request["start"] + rules.max_wait_s
            kept &= batch.needs(number) in {None, *batch.tags[vehicle]}
        else:
            delay_s = time - request["start"] - rules.stop_time_s - request["direct_s"]
            kept, cost = delay_s + walk_s <= rules.max_delay_s, cost + 50 * delay_s
        node, time = point, time + rules.stop_time_s
        kept &= (
            len(aboard) <= rules.max_parties and requests["passengers"][list(aboard)].sum() <= own["seats"]
        )
        if not kept or time > own["shift_end"]:
            return np.inf
    return cost


@pytest.mark.parametrize("walks", [{}, WALKS])
def test_insertion_finds_the_cheapest_of_all_places_and_meeting_points(walks):
    place, rng = town(), np.random.default_rng(5)
    rules, ordered, found = replace(PLAIN, max_parties=3, bookings=True, **walks), {}, []
    metres = metres_on_foot(place.streets.graph)

    def near(door):
        points = np.flatnonzero(metres[door] <= rules.max_walk_m)
        return zip(points, np.ceil(metres[door, points] / rules.walk_speed), strict=True)

    def least_cost(batch, request, vehicle):
        def cost(stops):
            return cost_by_the_definitions(batch, vehicle, stops, rules, place.seconds[9], ordered)

        numbers, stops = batch.plan(vehicle), []
        for index, (number, node) in enumerate(
            zip(numbers, batch.drafts.stops["node"][vehicle], strict=False)
        ):
            door = batch.requests["origin" if number in numbers[index + 1 :] else "destination"][number]
            stops.append((number, node, np.ceil(metres[door, node] / rules.walk_speed)))
        places = combinations_with_replacement(range(len(stops) + 1), 2)
        ends = (near(batch.requests[end][request]) for end in ("origin", "destination"))
        return min(
            cost([*stops[:first], (request, *on), *stops[first:last], (request, *off), *stops[last:]])
            for (first, last), on, off in product(places, *ends)
            if on[0] != off[0]
        ) - cost(stops)

    def check(batch):
        for request in batch.new:
            ordered[batch.requests["id"][request]] = batch.now
            costs = batch.insertion_costs(request, 0.5)
            for vehicle, cost in enumerate(costs):
                assert 100 * cost == pytest.approx(least_cost(batch, request, vehicle))
                found.append(cost < np.inf and len(batch.plan(vehicle)) > 1)
            batch.insert(request, costs.argmin(), 0.5)

    trips = mixed_requests(place, rng, 60 if walks else 160).filter(pc.field("hour") == 9)
    fleet = mixed_fleet(place, rng, 4) | {"shift_end": NINE + rng.integers(700, 1_400, 4)}
    dispatcher = FleetDispatcher(place.streets, rules, policies=[check], **fleet)
    dispatcher.add(trips)
    dispatcher.finish()
    assert sum(found) > 8


@pytest.mark.parametrize("rules", RULES[1:3])
def test_a_map_with_no_whole_table_gives_the_same_decisions(rules, monkeypatch):
    place, rng, days, kinds = town(1, whole=False), np.random.default_rng(6), [], set()
    trips, fleet = mixed_requests(place, rng, 150), as_table(mixed_fleet(place, rng, 20))
    for rows in (36, 5):
        monkeypatch.setattr(lookup, "_ROW_CELLS", rows * 36)
        days.append(dispatch_day(trips, place.streets, rules, fleet))
        dispatch_day(trips[:1], place.streets, rules, 1, policies=[lambda one: kinds.add(type(one.seconds))])
    assert days[0] == days[1]
    assert kinds == {np.ndarray, lookup.TimeTable}


def test_no_decision_depends_on_a_later_booking():
    place, rng = town(2), np.random.default_rng(7)
    trips, fleet = mixed_requests(place, rng, 200), mixed_fleet(place, rng, 20)
    made = pc.coalesce(trips["request_time"], trips["pickup_time"])
    whole, fed = (FleetDispatcher(place.streets, RULES[3], **fleet) for _ in range(2))
    whole.add(trips)
    fed.add(trips.filter(pc.less_equal(made, at(-300))))
    assert fed.advance(at(-300)) == whole.advance(at(-300))
    fed.add(trips.filter(pc.greater(made, at(-300))))
    assert fed.finish() == whole.finish()


def test_a_vehicle_comes_early_for_a_booking_and_waits():
    trips = avenue().trips([900], [10], [11], request_time=[at(10)])
    answers, stops = on_avenue(trips, [0], Rules(bookings=True))
    assert answers["time"].to_pylist() == [at(30)]
    assert timeline(stops, avenue()) == [(0, "pickup", 10, 900), (0, "dropoff", 11, 960)]
    assert stops["driven_s"].to_pylist() == [600, 60]
    assert on_avenue(trips, [0], Rules())[0]["reason"].to_pylist() == ["no_vehicle_near"]


def test_a_booking_far_ahead_gives_way_to_a_request_that_only_its_vehicle_can_serve():
    trips = avenue().trips([30, 600], [0, 1], [11, 0], request_time=[None, at(0)])
    rules = Rules(max_delay_s=100, bookings=True)
    answers, stops = on_avenue(trips, [0, 6], rules, [JointAssignment()])
    assert answers["vehicle"].to_pylist() == [0, 0]
    assert (1, "pickup", 1, 600) in timeline(stops, avenue())


@pytest.mark.parametrize(("shift_end", "stops"), [(280, [("pickup", 160), ("dropoff", 250)]), (279, [])])
def test_a_vehicle_leaves_with_its_shift_and_its_last_stop_ends_within_it(shift_end, stops):
    shift = {"shift_start": [NINE + 100], "shift_end": [NINE + shift_end]}
    made = on_avenue(avenue().trips([0], [1], [2]), [0], Rules(stop_time_s=30), **shift)[1]
    assert [(kind, time) for _, kind, _, time in timeline(made, avenue())] == stops


def test_a_request_passes_nearer_vehicles_for_one_with_its_tag_and_its_seats():
    needs = {PLAIN.requires_column: ["ramp", "ramp", "pets", None]}
    trips = avenue().trips([0, 0, 0, 0], [0] * 4, [5] * 4, [2, 4, 1, 6], **needs)
    fleet = {"seats": [6, 1, None], "tags": [None, ["ramp"], {"ramp", "wifi"}]}
    answers, _ = on_avenue(trips, [0, 1, 2], replace(PLAIN, seats=3), **fleet)
    assert answers["vehicle"].to_pylist() == [2, None, None, 0]
    assert answers["reason"].to_pylist() == [None, "too_many_passengers", "no_vehicle_with_tag", None]


@pytest.mark.parametrize(("max_parties", "vehicles"), [(1, [0, 1]), (2, [0, 0])])
def test_one_party_at_a_time_is_an_unpooled_service(max_parties, vehicles):
    answers, _ = on_avenue(avenue().trips([0, 0], [0, 0], [9, 9]), [0, 1], Rules(max_parties=max_parties))
    assert answers["vehicle"].to_pylist() == vehicles


@pytest.mark.parametrize("pin", [True, False])
@pytest.mark.parametrize("method", ["insert", "replan"])
def test_the_vehicle_that_a_policy_chose_keeps_its_rider(method, pin):
    def far_vehicle(batch):
        if batch.now == NINE:
            (request,) = batch.new
            assert getattr(batch, method)(
                *((request, 1) if method == "insert" else (1, [request] * 2)), pin=pin
            )

    trips = avenue().trips([0, 30], [1, 11], [2, 10])
    _, stops = on_avenue(trips, [0, 5, 11], Rules(), [far_vehicle, JointAssignment()])
    assert stops.filter(pc.field("trip_id") == trips["trip_id"][0])["vehicle"].to_pylist() == [int(pin)] * 2


def test_a_rider_is_met_at_the_point_first_promised():
    place, rng, promised = town(3), np.random.default_rng(8), {}
    trips, fleet = mixed_requests(place, rng, 200), mixed_fleet(place, rng, 30)
    dispatcher, changes = FleetDispatcher(place.streets, RULES[2], **fleet), 0
    dispatcher.add(trips)
    for now in range(-600, 601, 30):
        stops = pa.concat_tables(
            [dispatcher.advance(at(now)).stops, dispatcher.planned()], promote_options="default"
        )
        for stop in stops.filter(pc.field("kind") == "pickup").to_pylist():
            first = promised.setdefault(stop["trip_id"], stop)
            assert stop["node"] == first["node"]
            changes += stop["vehicle"] != first["vehicle"]
    assert changes


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ({"seats": [4, 0]}, "seats of vehicle 1 is 0"),
        ({"seats": [4]}, "seats does not hold 2 values"),
        ({"shift_start": [at(0), at(0)]}, "shift_start are not numbers"),
        ({"shift_end": [None, NINE * 10**9]}, "shift_end of vehicle 1"),
        ({"shift_start": [5, 5], "shift_end": [6, 4]}, "vehicle 1 ends before it starts"),
        ({"tags": ["ramp", "pets"]}, "tags of vehicle 0 are 'ramp'"),
        ({"tags": [["ramp"]]}, "tags does not hold 2 values"),
    ],
)
def test_a_bad_vehicle_is_named(fleet, message):
    with pytest.raises(InputError, match=message):
        FleetDispatcher(avenue().streets, Rules(), avenue().ids([0, 1]), **fleet)


@pytest.mark.parametrize(("rules", "option"), [(PLAIN, "--requires"), (Rules(bookings=True), "--bookings")])
def test_a_rule_without_its_column_is_refused(rules, option):
    with pytest.raises(InputError, match=f"which {option} needs"):
        on_avenue(avenue().trips([0], [0], [1]), [0], rules)
