"""Files as people save them give the table that they hold, or a message that names the cause."""

import bz2
import gzip
import lzma
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from .moths import BY_MOTH, EACH, LONG, MOTHS, TEXT, assert_same, csv, read, with_totals

FORMS = {
    "plain": (TEXT, ""),
    "no corner": (MOTHS.rename_axis(None).to_csv(), ""),
    "R's write.table": (MOTHS.to_csv(sep=" ", index_label=False, quoting=2), ""),
    "R's write.csv": (MOTHS.reset_index().to_csv(quoting=2), "Dropped"),
    "R's numbered rows": (MOTHS.reset_index().to_csv(sep="\t", index_label=False), "Dropped"),
    "aligned": (MOTHS.reset_index().to_string(index=False), ""),
    "decimal commas": (MOTHS.astype(float).to_csv(sep=";", decimal=","), ""),
    "three decimals": (MOTHS.astype(float).to_csv(float_format="%.3f"), ""),
    "exponents": (MOTHS.astype(float).to_csv(float_format="%.18e"), ""),
    "padded": (TEXT.replace(",", " , "), ""),
    "separator stated": ("sep=|\n" + MOTHS.to_csv(sep="|"), "Skipped"),
    "trailing separators": (TEXT.replace("\n", ",\n"), ""),
    "old Mac lines": (TEXT.replace("\n", "\r"), ""),
    "UTF-16": (MOTHS.to_csv(sep="\t").encode("utf-16"), ""),
    "UTF-16 unmarked": (TEXT.encode("utf-16-be"), ""),
    "gzip": (gzip.compress(TEXT.encode()), ""),
    "bzip2": (bz2.compress(TEXT.encode(), 1), ""),
    "xz": (lzma.compress(TEXT.encode()), ""),
    "comments": ("# moths, by night\n" + TEXT.replace("heath", "# lamp changed\nheath"), ""),
    "titles": ("Moths, 2021,,,,,\nYear,2021\n,,,,,,\n" + TEXT, "Skipped 2 line"),
    "headings above": (",Macro,,,Micro,,\n" + TEXT, "Skipped 1 line"),
    "units below": (TEXT.replace("marsh", ",n,n,n,n,n,n\nmarsh"), "Skipped 1 line"),
    "footnote": (TEXT + "\nSource: the warden\n", "'Source: the warden'"),
    "header again": (TEXT.replace("heath", TEXT.split()[0] + "\nheath"), "repeat"),
    "blanks for zeros": (TEXT.replace(",0", ","), "3 empty cell"),
    "dashes for zeros": (TEXT.replace(",0", ",-"), "3 empty cell"),
    "totals": (with_totals(MOTHS).to_csv(), "row(s) 'Total'"),
    "totals in Finnish": (with_totals(MOTHS, "Yhteensä").to_csv(), "column(s) 'Yhteensä'"),
    "means": (TEXT + "Mean,19.7,3.3,8.7,1.3,11,3\n", "'Mean'"),
    "facts": (MOTHS.assign(Year=2021, pH=[6.125, None, 7], notes=["wet", "", ""]).to_csv(), "'pH'"),
    "measurements": (MOTHS.assign(lux=[0.5, 12.25, 3.5]).to_csv(), "'lux'"),
    "species in rows": (BY_MOTH.to_csv(), "Transposed"),
    "species with totals": (with_totals(BY_MOTH).to_csv(), "'Total'"),
    "species below facts": (BY_MOTH.to_csv() + "Elevation (m),10,250,90\n", "Elevation"),
    "QIIME": (
        "# Constructed from biom file\n"
        + BY_MOTH.astype(float)
        .assign(taxonomy="k__Animalia; c__Insecta")
        .to_csv(sep="\t", index_label="#OTU ID"),
        "'taxonomy'",
    ),
    "mothur shared": (
        "label\tGroup\tnumOtus\t"
        + "\t".join(MOTHS)
        + "\n"
        + "".join(f"0.03\t{n}\t6\t" + "\t".join(map(str, r)) + "\t\n" for n, r in MOTHS.iterrows())
        + "0.10\tmarsh\t2\t50\t4\n",
        "only the label '0.03'",
    ),
    "mothur count table": (
        BY_MOTH.assign(total=BY_MOTH.sum(axis=1))[["total", *BY_MOTH]].to_csv(
            sep="\t", index_label="Representative_Sequence"
        ),
        "'total'",
    ),
    "mothur compressed": (
        "#Compressed Format: groupIndex,abundance.\n#1,marsh\t2,heath\t3,copse\n"
        "Representative_Sequence\ttotal\tmarsh\theath\tcopse\n"
        + "".join(
            "\t".join([name, str(row.sum()), *(f"{i},{x}" for i, x in enumerate(row, 1) if x)])
            + "\n"
            for name, row in BY_MOTH.iterrows()
        ),
        "Transposed",
    ),
    "records": (csv(LONG), ""),
    "records reordered": (csv(LONG[["count", "species", "trap"]], sep=";"), ""),
    "records numbered": (LONG.to_csv(), ""),
    "records with more": (csv(LONG.assign(family="x", wingspan=31.5)), "counts 'count'"),
    "records with a total": (csv(LONG) + "Total,,141\n", "totals"),
    "records titled": ("Moths, 2021\n\n" + csv(LONG), "Skipped"),
    "records split": (csv(EACH.assign(n=1)), "Added up"),
    "records with a remark": (csv(LONG) + "Counted at dawn\n", "remarks"),
    "individuals": (csv(EACH), "one individual a row"),
    "individuals titled": ("Moths\n" + csv(EACH), "one individual a row"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_table(saved, form):
    content, expected = FORMS[form]
    table, said = read(saved(content))
    assert_same(table)
    assert expected in said if expected else not said


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("Clones\n120\n60\n45\n31\n", [[120, 60, 45, 31]]),
        ("120\n60\n45\n31\n", [[120, 60, 45, 31]]),
        ("9,4,4,1\n", [[9, 4, 4, 1]]),
        ("9,4,4,1\n2,0,7,1\n", [[9, 4, 4, 1], [2, 0, 7, 1]]),
        ("a,9,4,1\nb,2,0,7\n", [[9, 4, 1], [2, 0, 7]]),
        ("0,1,2,3\n9,4,4,1\n2,0,7,1\n", [[9, 4, 4, 1], [2, 0, 7, 1]]),
        (",17,4,230\na,9,4,1\nb,2,0,7\n", [[9, 4, 1], [2, 0, 7]]),
        ("plot,17,4,230\n1,9,4,1\n2,2,0,7\n", [[9, 4, 1], [2, 0, 7]]),
        ("#OTU ID\t12\t7\n4479\t9\t4\n188\t2\t0\n55\t1\t1\n", [[9, 2, 1], [4, 0, 1]]),
        (
            "Probe,a,b,c\n1,9,4,1\n2,2,0,7\n3,5,5,1\n4,1,8,0\n",
            [[9, 4, 1], [2, 0, 7], [5, 5, 1], [1, 8, 0]],
        ),
        ("word,count\nthe,9\ntotal,2\nof,5\nyear,1\n", [[9, 2, 5, 1]]),
        ("     12 pug\n      3 dart\n      1 hawk\n", [[12, 3, 1]]),
        ("species\npug\ndart\npug\n", [[2, 1]]),
        ("species,count\n1,30\n2,9\n3,2\n4,1\n", [[30, 9, 2, 1]]),
        ('site,a,b,c\nx,"1,234",5,0\ny,7,"12,000",1\n', [[1234, 5, 0], [7, 12000, 1]]),
        ("site;a;b;c\nx;1.234;5;0\ny;7;1.000.000;1\n", [[1234, 5, 0], [7, 10**6, 1]]),
        ("site;a;b;c\nx;1\u202f234;5;0\ny;7;2'000;1\n", [[1234, 5, 0], [7, 2000, 1]]),
        ("1 3\n2 2\n7 1\n", [[1, 1, 1, 2, 2, 7]]),
        ('"","Var1","Freq"\n"1","0",9\n"2","1",3\n"3","4",1\n', [[1, 1, 1, 4]]),
        ("abundance,species\n1,3\n2,2\n7,1\n", [[1, 1, 1, 2, 2, 7]]),
        ("n_species,abundance\n3,1\n2,2\n1,7\n", [[1, 1, 1, 2, 2, 7]]),
        ("unique\ta\t2\t9\t4\nunique\tb\t2\t0\t7\n", [[9, 4], [0, 7]]),
        ("Geneid,Chr,Length,a,b\ng,1,900,9,4\nh,X,70,2,0\ni,2,85,1,1\n", [[9, 2, 1], [4, 0, 1]]),
        ("Clones,CDR3.nt,V.end,D.end,J.end\n9,TGT,3,5,7\n2,TGC,4,4,8\n", [[9, 2]]),
        ("Genus,Species,n\nAcer,alba,4\nAbies,alba,2\n", [[4, 2]]),
    ],
)
def test_small_layouts(saved, content, rows):
    assert read(saved(content))[0].values.tolist() == rows


