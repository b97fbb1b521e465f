"""The cache of compiled functions."""

import casadi as ca
import pytest

from rollover.ocp import compiler
from rollover.ocp.compiler import find_compiler
from rollover.ocp.native import compiled

needs_compiler = pytest.mark.skipif(find_compiler() is None, reason="no C compiler")


def power(exponent, calls=None):
    x = ca.SX.sym("x")

    def derive(function):
        (calls if calls is not None else []).append(exponent)
        return [function]

    return compiled(ca.Function("power", [x], [x**exponent]), ["power"], derive)[0]


@pytest.fixture(autouse=True)
def cache(here, monkeypatch):
    monkeypatch.setenv("ROLLOVER_CACHE", str(here / "my cache"))
    monkeypatch.delenv("ROLLOVER_COMPILE", raising=False)
    return here / "my cache"


@needs_compiler
def test_two_compiled_functions_live_together_and_are_reused(here):
    calls = []
    square, cube, again = power(2, calls), power(3, calls), power(2, calls)
    assert (square.class_name(), float(square(3)), float(cube(3)), float(again(4))) == (
        "External",
        9,
        27,
        16,
    )
    assert calls == [2, 3]
    assert sorted(path.name for path in here.iterdir()) == ["my cache", "s.yaml"]


@needs_compiler
def test_a_damaged_library_is_built_again(cache):
    power(5)
    (library,) = cache.iterdir()
    content = library.read_bytes()
    library.unlink()
    library.write_bytes(content[:3000])
    assert float(power(5)(2)) == 32
    assert library.stat().st_size == len(content)


@pytest.mark.parametrize(
    ("name", "value"), [("CC", "no-such-compiler"), ("CC", "false"), ("ROLLOVER_CACHE", "s.yaml")]
)
def test_works_without_a_compiler_or_a_cache(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    monkeypatch.setattr(compiler, "zig_command", lambda: None)
    function = power(4)
    assert (function.class_name(), float(function(2))) == ("SXFunction", 16)


@needs_compiler
def test_cc_may_hold_flags(monkeypatch):
    program = find_compiler()
    monkeypatch.setenv("CC", f'"{program}" -g0')
    assert power(6).class_name() == "External"
    monkeypatch.setenv("CC", f"{program} --no-such-flag")
    assert power(6).class_name() == "SXFunction"


def test_zig_compiles_where_no_other_compiler_is(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    function = power(7)
    assert (function.class_name(), float(function(2))) == ("External", 128)
