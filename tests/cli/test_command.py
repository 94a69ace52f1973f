import json
import sys
from types import SimpleNamespace

import pytest
from astropy.table import Table

from astro_iar import HarmonicModel, load_sample, read_catalogue, read_meta
from astro_iar.cli import main
from astro_iar.kernels.checks import are_clean
from astro_iar.kernels.jit import COMPILING


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stars").mkdir()
    for name in ("eb", "clcep"):
        load_sample(name).write(f"stars/{name}.ecsv")
    return tmp_path


def test_fit_prints_the_columns_and_the_summary(folder, capsys):
    assert main(["fit", "stars/eb.ecsv", "--period", "0.6620011", "--zero-mean"]) == 0
    text = capsys.readouterr().out
    assert "values from 'mag'" in text
    assert "There is correlated noise in the residuals" in text


def test_json_residuals_and_figure_hold_the_librarys_fit(folder, capsys):
    pytest.importorskip("matplotlib")
    command = ["fit", "stars/eb.ecsv", "--period", "0.662", "--dy", "--json"]
    command += ["--residuals", "r.ecsv", "--plot", "fit.png"]
    assert main(command) == 0
    fit = load_sample("eb").iar_fit(dy=True, model=HarmonicModel(period=0.662))
    printed, residuals = json.loads(capsys.readouterr().out), Table.read("r.ecsv")
    assert (
        printed["tau"] == pytest.approx(fit.tau.value) == read_meta(residuals)["tau"].value
    )
    assert residuals["mag"].value == pytest.approx(fit.residuals["mag"].value, abs=1e-7)
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert main(command) == 1
    assert "fit.png exists" in capsys.readouterr().err
    assert main([*command, "--overwrite"]) == 0


def test_a_survey_of_a_folder_survives_a_bad_file(folder, capsys):
    (folder / "stars/error.dat").write_text("<html>Not found</html>")
    (folder / "stars/README.txt").write_text("Two stars.")
    (folder / "periods.csv").write_text("ID;Period\neb;0,662\n")
    assert main(["survey", "stars", "-o", "out.ecsv", "--periods", "periods.csv"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1
    results = read_catalogue("out.ecsv")
    assert results["id"].tolist() == ["clcep", "eb", "error"]
    assert results["period"][1].value == pytest.approx(0.662)
    assert "period" in results["error"][0]
    assert "web page" in results["error"][2]
    assert main(["survey", "stars/error.dat", "-o", "none.ecsv"]) == 3


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit absent.csv", "absent.csv: No such file"),
        ("fit stars", "Is a directory"),
        ("fit stars/eb.ecsv --y flux", "no column 'flux'"),
        ("fit stars/eb.ecsv --time-unit kg", "unit of time"),
        ("fit stars/eb.ecsv --tests wrong_period", "need a model"),
        ("fit stars/eb.ecsv --residuals r.xlsx", "must end in"),
        ("fit stars/eb.ecsv --outliers nonsense", "outliers cannot be 'nonsense'"),
        ("fit stars/eb.ecsv --minimum-period 1", "need --find-period"),
        ("fit stars/eb.ecsv --find-transit --n-harmonics 2", "no harmonics"),
        ("fit stars/eb.ecsv --lags -1 1", "lags needs --all-bands"),
        ("fit stars/eb.ecsv --all-bands --no-fit-mean", "Leave --zero-mean out"),
        ("survey stars -o out.ecsv --all-bands --process sho", "Leave process out"),
        ("survey absent -o out.ecsv", "does not exist"),
        ("survey stars -o nowhere/out.ecsv", "folder that exists"),
        ("survey stars/eb.ecsv -o stars/eb.ecsv --overwrite", "is the output"),
        ("survey stars -o out.ecsv --periods stars/eb.ecsv", "no column 'period'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(
    folder, capsys, command, message
):
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in folder.iterdir()] == ["stars"]


def test_compiling_is_announced_on_a_terminal_alone(monkeypatch, capsys):
    started = SimpleNamespace(data={"dispatcher": are_clean.dispatcher})
    for is_terminal in (False, True):
        monkeypatch.setattr(COMPILING, "is_notice_due", True)
        monkeypatch.setattr(sys.stderr, "isatty", lambda own=is_terminal: own)
        for _ in range(2):
            COMPILING.on_start(started)
            COMPILING.on_end(started)
        assert capsys.readouterr().err.count("astro-iar compile") == is_terminal


@pytest.mark.parametrize(
    ("words", "said"), [("--groups band", "in 4 groups"), ("--all-bands", "80 points")]
)
def test_several_files_may_each_hold_several_bands(tmp_path, capsys, words, said):
    for night in (1, 2):
        rows = (
            f"{59000 + night + k / 99},{'BV'[k % 2]},{k * night % 7}" for k in range(40)
        )
        (tmp_path / f"{night}.csv").write_text("\n".join(["MJD,Filter,Mag", *rows, ""]))
    assert main(["fit", *map(str, sorted(tmp_path.iterdir())), *words.split()]) == 0
    assert said in capsys.readouterr().out


def test_a_column_of_exposures_is_read_with_the_file(folder, capsys):
    star = load_sample("eb")
    star["texp"] = 0.05
    star.write("exposed.ecsv")
    command = ["fit", "exposed.ecsv", "--period", "1.324", "--exposure", "texp", "--json"]
    assert main(command) == 0
    fit = star.iar_fit(model=HarmonicModel(period=1.324), exposure="texp")
    printed = json.loads(capsys.readouterr().out)
    assert printed["parameters"]["b4"]["value"] == pytest.approx(fit.model.b4.value)


@pytest.mark.parametrize("inputs", ["stars", "stars/eb.ecsv"])
def test_a_population_does_not_overwrite_its_input(inputs, folder, capsys):
    before = (folder / "stars/eb.ecsv").read_bytes()
    assert main(["population", inputs, "-o", "stars/eb.ecsv", "--overwrite"]) == 1
    assert "named twice" in capsys.readouterr().err
    assert (folder / "stars/eb.ecsv").read_bytes() == before


def test_a_period_that_is_commented_out_is_not_used(folder):
    text = "# id,period\neb,1.324\n#eb,9.9\n# from VSX, 2020, checked\nclcep,16.65\n"
    (folder / "periods.csv").write_text(text)
    assert main(["survey", "stars", "-o", "out.ecsv", "--periods", "periods.csv"]) == 0
    assert read_catalogue("out.ecsv")["period"].value == pytest.approx([16.65, 1.324])