def test_labels_stay_as_they_were_written(saved):
    table, said = read(saved("id,NA,été,x\n007,1,2,0\n1e3,3,4,9\nNA,5,0,1\n".encode("cp1252")))
    assert (list(table.index), list(table)) == (["007", "1e3", "NA"], ["NA", "été", "x"])
    assert "cp1252" in said


def test_labels_that_were_typed_in_two_ways(saved):
    table, said = read(saved("species,count\n\u00e9lan,2\ne\u0301lan ,3\nPug,1\npug.,4\n"))
    assert table.values.tolist() == [[5, 1, 4]]
    assert "'Pug', 'pug.'" in said


@pytest.mark.parametrize(
    ("content", "message", "options", "rows"),
    [
        (
            "site,a,b\nx,1,\ny,0,2\n",
            "line 2, column 'b'.*empty_as_zero",
            {"empty_as_zero": True},
            [[1, 0], [0, 2]],
        ),
        ("site,a,b\nx,1,NA\ny,3,2\n", "'NA' at line 2", {"empty_as_zero": True}, [[1, 0], [3, 2]]),
        ("site;a;b\nx;1.000;2.000\n", "'[12].000'.*decimal=", {"decimal": ","}, [[1000, 2000]]),
        (
            "site,a,b,c\nx,1,many,4\ny,3,2,1\n",
            "'many' at line 2.*drop=",
            {"drop": "b"},
            [[1, 4], [3, 1]],
        ),
        ("site:a:b\nx:1:5\n", "sep=", {"sep": ":"}, [[1, 5]]),
        (
            "plot,species,girth\n1,a,30\n1,a,41\n2,b,9\n",
            "'girth'.*count=",
            {"layout": "records"},
            [[2, 0], [0, 1]],
        ),
    ],
)
def test_an_ambiguous_file_names_the_argument_that_settles_it(
    saved, content, message, options, rows
):
    with pytest.raises(ValueError, match=message):
        read(saved(content))
    assert read(saved(content), **options)[0].values.tolist() == rows


