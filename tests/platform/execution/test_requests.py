"""One request serves every front end: its settings, its solver's seed, its start and its paths."""

import contextlib
import inspect
import os
import threading
from dataclasses import InitVar, dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import typer

import wolfepack as wp
from wolfepack.analysis.comparison import told_apart
from wolfepack.cli import app
from wolfepack.execution.session import Session
from wolfepack.problems.request import SETTINGS
from wolfepack.registry.choices import Choice
from wolfepack.storage.workspace import Workspace
from wolfepack.suites.problems import fingerprint, request_for
from wolfepack.sweeps.grid import Grid
from wolfepack.sweeps.points import KEYS
from wolfepack.tracking.backlog import Backlog, Note

EDGES = "source,target,weight\nAnn,bob,1\nbob,cy-2,2\n"
JOB = {"objective": "revenue", "dataset": "edges.csv", "budget": 4, "wait": False, "threads": 1}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WOLFEPACK_WORKSPACE", str(tmp_path / "workspace"))
    Path("edges.csv").write_text(EDGES)


def trials(source):
    if isinstance(source, str):
        Path("s.yaml").write_text(f"objective: revenue\ndataset: edges.csv\nbudget: 9\n{source}")
        source = "s.yaml"
    elif isinstance(source, dict):
        source = {"objective": "revenue", "dataset": "edges.csv", "budget": 9, **source}
    builder = Session().builder
    return [builder.trial(point.request()) for point in Grid.read(source).points()]


def stopped(step, **job):
    def stop(record, x):
        if record.iteration == step:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        wp.run(**JOB | job, callback=stop)
    return wp.load_runs(where="status=interrupted").to_pylist()[-1]


def test_every_setting_is_an_argument_a_flag_and_a_key_of_suites():
    arguments = inspect.signature(wp.run).parameters.keys()
    of_the_command = {"address", "checkpoint", "workspace", "tracking_uri"}
    of_the_command |= {"experiment", "wait", "observer", "callback"}
    assert arguments == SETTINGS.keys() | of_the_command
    command = typer.main.get_command(app).commands["run"]
    flags = {flag.lstrip("-").replace("-", "_") for each in command.params for flag in each.opts}
    assert set(KEYS.values()) <= flags
    stated = {*wp.Suite.model_fields, *wp.SuiteProblem.model_fields}
    assert SETTINGS.keys() - stated == {"solver", "seed"}
    assert "seeds" in stated


def test_a_sweep_varies_bounds_as_numbers_files_lists_and_names():
    Path("low.csv").write_text("node,lower\ncy-2,2\n")
    found = trials("lower: [0.5, low.csv, [1, 0, 2], {Ann: 3}, {range: [1, 3]}]")
    expected = [[0.5] * 3, [0, 0, 2], [1, 0, 2], [3, 0, 0], [1] * 3, [2] * 3]
    assert [trial.problem.constraint.lower.tolist() for trial in found] == expected


def test_an_array_of_upper_bounds_is_an_axis_but_one_of_lower_bounds_or_starts_is_one_value():
    assert len(trials({"upper": np.array([1.0, 2, 3])})) == 3
    [trial] = trials({"upper": [np.array([1.0, 2, 3])], "start": np.array([1.0, 0, 2])})
    assert trial.problem.constraint.upper.tolist() == [1, 2, 3]
    assert trial.start.tolist() == [1, 0, 2]
    [trial] = trials({"lower": np.array([1.0, 0, 2]), "start": 1_000_000})
    assert trial.problem.constraint.lower.tolist() == [1, 0, 2]


