"""Tables as they come, and messages for those that are wrong."""

import tracemalloc
from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.pipeline import make_pipeline

from skgamma import EntropyRegressor
from skgamma._counts.statistics.tables import read_table, read_units
from skgamma.io import TableWarning

from .problems import zipf
from .seeds import RNG, SEED

COUNTS = RNG(0).multinomial([500, 90, 400, 30, 200], zipf(150, 0.9))
FRAME = pd.DataFrame(COUNTS, index=list("vwxyz")).add_prefix("otu")


def doubled_entries(counts):
    rows, columns = np.nonzero(counts)
    halves = np.r_[counts[rows, columns] // 2, (counts[rows, columns] + 1) // 2]
    return sparse.coo_array((halves.astype(np.int8), (np.tile(rows, 2), np.tile(columns, 2))))


FORMS = {
    "pandas": FRAME,
    "nullable": FRAME.astype("UInt16"),
    "nullable floats": FRAME.astype("Float64"),
    "objects": FRAME.astype(object),
    "pandas sparse": FRAME.astype(pd.SparseDtype(int, 0)),
    "polars": pl.DataFrame(COUNTS.astype(np.uint8)),
    "lazy polars": pl.LazyFrame(COUNTS),
    "arrow": pa.Table.from_pandas(FRAME, preserve_index=False),
    "arrow batch": pa.RecordBatch.from_pandas(FRAME, preserve_index=False),
    "arrow-backed pandas": FRAME.astype("int32[pyarrow]"),
    "record array": FRAME.to_records(index=False),
    "round-off": FRAME / 49 * 49,
    "round-off in single precision": COUNTS.astype(np.float32) / 41 * 41,
    "8-bit": COUNTS.astype(np.int8),
    "unsigned": COUNTS.astype(np.uint64),
    "half floats": COUNTS.astype(np.float16),
    "big-endian": COUNTS.astype(">i4"),
    "column-major": np.asfortranarray(COUNTS, np.float32),
    "csr": sparse.csr_matrix(COUNTS),
    "csc": sparse.csc_array(COUNTS.astype(np.uint8)),
    "dok": sparse.dok_array(COUNTS),
    "doubled entries": doubled_entries(COUNTS),
    "too wide to make dense": sparse.hstack([COUNTS, sparse.csr_array((5, 2 * 10**9))]),
    "lists": COUNTS.tolist(),
    "unequal rows": [row[row > 0] for row in COUNTS],
    "series of rows": pd.Series([row[row > 0] for row in COUNTS]),
    "dictionaries": FRAME.to_dict("records"),
    "values of dictionaries": [row.values() for row in FRAME.to_dict("records")],
    "sparse rows": list(sparse.csr_matrix(COUNTS)),
    "counters": [Counter(np.repeat(np.arange(150), row).astype(str)) for row in COUNTS],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(entropy, form):
    assert entropy.predict(FORMS[form]) == pytest.approx(entropy.predict(COUNTS), rel=1e-12)


@given(st.lists(st.tuples(st.integers(0, 14), st.integers(1, 2500)), min_size=1, max_size=5))
def test_profiles_agree_with_plain_counting(runs):
    row = np.repeat(*np.transpose(runs))
    rare, tail = np.bincount(row, minlength=11)[1:11], row[row > 10]
    assert read_table([row]).profiles[0, :13].tolist() == [row.sum(), *rare, len(tail), tail.sum()]


def test_small_types_do_not_overflow(entropy):
    counts = np.array([[250, 240, 200, 1, 1, 2]])
    for table in (counts.astype(np.uint8), doubled_entries(counts)):
        assert entropy.predict(table) == pytest.approx(entropy.predict(counts))


@given(st.permutations(range(160)), st.lists(st.integers(0, 4), min_size=1, max_size=9))
def test_estimates_ignore_column_order_and_other_rows(curve, order, rows):
    table = np.pad(COUNTS, [(0, 0), (0, 10)])[np.ix_(rows, order)]
    assert curve.predict(table) == pytest.approx(curve.predict(COUNTS)[rows], rel=1e-10)
    assert curve.predict_interval(table) == pytest.approx(curve.predict_interval(COUNTS)[rows])


@pytest.mark.rough
def test_pipeline_from_count_vectorizer():
    texts = [" ".join(f"w{word}" for word in np.repeat(np.arange(150), row)) for row in COUNTS]
    model = EntropyRegressor(max_iter=2, max_simulations=20_000, random_state=SEED)
    pipeline = make_pipeline(CountVectorizer(), model).fit(texts)
    assert pipeline.predict(texts) == pytest.approx(model.predict(COUNTS))
    assert model.sample_size_ == (7, 2000)


def with_cell(value):
    frame = FRAME.astype(type(value) if isinstance(value, float) else object)
    frame.loc["x", "otu3"] = value
    return frame


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FRAME.div(FRAME.sum(axis=1), axis=0), r"row 0 \(labelled v\).*proportions.*raw counts"),
        (COUNTS * 1.37, "row 0, column 0.*normalised"),
        (with_cell(-1.0), "Negative values.*row 2.*'otu3'"),
        (with_cell(np.nan), "NaN.*row 2.*'otu3'.*fillna"),
        (with_cell(pd.NA), "NaN.*row 2.*'otu3'"),
        (pl.DataFrame({"a": [1, None], "b": [3, 4]}), "empty cell at row 1, column 'a'"),
        (np.ma.masked_equal(COUNTS, 1), "empty cell"),
        (with_cell("many"), "text.*'otu3'.*'many' at row 2"),
        (sparse.csr_array([[0, 2, 0], [0, 0, -1]]), "row 1, column 2"),
        ([Counter(a=1), Counter(b=2.5)], "row 1, column 'b'"),
        (FRAME.reset_index(names="place"), "'place'.*index_col=0"),
        (FRAME.assign(Sample=[4, 9, 11, 15, 3]), "'Sample'.*label.*index_col=0"),
        (FRAME.assign(site=[101, 101, 102, 102, 103]), "'site'.*label"),
        (FRAME.assign(**{"Sample ID": 7}).iloc[:1], "'Sample ID'.*label"),
        (FRAME.iloc[:2].assign(year=[2020, 2021]), "'year'.*label"),
        (FRAME.iloc[:2].assign(plot=[3, 4]), "'plot'.*label"),
        (FRAME.assign(burned=[True, False, True, True, False]), "'burned'.*True and False"),
        (FRAME.assign(block=pd.Categorical([1, 1, 2, 2, 3])), "'block'.*categorical"),
        (pl.DataFrame({"a": [1, 5], "b": [True, False]}), "'b'.*True and False"),
        (pd.DataFrame({"core": range(1, 10), "a": 1, "b": 2}), "'core'.*label"),
        (FRAME.assign(all=FRAME.sum(axis=1)), "'all'.*total"),
        (FRAME.assign(Total=FRAME.sum(axis=1)).astype(pd.SparseDtype(int, 0)), "'Total'.*total"),
        (FRAME.assign(Total=FRAME.sum(axis=1), Richness=9).to_dict("records"), "'Total'.*total"),
        (pa.table({"numOtus": [2, 2], "Otu1": [5, 1], "Otu2": [0, 3]}), "'numOtus'.*label"),
        (FRAME.assign(when=pd.Timestamp("2020-05-01")), "date in column 'when'"),
        ([{1, 2, 5}], "set"),
        ("counts.csv", "read_counts"),
        (COUNTS[0], r"1-D.*\[counts\]"),
        ([3, 1, 2], "1-D"),
        (FRAME.iloc[0], "1-D"),
        (Counter("abca"), "1-D"),
        (["a b a"], "CountVectorizer"),
        ([[10**9, 1]], "row 0.*limit of 1,000,000,000"),
        (np.full((1, 4), 2**62), "row 0.*limit"),
        (np.zeros((0, 3)), "0 samples"),
    ],
)
def test_a_wrong_table_gets_a_message(entropy, table, message):
    with pytest.raises(ValueError, match=message):
        entropy.predict(table)
    with pytest.raises(ValueError, match=message):
        EntropyRegressor().fit(table)


