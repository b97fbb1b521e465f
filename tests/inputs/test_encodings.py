"""Text that is not UTF-8 reads right, or the user is told that it may not."""

from pathlib import Path

import numpy as np
import pytest
from conftest import standard
from hypothesis import given
from hypothesis import strategies as st

import rollover
from rollover.inputs.encodings import repaired

NAMES = {
    "cp1250": "Zkouška řízení",
    "cp1251": "Фургон",
    "cp1252": "Prüfung",
    "gbk": "侧翻试验",
    "cp932": "横転、試験",  # with a byte that Windows-1252 lacks
    "cp949": "전복 시험",
    "cp850": "Prüfung",
}
LAW = "name: {}\nmax_force: 8 kN\ngains: {{yaw_rate: -9000}}\n"
CAUSE = "not UTF-8"


def write(name, text, encoding):
    Path(name).write_bytes(text.encode(encoding))
    return name


def about_encoding(warnings):
    return [warning for warning in warnings if CAUSE in warning]


@pytest.mark.parametrize("encoding", NAMES)
def test_a_name_in_a_code_page_is_warned_of_with_its_line(here, encoding):
    name = NAMES[encoding]
    write("van.yaml", f"base: vw_vanagon\nname: {name}\n", encoding)
    write("arm.yaml", f"delay: 0\nbandwidth: 8 Hz\nname: {name}\n", encoding)
    text = f"name: {name}\nvehicle: van.yaml\nactuator: arm.yaml\nsteering: fishhook\n"
    warnings = rollover.load_scenario(write("s.yaml", text, encoding)).remarks.warnings
    places = {warning.partition(": ")[0] for warning in about_encoding(warnings)}
    assert places == {"s.yaml, line 1", "van.yaml, line 2", "arm.yaml, line 3"}


@pytest.mark.parametrize("encoding", NAMES)
def test_a_comment_or_a_replaced_value_needs_no_warning(here, encoding):
    text = f"# {NAMES[encoding]}\nname: {NAMES[encoding]}\nsteering: fishhook\nspeed: 19\n"
    scenario = rollover.load_scenario(write("s.yaml", text, encoding), {"name": "Фургон"})
    assert (scenario.name, scenario.speed, scenario.remarks.warnings) == ("Фургон", 19, ())


def test_each_use_of_a_controller_passes_its_warning_on(here):
    law = write("law.yaml", LAW.format(NAMES["cp1251"]), "cp1251")
    scenario = {"steering": "step_steer", "duration": 0.5}
    for warnings in (
        rollover.export(law, "c", "code")["warnings"],
        rollover.simulate(scenario, law).warnings,
        rollover.tipup(scenario, law, low=10, high=11).warnings,
    ):
        assert [w.partition(": ")[0] for w in about_encoding(warnings)] == ["law.yaml, line 1"]
    loaded = rollover.load_controller(law)
    assert loaded == rollover.load_controller(loaded.to_data())


@pytest.mark.parametrize(
    ("line", "encoding"),
    [
        ("steering: {profile: fishhook, amplitude: 7°}", "gbk"),
        ("steering: fishhook\nvehicle: Фургон.yaml", "cp1251"),
        ('steering: fishhook\nname: "表"', "cp932"),  # its second byte is a backslash
    ],
)
def test_an_error_from_garbled_text_names_the_cause(here, line, encoding):
    with pytest.raises(rollover.InputError, match=f"s.yaml, line .*{CAUSE}"):
        rollover.load_scenario(write("s.yaml", line + "\n", encoding))


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("stray", [b"\n# 20 \xb0C\n", b"  # 20 \xb0C\n"])
def test_a_stray_byte_leaves_the_rest_of_utf_8_whole(here, mark, stray):
    Path("s.yaml").write_bytes(mark + "steering: fishhook\nname: Фургон".encode() + stray)
    assert rollover.load_scenario("s.yaml").name == "Фургон"


def test_windows_1252_that_is_partly_valid_utf_8_stays_as_it_is(here):
    write("s.yaml", "steering: fishhook\nname: „Fuß“\n", "cp1252")
    assert rollover.load_scenario("s.yaml").name == "„Fuß“"


@given(st.binary())
def test_any_bytes_become_text_with_their_ascii_unchanged(content):
    text = repaired(content.decode(errors="surrogateescape"))
    assert bytes(b for b in text.encode() if b < 128) == bytes(b for b in content if b < 128)


def log(header, saved_as, **keys):
    rows = "".join(f"{k / 20},{k / 10}\n" for k in range(41))
    return standard(
        steering={"profile": "file", "path": write("log.csv", header + rows, saved_as), **keys}
    )


@pytest.mark.parametrize("encoding", NAMES)
def test_a_log_is_read_in_the_encoding_that_is_given(here, encoding):
    name = NAMES[encoding]
    header, keys = f"time,{name} [°]\n", {"column": name, "at": "road_wheel"}
    scenario = log(header, encoding, encoding=encoding, **keys)
    assert np.interp(1, scenario.steering.time, scenario.steering.angle) == pytest.approx(2)
    assert (scenario.steering.unit, scenario.remarks.warnings) == ("°", ())
    if encoding == "cp1252":
        assert log(header, encoding, **keys).remarks.warnings == ()
    else:
        with pytest.raises(rollover.InputError, match=f"{CAUSE}.*steering.encoding"):
            log(header, encoding, **keys)


@pytest.mark.parametrize("encoding", NAMES)
def test_a_log_warns_only_of_a_garbled_name_that_it_uses(here, encoding):
    name = NAMES[encoding]
    assert log(f"{name}\ntime,SWA [deg]\n", encoding).remarks.warnings == ()
    assert about_encoding(log(f"time,Handwheel {name} [deg]\n", encoding).remarks.warnings)


@pytest.mark.parametrize("name", ["klingon", "rot13", "hex", "unicode_escape", "cp037", "utf-7"])
def test_what_is_no_encoding_of_a_log_is_refused(here, name):
    with pytest.raises(rollover.InputError, match=r"steering\.encoding: .*such as cp1251"):
        log("time,SWA [deg]\n", "utf-8", encoding=name)