def test_a_layout_that_cannot_be_told_is_pointed_out(saved):
    assert 'layout="samples-in-columns"' in read(saved(MOTHS.T.to_csv()))[1]
    assert 'sample="Falle"' in read(saved("Falle,a,b\n31,1,2\n7,0,4\n12,5,5\n"))[1]
    assert "frequencies" in read(saved("f1,f2,f3,f6,f18\n22,12,7,2,1\n"))[1]
    trees = "Site,a,b,c\nQuercus alba,1,2,0\nPinus strobus,0,4,1\nAcer rubrum,5,5,2\n"
    assert 'layout="samples-in-columns"' in read(saved(trees))[1]


def test_a_word_list_may_start_with_the_name_of_a_heading(saved):
    words = [
        "time",
        "the",
        "of",
        "and",
        "to",
        "in",
        "that",
        "it",
        "is",
        "was",
        "he",
        "for",
        "on",
        "with",
        "as",
        "his",
    ]
    table = read(saved("".join(f"{word},{40 - 2 * k}\n" for k, word in enumerate(words))))[0]
    assert table.iloc[0].to_dict() == {word: 40 - 2 * k for k, word in enumerate(words)}


@pytest.mark.parametrize("names", [["Falle", "Art", "Stück"], ["piège", "espèce", "n"], None])
def test_records_under_unknown_names_are_read_once_their_roles_are_given(saved, names):
    path = saved(csv(LONG, header=names or False))
    with pytest.raises(ValueError, match='sample="NAME", category="NAME" and count="NAME"'):
        read(path)
    sample, category, count = names or "123"
    assert_same(read(path, sample=sample, category=category, count=count)[0])


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("chapter,the,of,and,chapter\n1,7,4,4,2\n2,1,3,5,0\n", [[7, 4, 4, 2], [1, 3, 5, 0]]),
        ("species,abundance\n9,1\n2,2\n1,5\n", [[1] * 9 + [2, 2, 5]]),
        ("site;a;b\nx;1.240E+03;2\n", [[1240, 2]]),
        ("Bird,2019,2020\nwren,9,4\ntit,2,0\njay,1,1\n", [[9, 2, 1], [4, 0, 1]]),
        ("taxon,a\nA;B;C;D,7\nA;B;C;E,2\nA;B;F;G,1\n", [[7, 2, 1]]),
        ('trap,species\nx,"at 88 m, 82 m, 7 m"\nx,"at 1 m, 2 m, 3 m"\n', [[1, 1]]),
    ],
)
def test_names_and_marks_with_two_meanings_do_not_mislead(saved, content, rows):
    assert read(saved(content))[0].values.tolist() == rows