def test_tiny_rows_give_nan_and_one_warning(entropy):
    with pytest.warns(UserWarning, match="0 or 1 in row 0, row 2") as caught:
        ends = entropy.predict_interval([[0, 0], COUNTS[0], [1]])
    assert len(caught) == 1
    assert np.isnan(ends[[0, 2]]).all()
    assert ends[1] == pytest.approx(entropy.predict_interval(COUNTS)[0])


def test_rows_stripped_of_singletons_draw_a_warning(entropy):
    rng = RNG(0)
    large = rng.multinomial(5000, zipf(3000, 1), 2)
    small = rng.multinomial(100, zipf(150, 1), 30)
    deep = rng.multinomial(200_000, zipf(20_000, 1), 2)
    filtered = [large * (large > 1), large * (large > 2), small * (small > 1), deep * (deep > 20)]
    rescaled = [large * 20, np.rint(large * 3.7), np.rint(COUNTS / COUNTS.sum(1)[:, None] * 1e6)]
    for table in filtered + rescaled:
        with pytest.warns(UserWarning, match="stripped of their singletons"):
            entropy.predict(table)
    # Even populations lose their singletons honestly, and copies of a row are no further evidence.
    assert np.isfinite(entropy.predict([[40, 30, 20, 10]] * 100)).all()
    for n in (2000, 8000, 12_000, 20_000, 200_000):
        assert np.isfinite(entropy.predict(rng.multinomial(n, np.full(1000, 1e-3), 50))).all()


