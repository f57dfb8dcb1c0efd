"""Excel, BIOM and AIRR files, and the limits of reading."""

import gzip
import json
import subprocess
import sys
import warnings
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from skgamma import read_counts
from skgamma.baselines import chao_shen

from .moths import BY_MOTH, MOTHS, TEXT, assert_same, read, with_totals
from .seeds import RNG


def test_excel(tmp_path):
    with pd.ExcelWriter(tmp_path / "moths.xlsx") as book:
        pd.DataFrame({"Read me": ["Counted at dawn"]}).to_excel(book, sheet_name="notes")
        with_totals(MOTHS).to_excel(book, sheet_name="2021", startrow=3, startcol=2)
        (MOTHS.iloc[:2] + 0.125).to_excel(book, sheet_name="scaled")
        MOTHS.iloc[:1].to_excel(book, sheet_name="2022")
    table, said = read(tmp_path / "moths.xlsx")
    assert_same(table)
    assert "only the sheet '2021'" in said
    assert_same(read(tmp_path / "moths.xlsx", select="2022")[0], MOTHS.iloc[:1])
    with pytest.raises(ValueError, match=r"fractional value 40\.125"):
        read(tmp_path / "moths.xlsx", select="scaled")


def write_hdf5(path, cells, samples, categories):
    """As BIOM 2.1 lays it out: compressed by observation, and again by sample."""
    with h5py.File(path, "w") as file:
        for axis, ids, matrix in ("sample", samples, cells), ("observation", categories, cells.T):
            file[f"{axis}/ids"] = np.array(list(ids), dtype=h5py.string_dtype())
            for part in "data", "indices", "indptr":
                file[f"{axis}/matrix/{part}"] = getattr(sparse.csr_array(matrix, dtype=float), part)


def test_biom(saved, tmp_path):
    axes = {"rows": MOTHS.columns, "columns": MOTHS.index}
    top = {axis: [{"id": name, "metadata": None} for name in ids] for axis, ids in axes.items()}
    triples = [[i, j, int(x)] for (i, j), x in np.ndenumerate(BY_MOTH) if x]
    for kind, data in ("sparse", triples), ("dense", BY_MOTH.values.tolist()):
        text = json.dumps({**top, "shape": [6, 3], "matrix_type": kind, "data": data})
        assert_same(read_counts(saved(text, "moths.biom")))
    with pytest.raises(ValueError, match="shape"):
        read_counts(saved(text.replace("[6, 3]", "[3, 6]")))
    write_hdf5(tmp_path / "moths.h5", MOTHS.values, MOTHS.index, MOTHS.columns)
    with zipfile.ZipFile(tmp_path / "moths.qza", "w", zipfile.ZIP_DEFLATED) as artifact:
        artifact.writestr("uuid/metadata.yaml", "type: FeatureTable[Frequency]")
        artifact.write(tmp_path / "moths.h5", "uuid/data/feature-table.biom")
    assert_same(read_counts(tmp_path / "moths.h5"))
    assert_same(read_counts(tmp_path / "moths.qza"))


def test_airr(saved):
    def rows(text, **options):
        return read(saved(text.replace(" ", "\t").replace("~", "")), **options)[0].values.tolist()

    bulk = """sequence_id v_call j_call junction clone_id duplicate_count consensus_count locus
        a V1 J1 TGT ~ 5 90 TRB
        b V1 J1 TGT ~ 2 30 TRB
        c V2 J1 TGT ~ ~ 10 TRB
        d V2 J1 ~ ~ 4 10 TRB
        e V7 J2 TGC ~ 3 10 TRA""".replace("        ", "")
    assert rows(bulk) == [[7, 1]]
    assert rows(bulk, select="TRA") == [[3]]
    assert rows(bulk, category="junction", count="consensus_count") == [[130]]
    cells = """repertoire_id cell_id clone_id locus duplicate_count
        r c1 1 TRA 9
        r c1 1 TRB 14
        r c2 1 TRB 3
        r c3 2 TRB 8
        s c1 2 TRA 6""".replace("        ", "")
    assert rows(cells) == [[2, 1, 0], [0, 0, 1]]


def test_a_large_sparse_table_stays_sparse(tmp_path):
    rng = RNG(0)
    places = rng.integers(4000, size=30_000), rng.integers(3000, size=30_000)
    cells = sparse.csr_array((rng.geometric(0.5, 30_000), places), (4000, 3000))
    write_hdf5(
        tmp_path / "big.biom", cells, map(str, range(4000)), (f"otu{i}" for i in range(3000))
    )
    table = read_counts(tmp_path / "big.biom")
    assert table.memory_usage().sum() < 1e6
    assert (table.sparse.to_coo() != cells).nnz == 0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The total is 0")
        assert chao_shen(table) == pytest.approx(chao_shen(cells), nan_ok=True)


def test_a_file_past_the_limit_is_refused_unread(saved, monkeypatch):
    monkeypatch.setattr("skgamma._counts.io.source.MAX_STREAMED", 5000)
    for content in TEXT * 100, gzip.compress(TEXT.encode() * 100):
        with pytest.raises(ValueError, match="limit of 5,000 bytes"):
            read_counts(saved(content))


def test_a_missing_library_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match=r"h5py.*skgamma\[io\]"):
        read_counts(saved(b"\x89HDF\r\n\x1a\n"))


def test_reading_compiles_nothing_and_needs_no_torch(saved):
    code = (
        "import sys; from skgamma.io import read_counts;"
        "from skgamma._counts.statistics import tables, tally;"
        "tables.read_table(read_counts(sys.argv[1]));"
        "assert 'torch' not in sys.modules and not tally._kernel.signatures"
    )
    assert subprocess.run([sys.executable, "-c", code, saved(TEXT)]).returncode == 0
