import numpy as np
import pytest
from hypothesis import given

from optled.errors import InputError
from optled.layout import LayoutProblem, solve_layout
from tests.layout.cases import quick, small, smalls

C = small().C


@quick
@given(smalls)
def test_a_population_of_mixed_sizes_scores_as_the_definition(case):
    problem, rng = case.problem(), np.random.default_rng(0)
    layouts = [rng.permutation(case.free() + list(case.required))[:size] for size in rng.integers(0, 8, 12)]
    expected = [case.score(one) if len(one) >= case.C.shape[1] else -np.inf for one in layouts]
    values = problem.evaluate(np.array([problem.mask(one) for one in layouts]), return_values_of=["F"])
    assert -values[:, 0] == pytest.approx(expected, abs=1e-8)


def test_the_constraint_counts_each_fault():
    problem = LayoutProblem([[1, 0], [0, 1], [2, 0], [1, 1], [1, 2]], excluded=[3], required=[0])
    layouts = [0, 1], [0, 1, 2, 4], [1, 2], [0, 2], [0, 1, 3]
    _, faults = problem.evaluate(np.array([problem.mask(one) for one in layouts]))
    assert faults[:, 0].tolist() == [0, 2, 1, 1, 2]
    with pytest.raises(InputError, match="point 3, which is excluded"):
        problem.logdet([0, 3])


@pytest.mark.parametrize("solver", ["exchange", "qr", "hybrid-greedy"])
def test_a_very_dim_luminaire_is_still_identified(solver):
    case = small()
    layout = solve_layout(LayoutProblem(case.C * [1, 1e-9, 1e3], noise=case.noise), solver=solver)
    assert layout.logdet == pytest.approx(case.score(layout.points) + 2 * np.log(1e-6))


def test_confounded_luminaires_are_named_in_their_groups():
    matrix = small(size=20, luminaires=7).C
    matrix[:, 1], matrix[:, 6] = 2 * matrix[:, 0], matrix[:, 3] + matrix[:, 4]
    for precision in np.float32, np.float64:
        with pytest.raises(InputError, match=r"apart luminaires a, b; nor luminaires d, e, g\. "):
            LayoutProblem(matrix.astype(precision), ids="abcdefg")


def test_exclusions_can_hide_a_luminaire():
    with pytest.raises(InputError, match=r"light from luminaire hall\."):
        LayoutProblem([[1, 0], [2, 0], [1, 1]], excluded=[2], ids=["desk", "hall"])


def test_required_points_that_repeat_each_other_need_a_larger_layout():
    matrix = [[1, 0], [2, 0], [1, 1], [0, 3]]
    with pytest.raises(InputError, match="at least 3 points"):
        LayoutProblem(matrix, required=[0, 1])
    for solver in "exchange", "nadir", "qr", "hybrid-greedy":
        layout = solve_layout(LayoutProblem(matrix, required=[0, 1], count=3), solver=solver)
        assert layout.points.tolist() == [0, 1, 3]


def test_the_count_grows_to_hold_the_required_points():
    assert LayoutProblem(C, required=range(5)).count == 5


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([1, 2], {}, "shape is"),
        ([[1, 2], [3]], {}, "equal length"),
        ([["a"]], {}, "real numbers"),
        (C * 1j, {}, "real numbers"),
        (np.empty((0, 3)), {}, "empty"),
        ([[1, 2], [np.nan, 1]], {}, "nan in row 1, column 0"),
        (C[:2], {}, "cannot be identified"),
        (np.ones((1, 3001)), {}, "past the limit"),
        (C, {"noise": 0}, "noise"),
        (C, {"noise": np.nan}, "noise"),
        (C, {"residual": np.ones((5, 1))}, "12 rows"),
        (C, {"residual": np.full((12, 1), 1e9)}, "units"),
        (C, {"count": 2}, "at least 3"),
        (C, {"count": 3.5}, "whole number"),
        (C, {"count": 12, "excluded": [0]}, "Only 11"),
        (C, {"excluded": [12]}, "0 to 11"),
        (C, {"excluded": 3}, "list of grid indices"),
        (C, {"required": [-1]}, "0 or more"),
        (C, {"required": [True, False]}, "whole number"),
        (C, {"required": [4], "excluded": [4]}, "both"),
        (C, {"points": np.ones((12, 3))}, "2 columns"),
        (C, {"ids": ["a"]}, "1 ids for 3"),
    ],
)
def test_bad_input_is_refused(matrix, options, message):
    with pytest.raises(InputError, match=message):
        LayoutProblem(matrix, **options)