def test_a_sweep_takes_objectives_and_constraints_as_objects():
    gains = [wp.Modular({"a": 1, "b": 2}), wp.Modular({"a": 2, "b": 1})]
    limits = [wp.Budget([1, 1], 1), wp.Box({"b": 1, "a": 2})]
    planned = wp.sweep({"objective": gains, "constraint": limits}, dry_run=True)
    assert len(set(planned["run_id"].to_pylist())) == len(set(planned["problem"].to_pylist())) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lower: [0, 11]", "line 4, lower: .* above its upper bound"),
        ("lower: {Anne: 1}", "line 4, lower: .*did you mean 'Ann'"),
        ("lower: {Ann: lots}", "line 4, lower.Ann: give each variable one number"),
        ("upper: 1,5", "line 4, upper: write a list"),
        ("seed: 0\nstart:\n  - 1\n  - no.csv", "line 7, start: .*no such file"),
        ("shards: some", "line 4, shards: "),
    ],
)
def test_a_bad_bound_or_start_is_named_by_its_line(text, message):
    Path("s.yaml").write_text(f"objective: revenue\ndataset: edges.csv\nbudget: 99\n{text}")
    with pytest.raises(wp.InputError, match=message):
        wp.sweep("s.yaml", dry_run=True)


def test_starts_make_trials_of_one_problem_and_none_for_a_solver_that_takes_none():
    grid = {"objective": "revenue", "dataset": "edges.csv", "start": [None, {"bob": 1}, 0.5]}
    planned = wp.sweep(grid | {"solver": ["pga", "shrunken-fw"]}, dry_run=True).to_pydict()
    assert sorted(planned["solver"]) == ["pga", "pga", "pga", "shrunken-fw"]
    assert len(set(planned["problem"])) == 1


@dataclass(frozen=True)
class Telling(wp.Solver):
    """Answers with its own options."""

    iterations: int = 1
    seed: int = 2

    def steps(self, objective, constraint):
        x = np.array([self.iterations, self.seed, 0.0])
        yield wp.Step(x, objective.value(x))


@pytest.mark.parametrize(
    ("solver", "given", "expected"),
    [
        (Telling(), {"iterations": 3, "seed": 4}, [3, 4]),
        (Telling(iterations=5), {"iterations": 3, "seed": 4}, [5, 4]),
        (Telling(seed=0), {"iterations": 3, "seed": 4}, [3, 0]),
        (Telling(), {}, [1, 2]),
    ],
)
def test_an_object_takes_the_seed_and_iterations_that_it_left_at_their_defaults(
    solver, given, expected
):
    solved = wp.solve(wp.Modular([1, 1, 1]), wp.Box(9, dimension=3), solver, **given)
    [run] = wp.run(**JOB | {"budget": 9}, solver=solver, **given)
    [swept] = trials({"solver": solver, **given})
    assert solved.x[:2].tolist() == run.allocation().x[:2].tolist() == expected
    assert [swept.solver.solver.iterations, swept.solver.solver.seed] == expected


def test_iterations_reach_a_solver_inside_an_object_as_they_do_inside_text():
    as_text, as_object = trials({"solver": ["two-phase", wp.TwoPhase()], "iterations": 7})
    assert as_text.solver.solver == as_object.solver.solver
    assert as_object.solver.solver.inner.iterations == 7


def test_a_start_is_no_part_of_a_problem_however_it_is_given():
    Path("start.csv").write_text("node,x\nbob,1\n")
    plain, from_file = (
        wp.run(**JOB, solver="pga", start=start)[0] for start in (None, "start.csv")
    )
    assert plain.instance == from_file.instance
    f, budget = wp.Modular([1, 2]), wp.Budget([1, 1], 1)
    limits = budget, budget.starting_at([1, 0])
    runs = [wp.run(f, None, "pga", constraint=each, wait=False)[0] for each in limits]
    assert runs[0].instance == runs[1].instance
    assert wp.load_trajectories(wp.load_runs()[-1:])["value"][0].as_py() == 1


def test_a_run_resumes_and_repeats_after_its_start_and_bounds_have_gone():
    files = {
        "start": "node,x\nbob,9\n",
        "upper": "node,upper\nAnn,1\n",
        "lower": "node,lower\nAnn,1\n",
    }
    for name, text in files.items():
        Path(f"{name}.csv").write_text(text)
    job = {"solver": "boosted-pga:iterations=9"} | {name: f"{name}.csv" for name in files}
    [whole] = wp.run(**JOB, **job)
    run_id = stopped(4, **job)["run_id"]
    for name in files:
        Path(f"{name}.csv").unlink()
    for again in wp.resume(run_id, wait=False), wp.repeat(run_id, wait=False):
        assert (again.value, again.instance) == (whole.value, whole.instance)