def test_denoised_samples_draw_a_warning(entropy):
    rng = RNG(0)
    reads = rng.poisson(3 * rng.lognormal(0, [[2.5]] + [[1.5]] * 30, (31, 300)))
    kept = reads * (rng.random(reads.shape) < (reads - 1) / 10)  # the rarer, the likelier to go
    kept[5, kept[5].argmin()] = 1
    named = pd.DataFrame(kept[1:2]).add_prefix("ASV")
    for table in kept[1:], kept[:1], [[*kept[0], 1, 1, 1]], named:
        with pytest.warns(TableWarning, match="singletons.*DADA2"):
            entropy.predict(table)
    assert np.isfinite(entropy.predict(pd.DataFrame(reads).add_prefix("ASV"))).all()


def test_columns_may_have_several_levels(entropy):
    frame = pd.concat({"count": FRAME}, axis=1)
    assert entropy.predict(frame) == pytest.approx(entropy.predict(COUNTS))


def test_presences_draw_a_warning(entropy):
    table = RNG(0).poisson(2, (5, 40))
    with pytest.warns(UserWarning, match="presences"):
        entropy.predict(table > 0)


def test_a_sparse_frame_is_never_made_dense(entropy):
    table = sparse.random(2000, 2000, density=0.02, random_state=SEED)
    table.data = np.ceil(0.5 / table.data**0.5)
    frame = pd.DataFrame(table.toarray()).astype(pd.SparseDtype(float, 0))
    expected = entropy.predict(table)
    tracemalloc.start()
    estimates, peak = entropy.predict(frame), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimates == pytest.approx(expected)
    assert peak < 0.5 * 8 * 2000**2


HISTOGRAM = {1: 40, 2: 15, 3: 6, 10: 2}
SUMMED = np.c_[COUNTS, COUNTS.sum(axis=1)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (FRAME.assign(**{"Depth (m)": [0, 5, 5, 10, 20]}), r"'Depth \(m\)' looks like a label"),
        (FRAME.assign(Jahr=[2019, 2019, 2020, 2021, 2021]), "'Jahr' looks like a label"),
        (FRAME.assign(Total=FRAME.sum(axis=1) + 3), "'Total' looks like a total"),
        (FRAME.assign(unclassified=90), "'unclassified' looks like leftover reads"),
        (FRAME.assign(cage=[3, 3, 7, 7, 7]), "'cage' looks like a label"),
        (SUMMED, "150 looks like a total"),
        (SUMMED.tolist(), "150 looks like a total"),
        (sparse.csr_array(SUMMED), "150 looks like a total"),
        (np.c_[np.arange(10), np.tile(COUNTS, (2, 1))], "0 looks like a label"),
        (np.r_[COUNTS, [COUNTS.sum(axis=0)]], "row 5 looks like a total"),
        (FRAME.rename(index={"z": "Total"}), r"\(labelled Total\) looks like a total"),
        (FRAME.T, "names such as 'otu0'.*transpose"),
        (FRAME.rename_axis("Species").set_axis(range(150), axis=1), "headed 'Species'"),
        (pd.DataFrame(COUNTS.T).add_prefix("Sample_"), "columns have names.*transpose"),
        (pd.DataFrame([[5, 1], [2, 9]], ["Acer rubrum", "Pinus nigra"]), "transpose"),
        ([HISTOGRAM], "frequencies"),
        ([{str(count): kinds for count, kinds in HISTOGRAM.items()}], "frequencies"),
        (pd.DataFrame([HISTOGRAM]).add_prefix("f"), "frequencies"),
        (np.array(list(HISTOGRAM.items())), "frequencies"),
        (pd.DataFrame({"Var1": [1, 2], "Freq": [3, 4]}), "frequencies"),
    ],
)
def test_a_guess_is_a_warning(table, message):
    rows = table.shape[0] if sparse.issparse(table) else len(table)
    for read in lambda X: read_table(X).profiles, read_units:
        with pytest.warns(TableWarning, match=message):
            assert read(table).shape[0] == rows