@pytest.mark.parametrize(
    ("content", "samples", "rows"),
    [
        (
            "Family,Species,P1,P2\nF,oak,3,0\nF,beech,5,8\nP,pine,1,2\n",
            "P1 P2",
            [[3, 5, 1], [0, 8, 2]],
        ),
        ("Location,Wytham,\n\nspecies,P1,P2\nrobin,3,0\nwren,1,4\n", "P1 P2", [[3, 1], [0, 4]]),
        ("Survey,Wytham,May\n\nlake,ash,elm\nx,3,0\ny,1,4\n", "x y", [[3, 0], [1, 4]]),
        ("site,oak,ash\na,1,2\nb,3,0\nSubtotal A,4,2\nc,1,1\n", "a b c", [[1, 2], [3, 0], [1, 1]]),
        ("Species,P1,P2\noak,3,0\nash,5,8\nNo. of species,2,1\n", "P1 P2", [[3, 5], [0, 8]]),
        ("SampleID,A,B\nk__B,4,2\nk__B|p__F,1,2\nk__B|p__P,3,0\n", "A B", [[1, 3], [2, 0]]),
        ("Lac,1990,1995,2000,2005,2010\nx,3,0,1,4,5\n", "x", [[3, 0, 1, 4, 5]]),
        ("species,A,B,\noak,30,3,33\nash,10,2,12\n", "A B", [[30, 10], [3, 2]]),
        ("plot,oak,ash\nburnt,3,0\nunassigned,1,1\n", "burnt unassigned", [[3, 0], [1, 1]]),
    ],
)
def test_labels_titles_and_totals_are_told_from_counts(saved, content, samples, rows):
    table = read(saved(content))[0]
    assert (list(table.index), table.values.tolist()) == (samples.split(), rows)


@pytest.mark.parametrize("labels", ["site,plot,region", "Site,Year,Plot"])
def test_a_narrow_table_with_several_labels_is_wide(saved, labels):
    rows = "A,2020,p1,3,0\nA,2020,p2,1,1\nA,2021,p1,2,5\nA,2021,p2,1,0\n"
    table = read(saved(f"{labels},oak,ash\n{rows}"))[0]
    assert table[["oak", "ash"]].values.tolist() == [[3, 0], [1, 1], [2, 5], [1, 0]]


def test_one_sign_in_a_short_file_stays_as_it_is(saved):
    assert list(read(saved("site,a€,b\nx,7,2\n"))[0]) == ["a€", "b"]


