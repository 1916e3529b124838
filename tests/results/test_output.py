"""A result's folder gets all of its files or none, and its config repeats the run."""

import errno
from pathlib import Path

import pytest

import decomp
from tests.conftest import ROOT

TWO_LIVES = ROOT / "tests" / "faults" / "two-lives.yaml"
SHIFT = {"load": [10, 10], "grid": {"price": [1, 5]}, "battery": {"power_cost": 12, "energy_cost": 12}}


def content(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("step", ["write_text", "replace"])
def test_a_write_that_fails_leaves_the_earlier_result(solve, tmp_path, monkeypatch, step):
    out, real = tmp_path / "out", getattr(Path, step)
    solve(**SHIFT).save(out)
    (out / "notes.txt").write_text("mine")
    before, other, failed = content(out), solve(load=[1, 2], grid={"price": 1}), []

    def fail_once(path, *arguments, **options):
        if path.name == "report.html" and path.parent != out and not failed:
            failed.append(path)
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, step, fail_once)
    with pytest.raises(OSError, match=r"out: the result was not written \(No space") as caught:
        other.save(out)
    assert isinstance(caught.value, decomp.DecompError)
    assert content(out) == before

    other.save(out)
    assert (decomp.load_result(out).objective, (out / "notes.txt").read_text()) == (pytest.approx(3), "mine")
    assert not list(out.glob(".*"))


@pytest.mark.parametrize(
    ("command", "obstacle"), [("run", "report.html"), ("run", "dispatch.csv"), ("compare", "benders/result.json")]
)
def test_a_folder_that_cannot_be_written_is_refused_before_the_solve(cli, write, tmp_path, command, obstacle):
    (tmp_path / "out" / obstacle).mkdir(parents=True)
    before = content(tmp_path / "out")
    done = cli(command, write(**SHIFT), "--no-track", "--out", "out", code=2)
    assert f"{obstacle}: is in the way" in done.stderr
    assert ("bound" in done.stderr + done.stdout, content(tmp_path / "out")) == (False, before)


def test_a_full_disk_ends_the_command_with_an_error(cli, write, tmp_path):
    (tmp_path / "full.py").write_text(
        "import decomp.results.writing\n"
        "def fail(*_):\n    raise OSError(28, 'No space left on device')\n"
        "decomp.results.writing.write_json = fail\n"
        "decomp.register_cut_rule('unused', fail)\n"
    )
    done = cli("run", write(**SHIFT), "--plugin", "full.py", "--no-track", "--json", "--out", "out", code=1)
    assert "the result was not written" in done.stderr
    assert (done.json["objective"], content(tmp_path / "out")) == (pytest.approx(40), {})


def test_a_reopened_result_keeps_only_its_own_config(solve, tmp_path):
    solve(**SHIFT).save(tmp_path / "one")
    solve(load=[1, 2], grid={"price": 1}).save(tmp_path / "other")
    for name in ("one", "other"):
        decomp.load_result(tmp_path / "one").save(tmp_path / name)
        assert (tmp_path / name / "config.resolved.yaml").exists() == (name == "one")


@pytest.mark.parametrize("size", [0, 50, 300])
def test_the_config_of_an_evaluation_holds_the_given_sizes(size, tmp_path):
    result = decomp.evaluate(decomp.load_case(TWO_LIVES), (10, 30), capacities={"pv": size})
    result.save(tmp_path)
    again = decomp.solve(decomp.load_case(tmp_path / "config.resolved.yaml"))
    assert (again.capacities["pv"], again.power_capacity, again.energy_capacity) == pytest.approx((size, 10, 30))
    assert again.objective == pytest.approx(result.objective)


def test_the_config_of_a_sizing_leaves_the_sizes_free(tmp_path):
    result = decomp.solve(decomp.load_case(TWO_LIVES))
    result.save(tmp_path)
    assert decomp.load_case(tmp_path / "config.resolved.yaml").fingerprint() == result.input_hash


def test_a_study_refuses_such_a_folder_before_its_first_cell(cli, tmp_path):
    (tmp_path / "out").write_text("mine")
    done = cli("study", ROOT / "tests" / "formats" / "1" / "study.yaml", "--out", "out", code=2)
    assert "name a folder that can be written" in done.stderr
    assert not (tmp_path / "mlflow.db").exists()
