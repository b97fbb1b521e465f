"""What a user adds to the Opti gives the same optimum however it is scaled."""

import pickle

import casadi as ca
import pytest
from conftest import standard

import rollover


def build():
    return rollover.build(standard(N=41, constraints="conservative"))


@pytest.fixture(scope="module")
def hard():
    """The optimum of the Opti by itself, and the search's, which is repaired on this grid."""
    problem = build()
    problem.opti.subject_to(problem.signal("roll") <= 0.05)
    return problem.opti.solve().value(problem.opti.f), problem.solve().objective


@pytest.mark.parametrize("price", [1e2, 1e4, 1e6])
def test_an_exact_penalty_gives_the_hard_constraints_optimum(price, hard):
    problem = build()
    opti, slack, own = problem.opti, problem.opti.variable(), problem.opti.f
    opti.subject_to([slack >= 0, problem.signal("roll") <= 0.05 + slack])
    opti.minimize(own + price * slack)
    assert opti.solve().value(own) == pytest.approx(hard[0], rel=1e-2)
    assert problem.solve().status == "verified"
    assert problem.value(own) == pytest.approx(hard[1], rel=1e-2)


def test_a_constant_in_the_objective_changes_nothing():
    plain, problem = build(), build()
    own, alone = problem.opti.f, plain.opti.solve().value(plain.opti.f)
    problem.opti.minimize(own + 1e4)
    assert problem.opti.solve().value(own) == pytest.approx(alone, rel=1e-3)
    problem.solve()
    assert problem.value(own) == pytest.approx(plain.solve().objective, rel=1e-3)


def test_a_fixed_variable_does_not_loosen_its_constraint(hard):
    problem = build()
    switch = problem.opti.variable()
    problem.opti.subject_to([switch == 0, problem.signal("roll") <= 0.05 + 1e8 * switch])
    result = problem.solve()
    assert result.signal("roll").max() < 0.05001
    assert result.objective == pytest.approx(hard[1], rel=1e-3)


def test_pickling_keeps_scales_and_two_sided_constraints():
    problem = build()
    opti, peak = problem.opti, problem.opti.variable()
    opti.set_linear_scale(peak, 1e4)
    opti.subject_to(opti.bounded(-peak, problem.signal("force_left"), peak))
    opti.minimize(opti.f + 1e-6 * peak)
    objective, twin = problem.solve().objective, pickle.loads(pickle.dumps(problem))
    assert float(twin.opti.x_linear_scale[-1]) == 1e4
    assert twin.solve().objective == pytest.approx(objective, rel=1e-4)


def test_an_integer_variable_is_refused():
    problem = build()
    count = problem.opti.variable()
    problem.opti.set_domain(count, "integer")
    problem.opti.minimize(problem.opti.f + (count - 0.4) ** 2)
    for each in (problem, pickle.loads(pickle.dumps(problem))):
        with pytest.raises(rollover.InputError, match="no integer variables"):
            each.solve()


def test_a_users_constraint_without_a_value_is_named():
    problem = build()
    problem.opti.subject_to(ca.sqrt(problem.signal("roll")[1:] - 1) <= 1)
    with pytest.raises(RuntimeError, match=r"test_opti_scaling\.py, line .* is not a number"):
        problem.opti.solve()
