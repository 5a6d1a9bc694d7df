"""Every method shows its pieces, and lets its goals be changed."""

import pickle
import re
import sys
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pylops
import pyproximal
import pytest
from scipy.sparse.linalg import lsqr

import opsep
from opsep.errors import InputError
from opsep.inversion import Goal, Huber, Hybrid, Problem, cg
from opsep.methods import MatchDesign, calibrate, estimate_matching_filters, spitz_pef
from opsep.synthetics import angle_gather, land_shot, marine_line, snr, two_events


@cache
def line():
    return marine_line(stations=24, duration=1.0)


def with_model(function, **options):
    return lambda **given: function(line().data[12], line().model[12], **options, **given)


def end_on(**given):
    shot = np.arange(14, 24)[:, None]
    receiver = shot - np.arange(2, 14)
    geometry = {"dt": line().dt, "sources": line().dx * shot, "receivers": line().dx * receiver}
    return opsep.srme(line().data[shot, receiver], **geometry, **given)


def on_angles(function, **given):
    case = angle_gather()
    if function is opsep.ava_demultiple:
        return function(case.data, angles=case.positions, **given)
    return function(case.data, dt=case.dt, offsets=2000 * np.tan(np.radians(case.positions)), **given)


METHODS = {
    "separate": with_model(opsep.separate),
    "wiener": with_model(opsep.pattern_separate),
    "laplacian": with_model(opsep.pattern_separate, filters=opsep.PEFDesign(smoothing="laplacian")),
    "subtraction": with_model(opsep.pattern_separate, method="subtraction"),
    "adaptive": with_model(opsep.adaptive_subtract, norm="hybrid", clip="auto"),
    "designed": with_model(opsep.adaptive_subtract, design=MatchDesign((9,), (8, 64))),
    "ground roll": lambda **given: opsep.remove_ground_roll(land_shot().data[:40], dt=0.004, cutoff=15, **given),
    "radon": partial(on_angles, opsep.radon_demultiple),
    "ava": partial(on_angles, opsep.ava_demultiple),
    "srme": end_on,
    "decon": lambda **given: opsep.predictive_deconvolution(line().data[12], dt=line().dt, gap=0.2, **given),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@every_method
def test_looking_changes_nothing_and_every_problem_is_seen_and_kept(method):
    seen = []

    def look(name, problem):
        seen.append(problem)
        return problem

    plain, opened = method(), method(keep=True, edit=look)
    np.testing.assert_array_equal(opened.noise, plain.noise)
    assert not plain.pieces and plain.solves.keys() == opened.solves.keys()
    kept = [value for value in opened.pieces.values() if isinstance(value, Problem)]
    assert seen and sorted(map(id, kept)) == sorted(map(id, seen))
    posed = [name for name, report in opened.solves.items() if report.solver != "windowed normal equations"]
    assert [name for name, value in opened.pieces.items() if isinstance(value, Problem)] == posed
    assert all(report.solver for report in opened.solves.values())


@every_method
def test_every_piece_can_be_drawn(method):
    matplotlib.use("agg")
    result = method(keep=True)
    kinds = {
        (type(value), getattr(value, "ndim", 0), result.pieces.about(name).is_traces): name
        for name, value in result.pieces.items()
    }
    assert len(kinds) > 1 and all(name in repr(result.pieces) for name in result.pieces)
    for name in kinds.values():
        figure = opsep.plot.piece(result, name, dt=0.004)
        assert figure.get_suptitle() == name
        plt.close(figure)


def opaque(operator):
    """The same operator, with none of the structure that a fast path looks for."""
    if isinstance(operator, dict):
        return {name: opaque(block) for name, block in operator.items()}
    operator = pylops.MatrixMult(operator) if isinstance(operator, np.ndarray) else operator
    plain = pylops.FunctionOperator(operator.matvec, operator.rmatvec, *operator.shape, dtype=operator.dtype)
    plain.dims, plain.dimsd = operator.dims, operator.dimsd
    return plain


@pytest.mark.parametrize(
    "name", ["separate", "wiener", "laplacian", "subtraction", "adaptive", "designed", "ground roll"]
)
def test_the_generic_solver_takes_over_and_agrees(name):
    def hide(_, problem):
        return Problem(*(replace(goal, operator=opaque(goal.operator)) for goal in problem.goals))

    hidden = METHODS[name](edit=hide)
    assert snr(METHODS[name]().noise, hidden.noise) > 22
    assert {report.solver for report in hidden.solves.values()} <= {"cg", "irls with cg", "windowed normal equations"}


def test_the_sparse_fast_path_gives_way_too():
    def per_sample(name, problem):
        return problem.reweighted("fit", np.ones(problem["fit"].target.shape)) if name == "near offsets" else problem

    edited = end_on(edit=per_sample)
    assert edited.solves["near offsets"].solver == "irls with minimum_norm" and snr(end_on().noise, edited.noise) > 25


def test_reweighting_a_goal_is_what_epsilon_does():
    def doubled(name, problem):
        return problem.reweighted("signal", 2) if name == "separation" else problem

    for method in ("wiener", "subtraction"):
        run = with_model(opsep.pattern_separate, method=method)
        expected = run(design=opsep.PatternDesign(epsilon=2)).noise
        assert snr(expected, run(edit=doubled).noise) > 30 > snr(expected, run().noise)


def test_an_added_goal_is_met():
    def early_is_quiet(name, problem):
        if name != "separation":
            return problem
        shape = problem.unknowns["model"]
        return problem.with_goal(Goal(pylops.Identity(shape), weight=1e6 * (np.arange(shape[-1]) < 0.8 * shape[-1])))

    plain, edited = METHODS["wiener"]().noise, METHODS["wiener"](edit=early_is_quiet).noise
    assert np.linalg.norm(edited[:, :185]) < 0.02 * np.linalg.norm(plain[:, :185])
    assert snr(plain[:, 225:], edited[:, 225:]) > 10


def test_loosening_the_data_goal_frees_the_subtraction_methods_constraint():
    def loose(name, problem):
        return problem.reweighted("data", 1e-3 / 0.3) if name == "separation" else problem

    expected = METHODS["subtraction"](design=opsep.PatternDesign(damping=0.3)).noise
    assert snr(expected, METHODS["subtraction"](edit=loose).noise) > snr(expected, METHODS["subtraction"]().noise) + 6


def test_a_goal_given_a_penalty_is_solved_by_reweighting():
    case, design = two_events(5), MatchDesign((9,))

    def robust(_, problem):
        return problem.with_goal(replace(problem["match"], penalty=Huber(1e-3)))

    plain, edited = (opsep.adaptive_subtract(case.data, case.model, design=design, edit=e) for e in (None, robust))
    assert snr(case.primaries, edited.signal) > snr(case.primaries, plain.signal) + 10


def with_penalty(step, penalty, weight=1.0):
    def edit(name, problem):
        if name != step:
            return problem
        (shape,) = problem.unknowns.values()
        return problem.with_goal(Goal(pylops.Identity(shape, dtype=problem.dtype), weight=weight, penalty=penalty))

    return edit


def test_a_constraint_is_met_and_muted_samples_stay_out_of_it():
    plain = METHODS["wiener"]().noise
    edited = METHODS["wiener"](edit=with_penalty("separation", pyproximal.Box(lower=0.0)))
    assert edited.solves["separation"].converged and edited.solves["separation"].solver == "admm"
    assert (
        np.linalg.norm(edited.noise.clip(max=0)) < 0.02 * np.linalg.norm(plain) and not edited.noise[plain == 0].any()
    )


@pytest.mark.parametrize("method, step", [("wiener", "separation"), ("adaptive", "local"), ("radon", "radon")])
def test_a_slight_proximal_penalty_changes_little(method, step):
    edited = METHODS[method](edit=with_penalty(step, pyproximal.L1(), 1e-2))
    assert edited.solves[step].solver == "admm" and snr(METHODS[method]().noise, edited.noise) > 20


def test_every_key_of_the_solves_is_found_by_get():
    solves = METHODS["separate"]().solves
    assert "wavelet" in solves and solves.get("wavelet") is solves["wavelet"] and solves.get("none") is None


def test_radon_takes_any_goals():
    def unweighted(_, problem):
        L = problem["fit"].operator
        return problem.with_goal(Goal(pylops.Diagonal(np.ones(L.shape[1])), weight=10.0, name="model"))

    result = METHODS["radon"](edit=unweighted, keep=True)
    expected = cg(result.pieces["radon"], max_iterations=2000).model
    assert snr(expected.ravel(), result.pieces["Radon panel"].ravel()) > 30


def test_radons_panel_is_the_solution_of_its_last_goals_and_not_of_a_number_of_steps():
    result = METHODS["radon"](keep=True)
    assert all(report.converged for report in result.solves.values())
    problem, multiples = result.pieces.every("radon")[-1].value, result.pieces["multiples"]
    exact = lsqr(problem.operator, problem.target.astype(float), atol=1e-7, btol=1e-7, iter_lim=3000)[0]
    L = problem["fit"].operator
    assert snr(L @ (multiples * problem.split(exact)), L @ (multiples * result.pieces["Radon panel"])) > 25


def documented():
    """From the manual's table: for each method, its problems with their goals, and its other pieces."""
    text = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
    rows = [[cell.strip() for cell in line.split("|")[1:4]] for line in text.splitlines() if line.startswith("| `")]
    return {
        row[0].strip("`"): (
            {name: set(goals.split(", ")) for name, goals in re.findall(r"`([^`]+)` \(([^)]+)\)", row[1])},
            set(re.findall(r"`([^`]+)`", row[2])),
        )
        for row in rows
        if row[0].strip("`") in opsep.__all__
    }


def inputs_of(name):
    """Calls at the defaults, on data that are small and large, with and without noise, and with several models."""
    data, model, primaries, land, dt = line().data, line().model, line().primaries, land_shot().data, line().dt
    if name in ("separate", "adaptive_subtract", "pattern_separate"):
        pairs = [
            (data[12], model[12]),
            (data, model),
            (primaries[12], model[12]),
            (data[5, 9], data[5, 9] - primaries[5, 9]),
        ]
        pairs += [(data[12], [model[12], model[11]])] * (name != "pattern_separate")
        return [partial(getattr(opsep, name), *pair) for pair in pairs]
    return {
        "remove_ground_roll": [
            METHODS["ground roll"],
            partial(opsep.remove_ground_roll, np.stack([land[:40]] * 2), dt=0.004),
        ],
        "radon_demultiple": [METHODS["radon"], partial(METHODS["radon"], method="l2")],
        "ava_demultiple": [METHODS["ava"]],
        "predictive_deconvolution": [
            METHODS["decon"],
            partial(opsep.predictive_deconvolution, data[:2], dt=dt, gap=0.1),
        ],
    }[name]


@pytest.mark.filterwarnings("ignore::opsep.errors.OpsepWarning")
@pytest.mark.parametrize("name", sorted(documented().keys() - {"srme"}))
def test_the_names_are_those_of_the_manual_on_every_input(name):
    problems, others = documented()[name]
    for call in inputs_of(name):
        seen = {}

        def look(name, problem, seen=seen):
            assert seen.setdefault(name, set(problem.names)) == set(problem.names)
            return problem

        result = call(keep=True, edit=look)
        assert seen == problems and set(result.pieces.names) == problems.keys() | others
        assert all(isinstance(result.pieces[one], Problem) and result.solves[one].solver for one in problems)


def test_srme_has_the_names_of_the_manual_and_those_of_its_subtraction():
    (problems, others), (of_separate, pieces) = documented()["srme"], documented()["separate"]
    result = end_on(keep=True)
    assert set(result.pieces.names) >= problems.keys() | others | of_separate.keys() | pieces
    assert all(set(result.pieces[name].names) == goals for name, goals in problems.items())
    assert result.solves["near offsets"].solver == "shared_irls"


def test_bad_edits():
    for edit, message in [
        (3, "edit must be a function"),
        (lambda name, problem: None, "edit returned NoneType"),
        (lambda name, problem: Problem(Goal(np.eye(3))), "changed the unknowns"),
        (lambda name, problem: problem.reweighted("sginal", 2), "there is no goal 'sginal': the goals are"),
    ]:
        with pytest.raises(InputError, match=message):
            METHODS["wiener"](edit=edit)
    with pytest.raises(KeyError, match="keep=True"):
        METHODS["wiener"]().pieces["data"]


def test_pieces_say_their_sampling_and_scale():
    data = 1e6 * line().data[:24]
    result = opsep.pattern_separate(data, line().model[:24], keep=True)
    blocks = [result.pieces.about(name) for name in result.pieces if name.startswith("data (shots")]
    assert len(blocks) == 2 and result.pieces.every("data") == blocks and result.pieces["data"] is blocks[0].value
    for piece in blocks:
        assert piece.step > 1 and snr(data[piece.region], piece.restored()) > 35


def test_pieces_can_be_used_again():
    result = METHODS["wiener"](keep=True)
    again = opsep.pattern_separate(*(result.pieces[name] for name in ("data", "noise PEF", "signal PEF")))
    assert snr(result.noise, replace(result.pieces.about("data"), value=again.noise).restored()) > 20
    assert "M N" in repr(result.pieces["separation"]) and "M S" in repr(result.pieces["separation"])

    result, model = METHODS["designed"](keep=True), line().model[12]
    np.testing.assert_allclose(result.pieces.about("matched model").restored(), result.noise, atol=1e-5)
    matched = result.pieces["match filters"](model / abs(model).max())
    np.testing.assert_allclose(result.pieces.about("match filters").unit * matched, result.noise, atol=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_penalty_as_the_norm_has_its_scale_in_the_datas_unit(unit):
    case, design = two_events(5), MatchDesign((9,))
    run = partial(opsep.adaptive_subtract, unit * case.data, case.model, design=design)
    narrow, wide, function = (
        run(norm=n).noise for n in (Hybrid(0.01 * unit), Hybrid(1e3 * unit), lambda r: Hybrid(0.01 * unit)(r))
    )
    assert snr(run().noise, wide) > 50 and snr(narrow, function) > 50
    assert snr(case.noise, narrow / unit) > snr(case.noise, wide / unit) + 10
    with pytest.raises(InputError, match="or a penalty such as"):
        run(norm=Hybrid)


def test_the_public_steps(rng):
    case = two_events(1)
    filters = estimate_matching_filters(5 * np.roll(case.model, 2, 1), case.model, MatchDesign((7,)))
    assert snr(5 * np.roll(case.model, 2, 1), filters(case.model)) > 45
    with pytest.raises(InputError, match="these filters are for"):
        filters(case.model[1:])

    data, noise = line().data[12], line().noise[12]
    model, rough = calibrate(data, -1e9 * noise)
    assert np.linalg.norm(model) == pytest.approx(np.linalg.norm(noise), rel=0.3) and snr(noise, model) > 6
    assert snr(data - noise, rough) > snr(data - noise, data) + 6
    N = opsep.estimate_pef(model)
    result = opsep.pattern_separate(data, N, spitz_pef(data, N, rough))
    assert snr(data - noise, result.signal) > snr(data - noise, opsep.pattern_separate(data, noise).signal) - 1


@pytest.mark.parametrize(("module", "name"), [("pef", "PEFDesign"), ("srme", "srme"), ("adaptive", "MatchDesign")])
def test_the_released_module_names_still_import_and_unpickle(module, name):
    assert getattr(import_module(f"opsep.methods.{module}"), name) is getattr(opsep, name)
    assert pickle.loads(f"copsep.methods.{module}\n{name}\n.".encode()) is getattr(opsep, name)
    assert callable(sys.modules["opsep.methods"].srme)
