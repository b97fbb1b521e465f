"""What a column's name is taken to say. The names are invented, and model-labelled."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rollover.inputs.logs.channel import Channel

PLACES = {
    "hand_wheel": "SWA|SWA_filt|steeringwheelangle|STEERINGWHEEL|Lenkradwinkel|δH|SAS11.SAS_Angle|"
    "Steering angle (hand wheel)|Steering wheel angle calibrated|high_speed.swa|Driver.Steer.Ang|"
    "SWA\\CAN-Monitoring:1|SteWhlAng",
    "road_wheel": "Car.SteerAngleFL|Radlenkwinkel|deltaf|Delta_Wheel|Road wheel angle|"
    "Vhcl.FR.Steer",
    None: "Steer|SteerL|Steer_R|StrAng|delta|handling.steer|road_test.steering_angle|"
    "CAN1.ESP_Broadcast.SteeringAngle|tire_test.steer|Steering.Angle|"
    "carState.steeringAngle|STEERING_STATUS.STEER_ANGLE|Column1.steer|Steer_DM|Steered wheel angle",
}
OTHERS = (
    "SteerAngleReq|SteerAngle_Tgt|Steering angle (target)|Steering angle (rear)|Steer (cmd)|"
    "SteerTrq|SteerSpd|Steering setpoint|Lenkwinkel HA|Eigenlenkwinkel|Lenkwinkelgeschwindigkeit|"
    "Rear.SteerAngle|Steering.Torque|time_swa|delta_t|Steering fluid temp|SteerAngleRL"
)
STEERING = [(name, place) for place, names in PLACES.items() for name in names.split("|")]


@pytest.mark.parametrize(("name", "place"), STEERING)
def test_steering_and_where_it_was_measured(name, place):
    channel = Channel(0, name, "deg")
    assert (channel.is_steering, channel.measured_at, channel.meaning.unknown) == (True, place, ())


@pytest.mark.parametrize("name", OTHERS.split("|"))
def test_what_is_not_the_steering(name):
    assert not Channel(0, name, "deg").is_steering


@pytest.mark.parametrize("unit", ["N.m", "Nm", "°C", "V", "deg/s", "%"])
def test_another_quantitys_unit_rules_a_column_out(unit):
    assert not Channel(0, "Steering", unit).is_steering


@given(st.sampled_from(STEERING), st.text("abdehlnorstw_", max_size=12))
def test_a_structure_with_an_unknown_word_changes_nothing(known, text):
    name, place = known
    channel = Channel(0, f"{text}_xq.{name}", "deg")
    assert (channel.is_steering, channel.measured_at) == (True, place)