def test_one_column_is_suspect_unless_it_is_a_survey():
    with pytest.warns(TableWarning, match=r"one column.*transpose"):
        read_table([[120], [60], [45]])
    assert read_units([[120], [0], [45]]).sum(axis=0).tolist() == [2]


def test_words_and_lists_of_outcomes_are_no_labels():
    text = "the total of the year is a sum and i'd plot the time by site and sample id"
    vectorizer = CountVectorizer(token_pattern=r"\S+")
    counts = vectorizer.fit_transform([text, text + " the", text + " of a"]).toarray()
    outcomes = [[k, 0, 20 - k] for k in range(21)]
    words = pd.DataFrame(counts, columns=vectorizer.get_feature_names_out())
    for table in words, [Counter(total=3, year=1)], outcomes, [dict(enumerate([40, 15, 6, 2]))]:
        assert read_table(table).profiles[:, 0].all()


def test_presences_and_stray_singletons_in_any_form(entropy):
    rng = RNG(0)
    present = (rng.random((20, 60)) < 0.4).astype(int)
    counters = [Counter(np.flatnonzero(row).astype(str)) for row in present]
    for table in present.tolist(), np.c_[present, [1, 2] * 10], counters:
        with pytest.warns(TableWarning, match="presences.*SurveyRegressor"):
            entropy.predict(table)
    reads = rng.multinomial(5000, zipf(3000, 1))
    with pytest.warns(TableWarning, match="hardly any singletons"):
        entropy.predict([[*reads[reads > 1], 1, 1]])


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, sparse.csr_array, pl.DataFrame])
@pytest.mark.parametrize("presences", [False, True])
def test_units_of_a_survey(form, presences):
    counts = np.array([[4, 0, 1, 0], [2, 0, 0, 0], [9, 0, 3, 1]])
    units = read_units(form(counts > 0 if presences else counts))
    assert (units.sum(axis=0).tolist(), units.sum(axis=1).tolist()) == ([3, 0, 2, 1], [2, 1, 3])


def test_units_are_matched_by_key_and_not_by_place():
    assert read_units([Counter("aab"), Counter("cb")]).sum(axis=0).tolist() == [1, 2, 1]
    with pytest.raises(ValueError, match="differ in length"):
        read_units([[2, 1], [1]])


def test_huge_tables_are_tallied_in_blocks_to_the_same_profiles(monkeypatch):
    counts = RNG(0).zipf(2, (1500, 1100)) - 1
    expected = read_table(counts)
    monkeypatch.setattr("skgamma._counts.statistics.tally._WORTH_COMPILING", 0)
    mixed = pd.DataFrame(counts).astype({3: float})
    for table in counts, counts / 49 * 49, mixed, sparse.csr_array(counts):
        found = read_table(table)
        np.testing.assert_allclose(found.profiles, expected.profiles, rtol=1e-12)
        last = found.frequencies().grouped().take(np.array([1499]))
        assert (last.ranked(1100)[0] == np.sort(counts[-1])[::-1]).all()
    mixed.iloc[1400, 3] = 0.5
    with pytest.raises(ValueError, match="row 1400, column 3"):
        read_table(mixed)