def test_one_start_for_all_of_a_long_vector_is_repeated():
    job = {"dataset": nx.path_graph(70_000), "budget": "50%", "start": 0.5}
    row = stopped(2, **job, solver="pga:iterations=4,tolerance=0")
    assert wp.resume(row["run_id"], dataset=job["dataset"], wait=False).status == "finished"


def test_a_second_resume_is_refused_while_the_first_loads():
    run_id = stopped(3, solver="shrunken-fw")["run_id"]

    class Second(wp.Observer):
        def working(self, activity):
            if activity.startswith("Loading"):
                with pytest.raises(wp.InputError, match="still going on"):
                    wp.resume(run_id, wait=False)
                self.refused = True

    assert wp.resume(run_id, wait=False, observer=(second := Second())).status == "finished"
    assert second.refused


def test_a_resume_that_finds_its_run_finished_meanwhile_does_nothing(monkeypatch):
    run_id = stopped(3, solver="shrunken-fw")["run_id"]
    stale = Session().find_run(run_id)
    finished = wp.resume(run_id, wait=False)
    monkeypatch.setattr(Session, "find_run", lambda *_: stale)

    class Idle(wp.Observer):
        def started(self, solver, length):
            pytest.fail("It began again.")

    assert wp.resume(run_id, wait=False, observer=Idle()).seconds == finished.seconds


def test_a_fresh_start_that_is_interrupted_early_keeps_the_better_attempt():
    row = stopped(20, solver="shrunken-fw", checkpoint=0)

    class Impatient(wp.Observer):
        def stepped(self, record):
            if record.iteration == 2:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        wp.resume(row["run_id"], wait=False, observer=Impatient())
    [after] = wp.load_runs().to_pylist()
    assert (after["value"], after["iterations"]) == (row["value"], 20)


def test_a_repeat_is_refused_if_the_spec_cannot_make_the_same_solver():
    [run] = wp.run(**JOB, solver=Remembering([1.0, 2.0, 0.0]))
    with pytest.raises(wp.InputError, match="solver is not what it was"):
        wp.repeat(run.run_id, wait=False)


class Remembering(wp.Solver):
    def __init__(self, x=(0.0, 0.0, 0.0)):
        self.x = np.array(x)

    def steps(self, objective, constraint):
        yield wp.Step(self.x, objective.value(self.x))


@pytest.mark.parametrize("name", ["Smith, Ann", "a,b=c", "day=1", "at 10:30", "x.py:y"])
def test_paths_may_hold_the_signs_that_separate_options(name, monkeypatch):
    (folder := Path(name)).mkdir()
    (folder / "edges.csv").write_text(EDGES.replace("2\n", "5\n"))
    (folder / "costs, 1.csv").write_text("node,cost\nAnn,1\nbob,2\ncy-2,3\n")
    (folder / "low.csv").write_text("node,lower\nbob,1\n")
    (folder / "mine.py").write_text("import wolfepack\nclass Mine(wolfepack.FrankWolfe): ...\n")
    (folder / "s.yaml").write_text(
        "objective: revenue\ndataset: edges.csv\nlower: low.csv\nsolver: mine.py:Mine\n"
        "constraint: 'budget:costs=costs, 1.csv,budget=4'\n"
    )
    [swept] = trials(folder / "s.yaml")
    [run] = wp.run(
        *("revenue", f"{name}/edges.csv", f"{name}/mine.py:Mine:iterations=3"),
        constraint=f"budget:costs={name}/costs, 1.csv,budget=4",
        lower=f"{name}/low.csv",
        wait=False,
    )
    assert run.instance == swept.problem.spec.instance
    assert run.spec["constraint"]["weights"] == [1, 2, 3]
    monkeypatch.chdir(folder)
    assert wp.repeat(run.run_id, wait=False).value == run.value


