"""The installed command, and the models that it shares with Python."""

import json
import subprocess
import sysconfig
from pathlib import Path

import ftt
import numpy as np
import pytest


def command(*words, status=0):
    program = Path(sysconfig.get_path("scripts"), "ftt")
    ended = subprocess.run([program, *words], capture_output=True, encoding="utf-8", check=False)
    assert ended.returncode == status, ended.stderr
    return ended.stdout if status == 0 else ended.stderr


def test_the_versions_agree():
    assert command("--version").split() == ["ftt", ftt.__version__]


def test_a_model_from_python_opens_in_the_command(heat):
    heat.save("heat.safetensors")
    assert json.loads(command("info", "heat.safetensors", "--json")) == heat.report
    assert command("info", "heat.safetensors").strip() == repr(heat)
    assert float(command("eval", "heat.safetensors", "--at", "1,2,0.3")) == heat([1, 2], t=0.3)


def test_a_model_from_the_command_opens_in_python(root):
    problem = root / "examples/poisson.toml"
    report = json.loads(command("solve", problem, "--dimension", "3", "-o", "u.safetensors", "--json"))
    u, point = ftt.load(Path("u.safetensors")), [0.1, 0.2, 0.3]
    printed = command("eval", "u.safetensors", "--at", "0.1,0.2,0.3", "--gradient")
    assert u.report == report
    assert [float(number) for number in printed.split(",")] == [u(point), *u.gradient(point)]
    assert ftt.solve_file(problem, dimension=3)(point) == u(point)


@pytest.mark.parametrize("text", ['domain = [[0, 1]]\nequation = "u*u = 1"', "domain = [", ""])
def test_an_error_has_the_commands_message(text):
    Path("bad.toml").write_text(text)
    with pytest.raises(ftt.InputError) as caught:
        ftt.solve_file("bad.toml", seed=1)
    assert command("solve", "bad.toml", status=2) == f"error: {caught.value}\n"


def test_only_a_model_is_replaced_or_loaded(bump):
    Path("thesis.tex").write_text("years of work")
    with pytest.raises(ftt.InputError, match="would be lost"):
        bump.save("thesis.tex")
    assert Path("thesis.tex").read_text() == "years of work"
    with pytest.raises(ftt.InputError, match="not a readable model"):
        ftt.load("thesis.tex")


def test_missing_paths_raise_the_usual_error(bump):
    for use in [ftt.load, ftt.solve_file]:
        with pytest.raises(FileNotFoundError):
            use("no/such/file")
    with pytest.raises(OSError, match="does not exist"):
        bump.save("no/such/file")


def test_a_damaged_model_is_refused(bump):
    path = Path("u.safetensors")
    bump.save(path)
    whole = path.read_bytes()
    for length in np.linspace(0, len(whole) - 1, 20, dtype=int):
        path.write_bytes(whole[:length])
        with pytest.raises(ftt.InputError):
            ftt.load(path)
