"""Several vehicles in one water, against closed forms and against each vehicle alone."""

import math
import warnings

import numpy as np
import pytest

from lblnav.errors import InputWarning, quietly
from lblnav.fleet_records import Fate
from lblnav.scenario import members
from lblnav.scenario.validation import validate
from lblnav.simulation import Simulator, traffic
from lblnav.simulation.fleet import FleetSimulator

SPEED_MPS = 1500.0
CORNERS = [[0, 0, 100], [900, 0, 100], [900, 900, 100], [0, 900, 100]]


def still(name, east_m, **keys):
    return {"name": name, "path": "static", "position_m": [east_m, 0, 100], **keys}


def circling(count):
    return [
        {"name": f"v{k}", "path": "circle", "center_m": [200 + 170 * (k % 4), 300 + 20 * k, 30]}
        | {"radius_m": 60 + 25 * k, "speed_mps": 2.0}
        for k in range(count)
    ]


def fleet_of(vehicles, sites=CORNERS[:1], beacon=None, pings=None, **keys):
    beacons = [
        {"name": f"B{k}", "position_m": at_m, "turnaround_s": 0.05} | (beacon or {})
        for k, at_m in enumerate(sites)
    ]
    pings = {"interval_s": 10, "reply_length_s": 0.01, "timing_sigma_s": 0} | (pings or {})
    return validate(
        {"duration_s": 30, "vehicles": vehicles, "beacons": beacons, "pings": pings} | keys
    )


def outings(scenario, run=0):
    with quietly():
        return FleetSimulator(scenario).outings(run)


def times_s(outing):
    return outing.dive.log.pings.travel_time_s


def disturbed(scenario):
    return sum(each.traffic.is_disturbed.sum() for each in outings(scenario).values())


def test_unslotted_pings_collide_as_in_pure_aloha():
    count, load, interval_s = 40, 0.5, 10.0
    vehicles = [still(f"v{k}", 100 + 20 * k) for k in range(count)]
    length_s = load * interval_s / count
    access = {"unslotted": True, "coded": True, "ping_length_s": length_s}
    fleet = fleet_of(vehicles, fleet=access, duration_s=400 * interval_s)
    fate = np.concatenate([each.traffic.fate for each in outings(fleet).values()])
    others = load * (count - 1) / count
    assert np.mean(fate == Fate.PINGS_COLLIDED) == pytest.approx(
        1 - math.exp(-2 * others), abs=0.02
    )


def test_a_busy_beacon_loses_pings_as_a_single_server_does():
    count, busy_s = 40, 0.25
    access = {"unslotted": True, "coded": True, "ping_length_s": 0}
    vehicles = [still(f"v{k}", 100 + 20 * k) for k in range(count)]
    fleet = fleet_of(
        vehicles, beacon={"turnaround_s": busy_s - 0.01}, fleet=access, duration_s=3000
    )
    lost = np.concatenate([np.isnan(times_s(each)) for each in outings(fleet).values()])
    load = (count - 1) * busy_s / 10
    assert lost.mean() == pytest.approx(load / (1 + load), abs=0.02)  # Erlang's loss formula


@pytest.mark.parametrize("coded", [False, True])
def test_a_vehicle_that_finds_the_beacon_busy_takes_the_other_reply_unless_coded(coded):
    vehicles = [still("near", 150, slot_s=0.17), still("far", 450, slot_s=0)]
    near, far = outings(fleet_of(vehicles, fleet={"coded": coded})).values()
    assert times_s(near) == pytest.approx(300 / SPEED_MPS + 0.05)
    assert np.all(far.traffic.fate == Fate.BEACON_BUSY)
    assert np.all(far.traffic.is_mistaken != coded)
    wrong_s = 0.17 + 150 / SPEED_MPS + 0.05 + 450 / SPEED_MPS
    assert times_s(far) == pytest.approx(np.nan if coded else wrong_s, nan_ok=True)


def test_replies_of_two_beacons_collide_only_on_one_channel():
    # The reply of B1 to the first vehicle and that of B0 to the second reach both at 0.45 s.
    vehicles = [still("first", 150, slot_s=0), still("second", 150, slot_s=0.2)]
    sites, access = [[0, 0, 100], [450, 0, 100]], {"coded": True}
    assert not disturbed(fleet_of(vehicles, sites, fleet=access))
    first, second = outings(fleet_of(vehicles, sites, {"channel": 1}, fleet=access)).values()
    assert np.array_equal(np.isnan(times_s(first)), first.traffic.beacon == 1)
    assert np.array_equal(np.isnan(times_s(second)), second.traffic.beacon == 0)
    assert set(first.traffic.fate) == {Fate.CLEAR, Fate.REPLIES_COLLIDED}


