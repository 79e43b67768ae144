"""The templates in cluster/deploy, against schemas, linters and the real command line."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import jsonschema
import pytest
import typer
import yaml

from commands import wait_for
from wolfepack import __version__
from wolfepack.cli import app
from wolfepack.sweeps.grid import Grid

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "cluster/deploy"
KUBERNETES = "1.33"


def lint(name, *arguments, text=None):
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    if not (program := shutil.which(name, path=folders)):
        pytest.skip(f"needs {name}")
    done = subprocess.run([program, *arguments], input=text, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def parse(arguments):
    """Read a command line as `wolfepack` would, without running it."""
    command, words = typer.main.get_command(app), list(arguments)
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    return command.make_context("wolfepack", words).params


@pytest.fixture(scope="module")
def manifests():
    return {each["kind"]: each for each in yaml.safe_load_all((DEPLOY / "rayjob.yaml").read_text())}


def pods(manifests):
    cluster = manifests["RayJob"]["spec"]["rayClusterSpec"]
    return [group["template"] for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"])]


def test_the_image_file_passes_hadolint():
    lint("hadolint", DEPLOY / "Dockerfile")


def test_the_image_is_sent_everything_the_wheel_needs():
    lines = (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert {f"!{path}" for path in (*packages, project["project"]["readme"])} <= set(lines)


def test_the_scripts_pass_shellcheck(manifests):
    lint("shellcheck", DEPLOY / "wolfepack.sbatch")
    lint("shellcheck", "-", text=manifests["ConfigMap"]["data"]["run.sh"])


def test_the_compose_file_fits_its_schema():
    lint("check-jsonschema", "--builtin-schema", "compose-spec", DEPLOY / "mlflow.compose.yaml")


def test_the_ray_up_file_fits_the_schema_of_the_installed_ray():
    schema = distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text()
    launcher = yaml.safe_load((DEPLOY / "ray-up.yaml").read_text())
    jsonschema.validate(launcher, json.loads(schema))
    steps = [step for key in launcher if key.endswith("_commands") for step in launcher[key]]
    assert all("--disable-usage-stats" in step for step in steps if "ray start" in step)
    lint("shellcheck", "--shell=bash", "-", text="\n".join(steps))


def test_the_kubernetes_objects_and_pods_fit_their_schemas(manifests):
    validator = pytest.importorskip("kubernetes_validate", reason="needs kubernetes-validate")
    wrapped = [
        {"apiVersion": "v1", "kind": "PodTemplate", "metadata": {"name": "pod"}, "template": pod}
        for pod in pods(manifests)
    ]
    for resource in (manifests["ConfigMap"], manifests["PersistentVolumeClaim"], *wrapped):
        validator.validate(resource, KUBERNETES, strict=True)


def test_the_ray_job_agrees_with_itself_and_with_this_version(manifests):
    cluster = manifests["RayJob"]["spec"]["rayClusterSpec"]
    assert f"ray=={cluster['rayVersion']}\n" in (ROOT / "constraints.txt").read_text()
    assert cluster["authOptions"] == {"mode": "token"}
    tags = re.findall(r"wolfepack:(\d\S*)", "".join(map(Path.read_text, DEPLOY.iterdir())))
    assert set(tags) == {__version__}

    job, claim = manifests["ConfigMap"], manifests["PersistentVolumeClaim"]
    volumes = pods(manifests)[0]["spec"]["volumes"]
    assert volumes[0]["configMap"]["name"] == job["metadata"]["name"]
    assert volumes[1]["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]

    lines = re.findall(r"wolfepack (.*)", job["data"]["run.sh"])
    status, sweep = (parse(shlex.split(line)) for line in lines)
    assert status["nodes"] == 1 + cluster["workerGroupSpecs"][0]["replicas"]
    assert Grid.read(yaml.safe_load(job["data"][Path(sweep["file"]).name])).name == "step-sizes"


# Stands in for `wolfepack` and `srun`, and logs how each call starts and is stopped.
_STAND_IN = """\
import json, os, signal, sys, time
def log(event):
    with open(os.environ["CALLS"], "a") as file:
        print(json.dumps([event, sys.argv[1:], os.environ["RAY_AUTH_TOKEN"]]), file=file)