def test_a_comma_that_is_in_no_path_still_ends_an_option():
    assert Choice.parse("pga:step=sqrt,scale=10").options == {"step": "sqrt", "scale": "10"}
    with pytest.raises(wp.InputError, match="there is no such file"):
        Choice.parse("budget:costs=Smith, Ann/costs.csv")


def test_a_suites_hash_follows_its_bounds_its_start_and_its_folders_of_parts():
    Path("parts").mkdir()
    files = {
        "parts/part-0.csv": EDGES,
        "up, 1.csv": "node,upper\nAnn,1\n",
        "start.csv": "node,x\nAnn,1\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    Path("mine.yaml").write_text(
        "problems:\n- {label: a, objective: revenue, dataset: parts, upper: 'up, 1.csv',\n"
        "   lower: {Ann: 1}, start: start.csv}"
    )
    suite = wp.load_suite("mine.yaml")
    assert suite.problems[0].lower == {"Ann": 1}
    hashes = {fingerprint(suite, suite.problems[0])}
    for name, text in files.items():
        Path(name).write_text(text.replace("1", "2"))
        hashes.add(fingerprint(suite, suite.problems[0]))
    assert len(hashes) == 4


def test_a_series_by_name_is_one_value_of_a_sweep():
    [trial] = trials({"upper": pd.Series({"cy-2": 1.0})})
    assert trial.problem.constraint.upper.tolist() == [10, 10, 1]


@pytest.mark.parametrize(
    "call",
    [
        lambda: wp.run_suite("quick", seeds=10**13),
        lambda: wp.scale("revenue", "karate-club", [1], threads=10**13),
        lambda: wp.scale("revenue", "karate-club", [1], project=[10**13]),
        lambda: wp.scale("revenue", "karate-club", [1], repeats=10**13),
    ],
)
def test_a_study_of_an_absurd_size_is_refused(call):
    with pytest.raises(wp.InputError, match="must be at most"):
        call()


def test_more_shards_than_this_machine_can_hold_are_refused_before_ray_starts(monkeypatch):
    monkeypatch.setattr("wolfepack_machine.limits.usable_memory", lambda: 2**32)
    with pytest.raises(wp.InputError, match=r"shards=100 needs about 9\.8 GiB"):
        wp.run(**JOB, shards=100)


def test_a_run_that_another_command_has_not_stored_yet_is_not_said_to_be_missing():
    (workspace := Workspace("runs")).create()
    backlog = Backlog(workspace)
    with backlog.alive():
        backlog.write(Note("20260101-000000-abcdef12", None, "wolfepack", backlog.owner, True))
        with pytest.raises(wp.InputError, match="Another command has the run 'abcdef12'"):
            wp.resume("abcdef12", workspace="runs")
        with pytest.raises(wp.InputError, match="There is no run"):
            wp.resume("12345678", workspace="runs")


def test_a_suite_takes_a_runs_id_that_reads_as_a_number():
    Path("mine.yaml").write_text(
        "shards: auto\nproblems: [{label: a, objective: revenue, start: 00123e45}]"
    )
    suite = wp.load_suite("mine.yaml")
    assert request_for(suite, suite.problems[0], 0).start == "00123e45"


@dataclass
class Deriving(wp.Solver):
    """Answers with what it worked out as it was made."""

    iterations: int = 1
    seed: int = 0

    def __post_init__(self):
        self.kept, self.lock = 1.0, threading.Lock()
        self.doubled = 2 * self.iterations
        self.random = np.random.default_rng(self.seed)

    def steps(self, objective, constraint):
        x = np.array([self.doubled, self.kept, self.random.random()])
        yield wp.Step(x, objective.value(x))


@dataclass
class Scaled(Deriving):
    scale: InitVar[float] = 1.0

    def __post_init__(self, scale):
        super().__post_init__()
        self.doubled *= scale


@dataclass
class Wrapping(wp.Solver):
    inner: wp.Solver

    def steps(self, objective, constraint):
        yield from self.inner.steps(objective, constraint)


