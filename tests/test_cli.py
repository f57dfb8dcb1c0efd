"""The command gives the estimators' answers, and does no harm when it fails."""

import errno
import io
import json
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import skgamma
from skgamma._utils import jit
from skgamma.cli import main

from .problems import zipf
from .seeds import RNG, SEED

LABELS = ["=1+1", "-80C", "@home", "+ve", "$5_$ plot", "plain"]
TABLE = pd.DataFrame(
    RNG(0).multinomial([300, 90, 150, 200, 120, 60], zipf(80, 1)),
    index=pd.Index(LABELS, name="site"),
).add_prefix("otu")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("counts.csv")
    return tmp_path


def test_the_output_holds_the_estimators_answers(capsys):
    assert main(["counts.csv", "--output", "out.tsv", "--ratio", "2"]) == 0
    assert capsys.readouterr() == ("", "")
    found = pd.read_csv("out.tsv", sep="\t", index_col="sample")
    assert list(found.index) == ["'=1+1", "'-80C", "'@home", "'+ve", "$5_$ plot", "plain"]
    assert list(found["total"]) == [300, 90, 150, 200, 120, 60]
    assert list(found["richness"]) == list((TABLE > 0).sum(axis=1))
    models = {
        "coverage": skgamma.CoverageRegressor(),
        "entropy": skgamma.EntropyRegressor(),
        "new": skgamma.NewCategoriesRegressor(ratio=2),
    }
    for name, model in models.items():
        model.set_params(confidence_level=0.9, random_state=SEED).fit(TABLE)
        expected = np.c_[model.predict(TABLE), model.predict_interval(TABLE)]
        assert found[[name, f"{name}_low", f"{name}_high"]].values == pytest.approx(expected)


def test_rows_as_one_survey(capsys):
    assert main(["counts.csv", "--survey", "--n-new", "12", "-o", "-", "--plot", "s.png"]) == 0
    (found,) = pd.read_csv(io.StringIO(capsys.readouterr().out)).itertuples()
    model = skgamma.SurveyRegressor(n_new=12, random_state=SEED).fit([TABLE])
    assert (found.units, found.richness) == (6, TABLE.any().sum())
    assert found.new == pytest.approx(model.predict([TABLE])[0])
    assert found.new_low <= found.new <= found.new_high


def test_it_prints_a_table_and_each_warning_once(capsys):
    TABLE.mul([1, 1, 1, 1, 1, 0], axis=0).T.to_csv("turned.csv")
    assert main(["turned.csv"]) == 0
    out, err = capsys.readouterr()
    lines = out.splitlines()
    assert lines[0].split()[:6] == ["sample", "total", "richness", "coverage", "90%", "interval"]
    assert lines[1].split()[:2] == ["=1+1", "300"]
    assert lines[6].split() == ["plain", "0", "0", *"------"]
    transposed, empty = err.splitlines()
    assert '--layout "samples-in-rows"' in transposed
    assert "labelled plain" in empty
    assert main(["turned.csv", "--quiet"]) == 0
    assert capsys.readouterr().err.splitlines() == [empty]