signal.signal(signal.SIGTERM, lambda *_: (log("stopped"), os._exit(0)))
if sys.argv[0].endswith("srun"):
    with open(os.environ["CALLS"] + ".step", "w") as file:
        print(os.getpid(), file=file)
log("started")
if "--head" in sys.argv:
    if os.environ["ENDING"] == "no head":
        sys.exit(2)
    print("10.0.0.1:6442", flush=True)
if "status" in sys.argv:
    while "--join" not in open(os.environ["CALLS"]).read():
        time.sleep(0.01)
elif "start" in sys.argv or os.environ["ENDING"] == "time limit":
    time.sleep(300)
else:
    sys.exit(int(os.environ["ENDING"]))
"""


def submit(folder, ending, **variables):
    programs = dict.fromkeys(("wolfepack", "srun"), f"#!{sys.executable} -IS\n{_STAND_IN}")
    programs["scancel"] = '#!/bin/sh\necho "$2" >"$CALLS.job"\nkill -TERM "$(cat "$CALLS.step")"\n'
    for name, text in programs.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    (log := folder / "calls").touch()
    environment = {
        "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}",
        **{"SLURM_JOB_ID": "42", "SLURM_JOB_NUM_NODES": "3", "SLURM_CPUS_PER_TASK": "4"},
        **{"SLURMD_NODENAME": "first", "CALLS": str(log), "ENDING": ending},
    }
    script = ["bash", DEPLOY / "wolfepack.sbatch", "sweep", "my sweep.yaml"]
    with subprocess.Popen(script, env=environment | variables) as job:
        if ending == "time limit":
            wait_for(lambda: "my sweep" in log.read_text())
            job.send_signal(signal.SIGTERM)
    return job.returncode, [json.loads(line) for line in log.read_text().splitlines()]


@pytest.mark.parametrize("status", [0, 1])
def test_the_slurm_script_runs_real_commands_and_passes_on_the_status(tmp_path, status):
    code, calls = submit(tmp_path, str(status))
    assert code == status
    [token] = {token for _, _, token in calls}
    assert len(token) == 64
    started = [words for event, words, _ in calls if event == "started"]
    [srun] = [words for words in started if "--join" in words]
    head, waiting, sweep = (parse(words) for words in started if words != srun)
    worker = parse(srun[srun.index("wolfepack") + 1 :])
    assert {"--nodes=2", "--exclude=first"} <= set(srun)
    assert (head["cores"], worker["cores"], waiting["nodes"]) == (4, 4, 3)
    assert worker["join"] == sweep["address"] == "10.0.0.1:6442"
    assert str(sweep["file"]) == "my sweep.yaml"
    assert [words for event, words, _ in calls if event == "stopped"] == [srun, started[0]]


def test_at_the_time_limit_the_sweep_stops_before_its_nodes(tmp_path):
    code, calls = submit(tmp_path, "time limit")
    stopped = [words[0] for event, words, _ in calls if event == "stopped"]
    assert (code, stopped) == (130, ["sweep", "--nodes=2", "node"])


@pytest.mark.parametrize(
    ("variables", "signalled"),
    [
        ({"SLURM_JOB_ID": "418"}, "418"),
        (
            {"SLURM_JOB_ID": "9999", "SLURM_ARRAY_JOB_ID": "9999", "SLURM_ARRAY_TASK_ID": "0"},
            "9999_0",
        ),
    ],
)
def test_a_slurm_job_keeps_off_slurms_ports_and_signals_only_itself(tmp_path, variables, signalled):
    _, calls = submit(tmp_path, "0", **variables)
    assert 19999 < parse(calls[0][1])["port"] < 32768
    assert (tmp_path / "calls.job").read_text().strip() == signalled


def test_a_head_that_does_not_start_ends_the_slurm_job(tmp_path):
    code, calls = submit(tmp_path, "no head")
    assert (code, len(calls)) == (1, 1)