@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize("beacon", [{}, {"channel": 1}])
def test_the_shortest_schedule_is_clear_and_a_much_shorter_one_is_not(coded, beacon):
    def fleet(vehicles=circling(3), interval_s=0.6, **access):  # noqa: B008
        keys = {"fleet": {"coded": coded} | access, "duration_s": 300}
        return fleet_of(vehicles, CORNERS, beacon, {"interval_s": interval_s}, **keys)

    simulator = FleetSimulator(fleet())
    with pytest.warns(InputWarning, match="these slots collide.*pings.interval_s = "):
        simulator.outings()
    plan = simulator.plan()

    def scaled(factor):
        slotted = [each | {"slot_s": factor * plan.slot_s[each["name"]]} for each in circling(3)]
        return fleet(slotted, factor * plan.interval_s)

    assert not disturbed(scaled(1)) and not disturbed(fleet(slot_length_s=plan.slot_length_s))
    assert disturbed(scaled(0.8))


def test_in_its_slot_a_vehicle_records_what_it_would_alone():
    def fleet(vehicles):
        pings = {"interval_s": 6, "timing_sigma_s": 1e-4, "loss_probability": 0.1}
        ocean = {"sound_speed_wander_mps": 1, "seabed_depth_m": 110}
        keys = {"ocean": ocean, "echoes": {"direct_miss_probability": 0.2}, "duration_s": 200}
        return fleet_of(vehicles, CORNERS, pings=pings, **keys)

    vehicles = [each | {"slot_s": 2 * k} for k, each in enumerate(circling(3))]
    together = outings(fleet(vehicles))
    for each in vehicles:
        (alone,) = outings(fleet([each])).values()
        assert np.array_equal(times_s(alone), times_s(together[each["name"]]), equal_nan=True)
    assert not np.array_equal(*(np.isnan(times_s(together[x]))[:100] for x in ("v0", "v1")))


def test_the_first_slot_gives_the_log_of_an_ordinary_scenario():
    fleet = fleet_of(circling(3), CORNERS, pings={"timing_sigma_s": 1e-4})
    ordinary = Simulator(members.alone(fleet, fleet.vehicles[0])).dive()
    assert np.array_equal(ordinary.log.pings.travel_time_s, times_s(outings(fleet)["v0"]))


def test_the_vehicles_share_the_errors_of_the_beacons_and_of_the_water():
    vehicles = [still("a", 300), still("b", 300)]
    ocean = {"sound_speed_wander_mps": 2, "sound_speed_sigma_mps": 1}
    beacon = {"position_sigma_m": 1, "turnaround_sigma_s": 0.001}
    a, b = outings(fleet_of(vehicles, beacon=beacon, ocean=ocean)).values()
    assert np.array_equal(times_s(a), times_s(b)) and np.ptp(times_s(a)) > 1e-6
    assert np.array_equal(a.dive.belief.beacon_position_m, b.dive.belief.beacon_position_m)
    assert a.dive.belief.sound_speed_mps == b.dive.belief.sound_speed_mps != SPEED_MPS


def test_listeners_never_disturb_each_other():
    vehicles = [still(f"v{k}", 150 + k) for k in range(30)]
    with warnings.catch_warnings(action="error"):
        heard = FleetSimulator(fleet_of(vehicles, pings={"one_way": True})).outings()
    for k, each in enumerate(heard.values()):
        assert times_s(each) == pytest.approx(0.05 + (150 + k) / SPEED_MPS)


def test_a_carried_beacon_moves_with_its_vehicle_which_does_not_ask_it():
    boat = {"name": "boat", "path": "waypoints", "points_m": [[300, 0, 98], [900, 0, 98]]}
    beacons = [
        {"name": "fixed", "position_m": [0, 50, 100]},
        {"name": "keel", "position_m": [0, 0, 2], "carried_by": "boat"},
    ]
    both = outings(fleet_of([still("auv", 0), boat | {"speed_mps": 2}], beacons=beacons))
    pings = both["auv"].dive.log.pings
    sent_s = pings.time_s[pings.beacon == 1]
    expected_s = 2 * (300 + 2 * sent_s) / (SPEED_MPS - 2)
    assert pings.travel_time_s[pings.beacon == 1] == pytest.approx(expected_s, abs=1e-9)
    assert both["auv"].dive.belief.beacons_at(10.0)[1] == pytest.approx([320, 0, 100])
    assert set(both["boat"].dive.log.pings.beacon) == {0}


def test_the_work_for_each_reply_does_not_grow_with_the_fleet(monkeypatch):
    followed = []
    monkeypatch.setattr(
        traffic, "sound_time_s", lambda _, __, sent_s, ___: followed.extend(sent_s) or 0.0
    )

    def for_each_reply(count):
        followed.clear()
        vehicles = [still(f"v{k}", 300) for k in range(count)]
        access = {"slot_length_s": 0.3, "coded": True}
        heard = outings(fleet_of(vehicles, fleet=access, duration_s=300)).values()
        return len(followed) / sum(len(times_s(each)) for each in heard)

    assert 0 < for_each_reply(32) < 1.1 * for_each_reply(4)