def test_arguments_overrule_guesses(saved):
    assert_same(read(saved(BY_MOTH.to_csv()), layout="samples-in-rows")[0], BY_MOTH)
    assert_same(read(saved(MOTHS.T.to_csv()), layout="samples-in-columns")[0])
    assert_same(read(saved(csv(LONG)), sample="species", category="trap")[0], MOTHS.T)
    assert_same(
        read(saved(TEXT), drop=["pug", "heath"])[0], MOTHS.drop(index="heath", columns="pug")
    )
    assert_same(read(saved(csv(LONG)), drop="pug")[0], MOTHS.drop(columns="pug"))
    aged = MOTHS.assign(Age=[1, 0, 3])
    assert_same(read(saved(aged.to_csv()), keep="Age")[0], aged)
    assert read(saved("x,17,4\na,9,4\n"), header=1)[0].values.tolist() == [[9, 4]]
    assert read(saved("1,2,3,4\n9,4,1,1\n"), header=0)[0].shape == (2, 4)
    two = read(saved("j,wet,dry\n1,2,1\n5,1,0\n"), layout="frequencies")[0]
    assert two.values.tolist() == [[1, 1, 5, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("site,a,b\n", {}, "no rows"),
        ("site,a,b\nx,0,0\n", {}, "no count above 0"),
        ("Dear colleague\nsee the other file\n", {}, "no counts"),
        (TEXT[:-6], {}, "line 4"),
        (TEXT.replace("heath", "heath, upper"), {}, "Line 3 has 8 cells"),
        (TEXT.replace("heath", '"heath'), {}, "quotation mark near line 3"),
        (TEXT.replace("25", "-25"), {}, "Negative.*heath.*'wave'"),
        (TEXT.replace("25", "2.5"), {}, "fractional.*heath.*'wave'"),
        (MOTHS.div(MOTHS.sum(axis=1), axis=0).to_csv(), {}, "proportions"),
        (csv(LONG) + "marsh,dart,-1\n", {}, "-1 at line 17"),
        (csv(LONG).replace("40", "about 40"), {}, "'about 40' at line 2"),
        (csv(LONG).replace("40", "n/a"), {}, "'n/a' at line 2"),
        (csv(LONG) + ",dart,1\n", {}, "label at line 17"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-20], {}, "cut short"),
        (b"PAR1\0\0\1\2\3", {}, "neither text"),
        ('{"a": 1}', {}, "not a whole BIOM"),
        ("1 99999999999\n2 5\n3 1\n", {}, "limit of 10,000,000"),
        (TEXT, {"drop": "pugs"}, "no row or column 'pugs'"),
        (TEXT, {"sample": "traps"}, "no column 'traps'"),
        (TEXT, {"select": "x"}, "no table 'x'"),
        (TEXT, {"layout": "wide"}, "layout must be"),
        (TEXT.encode("utf-16"), {"encoding": "utf-8"}, "not utf-8"),
    ],
)
def test_a_wrong_file_gets_a_message(saved, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(saved(content), **options)


LABELS = st.text("abcxyzéü,;'\" -", min_size=1, max_size=6).map(lambda text: f"q{text}q")


@settings(max_examples=150)
@given(
    counts=arrays(
        np.int64,
        st.tuples(st.integers(1, 7), st.integers(2, 7)),
        elements=st.integers(0, 3) | st.integers(0, 10**7),
    ).filter(lambda counts: counts.any()),
    labels=st.lists(LABELS, min_size=14, max_size=14, unique=True),
    sep=st.sampled_from(",;\t|"),
    decimal=st.sampled_from([None, ".", ","]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "Survey\n\n", "# made by hand, in 2020\n"]),
    quoting=st.sampled_from([0, 1, 2]),
    transposed=st.booleans(),
    packed=st.booleans(),
)
def test_a_table_in_any_dialect_is_read_back(
    counts, labels, sep, decimal, encoding, newline, title, quoting, transposed, packed
):
    frame = pd.DataFrame(counts, labels[: len(counts)], labels[7 : 7 + counts.shape[1]])
    written = (frame.T if transposed else frame).astype(float if decimal else int)
    text = title + written.to_csv(
        sep=sep,
        decimal=decimal or ".",
        lineterminator=newline,
        quoting=quoting,
        index_label="taxon" if transposed else "sample",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes((gzip.compress if packed else bytes)(text.encode(encoding)))
        # Random counts can add up like totals, so nothing may be dropped.
        assert_same(read(path, keep=labels)[0], frame)