def test_a_column_that_is_kept_is_counted(capsys):
    TABLE.assign(Site_ID=5).to_csv("odd.csv")
    assert main(["odd.csv", "--keep", "Site_ID", "-o", "-"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["total"][0] == 305


def test_dollars_stay_text_in_a_plot(folder):
    assert main(["counts.csv", "--plot", "curves.svg"]) == 0  # as mathematics, "$5_$" is an error
    assert "5_" in (folder / "curves.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv", "-o", "old.csv"], "absent.csv: No such file"),
        (["gaps.csv", "-o", "old.csv", "--plot", "new.png"], "pass --empty-as-zero;"),
        (["counts.csv", "-o", "./counts.csv"], "is the input"),
        (["counts.csv", "-o", "link.csv"], "is the input"),
        (["counts.csv", "-o", "nowhere/out.csv"], "Cannot write in"),
        (["counts.csv", "-o", "out.xlsx"], ".csv or .tsv"),
        (["counts.csv", "-o", "old.csv", "--plot", "curves.doc"], ".png"),
        (["counts.csv", "--confidence", "95"], "--confidence must be"),
        (["counts.csv", "--coverage", "90"], "a share such as 0.9"),
        (["counts.csv", "--size", "0"], "--size must be"),
        (["counts.csv", "--size", "50", "--survey"], "not surveys"),
        (["counts.csv", "--by", "habitat"], "no column 'habitat'"),
        (["counts.csv", "--by", "site"], "has one unit"),
        (["counts.csv", "gaps.csv", "-o", "old.csv"], "Cannot read gaps.csv"),
        (["gaps.csv", "counts.csv", "-o", "link.csv"], "is the input"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(folder, capsys, arguments, message):
    (folder / "gaps.csv").write_text("site,a,b\nx,1,\ny,0,2\n")
    (folder / "old.csv").write_text("earlier results")
    (folder / "link.csv").hardlink_to(folder / "counts.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(arguments) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_an_interrupted_plot_leaves_no_file(folder, monkeypatch):
    def interrupt(figure, path, **options):
        path.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", interrupt)
    assert main(["counts.csv", "-o", "out.csv", "--plot", "curves.png"]) == 130
    assert [path.name for path in folder.iterdir()] == ["counts.csv"]


def test_usage_help_and_version(capsys):
    for arguments, status in (["--help"], 0), (["counts.csv", "--ratio", "x"], 2):
        with pytest.raises(SystemExit, match=str(status)):
            main(arguments)
    out, err = capsys.readouterr()
    assert "skgamma plots.csv --coverage 0.9" in out
    assert err.count("\n") == 1
    printed = subprocess.check_output([sys.executable, "-m", "skgamma", "--version"], text=True)
    assert printed == f"skgamma {skgamma.__version__}\n"


def results(capsys, *arguments):
    assert main([*arguments, "-o", "-"]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_the_output_says_its_horizon_and_level(capsys):
    found = results(capsys, "counts.csv", "--ratio", "2", "--confidence", "0.8")
    assert list(found["n_new"]) == list(2 * found["total"])
    assert set(found["confidence"]) == {0.8}
    assert list(results(capsys, "counts.csv", "--survey", "--n-new", "7")["n_new"]) == [7]


@pytest.mark.parametrize(("common", "value"), [("coverage", 0.9), ("size", 100)])
def test_sites_are_compared_by_their_hill_numbers(capsys, common, value):
    found = results(capsys, "counts.csv", f"--{common}", str(value))
    assert set(found[f"at_{common}"]) == {value}
    for order in range(3):
        model = skgamma.DiversityRegressor(order, confidence_level=0.9, **{common: value})
        expected = np.c_[model.fit(TABLE).predict(TABLE), model.predict_interval(TABLE)]
        assert found.filter(like=f"hill{order}").values == pytest.approx(expected)
    assert main(["counts.csv", f"--{common}", str(value), "--plot", "curves.png"]) == 0
    out = capsys.readouterr().out
    assert f"at a {common} of {value}" in out
    assert "are extrapolated" in out


def test_several_files_give_one_table(capsys, folder):
    (folder / "again").mkdir()
    TABLE.mul([1, 1, 1, 1, 1, 0], axis=0).T.to_csv("again/counts.csv")
    one = results(capsys, "counts.csv", "--size", "50")
    both = results(capsys, "counts.csv", "--size", "50", "again/counts.csv", "--plot", "all.svg")
    assert [name.startswith("again") for name in both["file"]] == [False] * 6 + [True] * 6
    assert list(both["hill1"][:11]) == pytest.approx([*one["hill1"], *one["hill1"][:5]])
    assert main(["counts.csv", "again/counts.csv"]) == 0
    out, err = capsys.readouterr()
    assert out.split()[:3] == ["file", "sample", "total"]
    assert all("again" in line for line in err.splitlines())
    assert list(results(capsys, "counts.csv", "again/counts.csv", "--survey")["units"]) == [6, 6]


@pytest.mark.parametrize("layout", ["wide", "records", "Darwin Core"])
def test_each_group_is_a_survey(capsys, layout):
    index = pd.MultiIndex.from_product([[7, 9], [1, 2, 3]], names=["wood", "plot"])
    table = TABLE.mul([1, 1, 1, 1, 1, 0], axis=0).set_axis(index)
    records = table.rename_axis(columns="species").stack().rename("count").reset_index()
    terms = {"plot": "eventID", "species": "scientificName", "count": "individualCount"}
    forms = {"wide": table.reset_index(), "records": records}
    forms.get(layout, records.rename(columns=terms)).to_csv("woods.csv", index=False)
    found = results(capsys, "woods.csv", "--by", "wood", "--plot", "woods.png")
    surveys = [table.loc[7].to_numpy(), table.loc[9].to_numpy()]
    assert (list(found["survey"]), list(found["units"])) == ([7, 9], [3, 3])
    expected = skgamma.SurveyRegressor().fit(surveys).predict(surveys)
    assert list(found["new"]) == pytest.approx(expected)


def test_a_group_of_one_unit_has_no_answer(capsys):
    TABLE.assign(wood=[*"aaabbc"]).to_csv("woods.csv")
    found = results(capsys, "woods.csv", "--by", "wood", "--plot", "woods.png")
    assert list(found["new"].isna()) == [False, False, True]


@pytest.mark.parametrize(
    ("options", "end"),
    [(["--ratio", "3"], 1200), (["--n-new", "50"], 350), (["--survey", "--ratio", "3"], 24)],
)
def test_a_plot_reaches_the_horizon(monkeypatch, options, end):
    figures = []
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda f, *_, **__: figures.append(f))
    assert main(["counts.csv", "--plot", "curves.png", *options]) == 0
    assert figures[0].axes[0].dataLim.x1 == end


def test_quiet_does_not_hide_that_singletons_are_gone(capsys):
    reads = RNG(0).multinomial(5000, zipf(3000, 1), 2)
    pd.DataFrame(reads * (reads > 1)).add_prefix("otu").T.to_csv("denoised.csv")
    assert main(["denoised.csv", "--quiet"]) == 0
    (said,) = capsys.readouterr().err.splitlines()
    assert "singletons" in said


def test_codes_in_labels_reach_no_output(capsys, folder):
    labels = ["a\r=1+1", "\x1b[31mred", "\r=2"]
    axes = {"rows": TABLE.columns, "columns": labels}
    biom = {axis: [{"id": name} for name in names] for axis, names in axes.items()}
    biom |= {"shape": [80, 3], "matrix_type": "dense", "data": TABLE[:3].T.values.tolist()}
    (folder / "odd.biom").write_text(json.dumps(biom))
    assert list(results(capsys, "odd.biom")["sample"]) == ["a =1+1", " [31mred", "' =2"]
    assert main(["odd.biom", "--plot", "odd.svg"]) == 0
    assert "\x1b" not in "".join(capsys.readouterr())
    ElementTree.parse("odd.svg")


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_is_one_line(capsys, folder, monkeypatch):
    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    assert main(["counts.csv", "--plot", "curves.pdf"]) == 1
    assert capsys.readouterr().err == (
        "skgamma: error: Cannot write curves.pdf: No space left on device.\n"
    )
    assert [path.name for path in folder.iterdir()] == ["counts.csv"]


def test_a_kernel_runs_though_its_cache_is_full(folder, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(folder))
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._save_data", full_disk)
    assert jit(lambda x: x + 1)(1) == 2