def test_a_used_object_works_out_anew_what_follows_from_its_fields_and_keeps_the_rest():
    problem = wp.Modular([1, 1, 1]), wp.Box(9, dimension=3)
    (solver := Deriving()).kept = 0.5
    wp.solve(*problem, solver)
    for seed in 1, 2, 2:
        x = wp.solve(*problem, solver, iterations=3, seed=seed).x
        assert x.tolist() == [6, 0.5, np.random.default_rng(seed).random()]
    assert (solver.iterations, solver.seed) == (1, 0)


def test_an_object_that_cannot_be_constructed_again_is_filled_only_if_it_derives_nothing():
    class Fixed(wp.ProjectedGradientAscent):
        def __init__(self):
            super().__init__(tolerance=0)

    problem = wp.Modular([1, 1, 1]), wp.Box(9, dimension=3)
    assert wp.solve(*problem, Fixed(), iterations=1).iterations == 1
    [run] = wp.run(
        problem[0], constraint=problem[1], solver=Scaled(scale=2), iterations=3, wait=False
    )
    assert pq.read_table(run.solution)["x"][0].as_py() == 4
    assert "iterations=1" in run.solver


@pytest.mark.parametrize(
    "solver", [Telling(), wp.BoostedGradientAscent(3), Wrapping(wp.BoostedGradientAscent(3))]
)
def test_a_solvers_seeds_and_a_problems_draws_are_ranked_as_one(solver):
    job = {"solver": solver, "wait": False, "threads": 1}
    for seed in range(3):
        wp.run(
            "influence:model=ic,samples=64",
            "edges.csv",
            seed=seed,
            **job,
            constraint=wp.Box([9] * 3),
        )
    ranked = told_apart(wp.load_runs())
    assert len(set(ranked["solver"].to_pylist())) == len(set(ranked["problem"].to_pylist())) == 1


@pytest.mark.parametrize(
    "problem", [("influence:model=ic,samples=64", "edges.csv"), ("revenue", "powerlaw:nodes=20")]
)
def test_a_repeat_stays_on_its_problems_leaderboard(problem):
    runs = [wp.run(*problem, "pga:iterations=2", budget=3, seed=s, wait=False)[0] for s in (0, 1)]
    wp.repeat(runs[1].run_id, wait=False)
    newest_first = wp.load_runs(sort="-started")
    assert len(set(told_apart(newest_first)["problem"].to_pylist())) == 1


@pytest.mark.parametrize(
    "objective", [wp.Modular({"ann": 3, "bob": 2}), nx.DiGraph([("ann", "bob")])]
)
def test_a_users_constraint_is_given_the_names_as_text(objective):
    class Caps(wp.Box):
        def __init__(self, caps):
            self.caps = caps
            super().__init__(list(caps.values()))

        def for_variables(self, names):
            return Caps({name: self.caps[name] for name in names})

    objective = objective if isinstance(objective, wp.Objective) else wp.Revenue(objective)
    assert wp.solve(objective, Caps({"bob": 0, "ann": 10}), "pga").x.tolist() == [10, 0]


def test_names_that_cannot_be_decoded_or_passed_through_floats_are_matched():
    name = os.fsdecode(b"caf\xe9")
    gains = wp.Modular({name: 3, "b": 2})
    assert wp.solve(gains, wp.Box({"b": 1, name: 10}), "pga", start={name: 1}).value == 32
    assert wp.run(gains, upper={"b": 1, name: 10}, constraint="box", wait=False)[0].value == 32
    gains = wp.Modular([3, 2])
    gains.variable_names = [1.0, 2.0]
    assert wp.solve(gains, wp.Box({2.0: 1, 1.0: 10}), "pga", start={1: 1}).value == 32


def test_a_cap_with_a_default_index_is_matched_as_a_bound_is():
    gains = wp.Modular([3, 2, 1])
    gains.variable_names = ["2", "0", "1"]
    caps = pd.Series([1.0, 5, 9])
    for box in wp.Box(caps), wp.Box(99, dimension=3).capped(caps):
        assert wp.solve(gains, box).x.tolist() == [9, 1, 5]
