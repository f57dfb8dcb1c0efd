"""Every argument that a message asks for is passed by some case, and gives the right table."""

import ast
import functools
import re
import tempfile
from pathlib import Path

import pytest

from skgamma._counts import io
from skgamma._counts.cli.options import READ_OPTIONS

from .moths import read
from .test_exports import BIRDS, EVENTS, EXPORTS, KRAKEN, QUANTITIES
from .test_meanings import PHOTOS, TIMES, WORDS

ARGUMENT = re.compile(rf"\b({'|'.join(READ_OPTIONS)})=(?!\()")
ROWS, COLUMNS = {"layout": "samples-in-rows"}, {"layout": "samples-in-columns"}
RECORDS, FREQUENCIES = {"layout": "records"}, {"layout": "frequencies"}
TWO = [[7, 2], [1, 3]]

# A file; and for each thing that it may mean, the arguments that are advised and the counts.
CASES = {
    "a stranded library": (EXPORTS["STAR"][0], [({"count": "stranded_second"}, [[7, 1]])]),
    "regions": ("chr1,100,200,5\nchr1,300,400,1\n", [({"count": "4"}, [[5, 1]])]),
    "text among counts": ("site,a,b,c\nx,7,many,2\ny,1,2,3\n", [({"drop": "b"}, TWO)]),
    "text in a numbered column": (
        "2,ash,4\n1,elm,many\n3,oak,5\n",
        [({"drop": "3"}, [[2, 1, 3]])],
    ),
    "a mark in doubt": (
        "site;a;b\nx;7.000;2.000\n",
        [({"decimal": ","}, [[7000, 2000]]), ({"decimal": "."}, [[7, 2]])],
    ),
    "a mark guessed": ("site;a;b\nx;7,000;2\n", [({"decimal": ","}, [[7, 2]])]),
    "a gap": (
        "site,a,b\nx,1,\ny,0,2\n",
        [({"empty_as_zero": True}, [[1, 0], [0, 2]]), ({"drop": "b"}, [[1], [0]])],
    ),
    "observations that never repeat": (
        "lieu,nom,par\nx,ash,Jo\ny,elm,Al\n",
        [({"sample": "lieu", "category": "nom"}, [[1, 0], [0, 1]])],
    ),
    "presences": (BIRDS, [({"drop": "Count"}, [[1, 1], [1, 1]])]),
    "a line above": ("Year,2021\nplot,ash,elm\nx,7,2\ny,1,3\n", [({"header": 2}, TWO)]),
    "counts like a header": ("1,2,3,4\n9,4,1,1\n", [({"header": 0}, [[1, 2, 3, 4], [9, 4, 1, 1]])]),
    "a header like counts": ("x,17,4\na,7,2\nb,1,3\n", [({"header": 1}, TWO)]),
    "categories like a histogram": (
        "1,30\n2,9\n3,2\n",
        [({**COLUMNS, "category": "1"}, [[30, 9, 2]])],
    ),
    "keys like a histogram": (
        "20,3\n31,1\n",
        [
            ({"category": "1", "count": "2"}, [[3, 1]]),
            (FREQUENCIES, [[20, 20, 20, 31]]),
            (ROWS, [[20, 3], [31, 1]]),
        ],
    ),
    "a histogram's columns": (
        "n,f\n2,1\n2,3\n",
        [({"count": "f", **FREQUENCIES}, [[1, 1, 3, 3]]), (ROWS, [[2, 1], [2, 3]])],
    ),
    "a format's roles": (
        "sequence_id,junction,v_call,duplicate_count,umi_count,tissue\n"
        "a,TGT,V1,7,1,gut\nb,TGC,V2,2,1,gut\nc,TGG,V1,1,1,skin\nd,TGA,V2,3,1,skin\n",
        [({"sample": "tissue", "category": "v_call", "count": "duplicate_count"}, TWO)],
    ),
    "a format without categories": (
        "occurrenceID,scientificName,code\n1,,a\n2,,a\n3,,b\n",
        [({"category": "code"}, [[2, 1]])],
    ),
    "records without counts": (EVENTS, [({"empty_as_zero": True}, [[4, 0], [0, 0], [0, 2]])]),
    "reads of single molecules": (
        "sequence_id,junction,consensus_count\na,TGT,80\nb,TGT,30\nc,TGC,9\n",
        [({"drop": "consensus_count"}, [[2, 1]])],
    ),
    "a sample named like a label": (
        "#OTU ID\ta\tsize\nx\t7\t1\ny\t2\t3\n",
        [({"keep": "size"}, TWO)],
    ),
    "an unknown unit": (
        QUANTITIES.replace("individuals", "shoots"),
        [({"drop": "organismQuantity"}, [[1, 1]]), ({"count": "organismQuantity"}, [[30, 5]])],
    ),
    "a lump": (EXPORTS["a lump"][0], [({"keep": "Other"}, TWO)]),
    "a stale total": (EXPORTS["a site called Total"][0], [({"drop": "Total"}, [[7, 2]])]),
    "a column of units": (
        "site,species,count,count unit\nx,ash,7,ind/m2\nx,elm,2,ind/m2\n",
        [({"drop": "count unit"}, [[7, 2]])],
    ),
    "two levels": (
        PHOTOS,
        [({"select": "visit"}, [[1, 3], [0, 2]]), ({"drop": "recordLevel"}, [[3, 5], [0, 2]])],
    ),
    "two levels with their own counts": (
        "site,level,species,n,animals\nx,visit,fox,1,4\nx,photo,fox,1,\nx,photo,fox,1,\n",
        [({"select": "visit", "count": "animals"}, [[4]])],
    ),
    "a blank level": (
        "site,sex,species,n\nx,,ash,70\nx,m,ash,40\nx,f,ash,30\nx,,elm,50\nx,m,elm,50\n",
        [({"select": ""}, [[70, 50]])],
    ),
    "shares beside counts": (
        WORDS.assign(percent=WORDS["fois"] / 1.17).to_csv(index=False),
        [({"count": "fois"}, TIMES), ({"drop": "percent"}, TIMES)],
    ),
    "a list of reads": (
        "a\t817\nb\t817\nc\t1613\nd\t817\ne\t1613\n",
        [({**RECORDS, "category": "2"}, [[3, 2]]), ({"keep": "2"}, [[817, 817, 1613, 817, 1613]])],
    ),
    "a sample named like a key": (
        "species,a,b,Long Key\nash,7,1,4\nelm,2,3,5\n",
        [({"keep": "Long Key"}, [*TWO, [4, 5]])],
    ),
    "truths": (
        "site,species,vu\nx,ash,TRUE\nx,elm,FALSE\ny,ash,TRUE\n",
        [({"count": "vu"}, [[1, 0], [1, 0]]), ({"drop": "vu"}, [[1, 1], [1, 0]])],
    ),
    "a presence left open": (
        "site,species,present\nx,ash,TRUE\nx,elm,NA\n",
        [({"empty_as_zero": True}, [[1, 0]])],
    ),
    "truths on several days": (
        "site,day,species,vu\nx,Mon,ash,yes\nx,Mon,elm,no\nx,Tue,ash,yes\nx,Tue,elm,no\n",
        [({"count": "vu"}, [[2, 0]])],
    ),
    "mixed ranks": (EXPORTS["field records of mixed ranks"][0], [({"select": "all"}, [[7, 2]])]),
    "a hundred reads": (
        "clade_name\ta\nk__A\t100\nk__A|s__B\t60\nk__A|s__C\t40\n",
        [({"select": "species"}, [[60, 40]])],
    ),
    "guessed roles": (
        "Art,Falle,Zahl\nx,a,7\nx,b,1\ny,a,2\ny,b,3\n",
        [({"sample": "Falle", "category": "Art", "count": "Zahl"}, TWO)],
    ),
    "a number of no known kind": (
        "plot,species,girth\n1,a,30\n1,a,41\n2,b,9\n",
        [
            ({"count": "girth"}, [[71, 0], [0, 9]]),
            (RECORDS, [[2, 0], [0, 1]]),
            (ROWS, [[30], [41], [9]]),
        ],
    ),
    "scores of individuals": (
        "site,species,score\nx,ash,3\nx,elm,5\ny,ash,2\n",
        [(RECORDS, [[1, 1], [1, 0]]), ({"count": "score"}, [[3, 5], [2, 0]])],
    ),
    "a count that is none": (
        "species,abundance,seen twice\nash,0.7,7\nelm,0.2,2\n",
        [({"count": "seen twice"}, [[7, 2]])],
    ),
    "ranks": (KRAKEN, [({"select": "genus"}, [[21, 4]])]),
    "an encoding": (
        "site,ясень,вяз\nx,7,2\ny,1,3\n".encode("cp1251"),
        [({"encoding": "cp1251"}, TWO)],
    ),
    "a separator": ("site:a:b\nx:7:2\ny:1:3\n", [({"sep": ":"}, TWO)]),
    "observations alone": (
        "lieu,nom,par,quand\nx,ash,Jo,mai\nx,elm,Jo,mai\ny,ash,Al,juin\n",
        [({"sample": "lieu", "category": "nom"}, [[1, 1], [1, 0]])],
    ),
    "numbered observations": (
        "id,lieu,nom,par\n1,x,ash,Jo\n2,x,elm,Jo\n3,y,ash,Al\n",
        [({"sample": "lieu", "category": "nom"}, [[1, 1], [1, 0]])],
    ),
    "an empty row beside zeros": (
        "plot,ash,elm\np1,3,0\np2,,\n",
        [({"keep": "p2", "empty_as_zero": True}, [[3, 0], [0, 0]])],
    ),
    "an empty row": (EXPORTS["an empty row"][0], [({"drop": "p1"}, [[3, 0], [1, 2]])]),
    "an empty column": (EXPORTS["an empty column"][0], [({"drop": "p2"}, [[3, 0], [1, 2]])]),
    "numbered samples": (
        "Falle,a,b\n31,7,2\n7,1,3\n12,5,5\n",
        [({"sample": "Falle"}, [*TWO, [5, 5]])],
    ),
    "samples headed as categories": ("species,a,b\ncat,7,2\ndog,1,3\n", [(ROWS, TWO)]),
    "categories named as samples": ("species,a,b\nrun1,7,1\nrun2,2,3\n", [(COLUMNS, TWO)]),
    "a tall table": ("nom,a,b\nash,7,1\nelm,2,3\noak,4,5\n", [(COLUMNS, [[7, 2, 4], [1, 3, 5]])]),
    "numbered records": (
        "u,v,w\n" + "".join(f"{u},{v},{u + v}\n" for u in (20, 10) for v in (5, 3, 8, 4, 9)),
        [
            (
                {"sample": "u", "category": "v", "count": "w"},
                [[25, 23, 28, 24, 29], [15, 13, 18, 14, 19]],
            )
        ],
    ),
    "a histogram on its side": (
        "f1,f2,f3,f6,f9\n5,2,1,1,1\n",
        [(FREQUENCIES, [[1] * 5 + [2, 2, 3, 6, 9]])],
    ),
    "a category named as a label": ("site,ash,Age\nx,7,2\ny,1,3\n", [({"keep": "Age"}, TWO)]),
}
# Mistakes in the arguments: the file, the wrong ones, the right ones and the counts.
MISTAKES = {
    "the wrong mark": ("site;a;b\nx;7.0;2\n", {"decimal": ","}, {"decimal": "."}, [[7, 2]]),
    "the wrong header": (
        "Trees,May\nsite,a,b\nx,7,\ny,2,\nz,1,3\n",
        {"header": 1},
        {"header": 2},
        [[7, 0], [2, 0], [1, 3]],
    ),
    "the wrong separator": (
        "site,year;a;b\nx,1;7;2\ny,1;1;3\nz,1,2,3,4;5;5\n",
        {"sep": ",", "header": 1},
        {"sep": ";"},
        [*TWO, [5, 5]],
    ),
    "records of no known names": (
        "u,v,w\n1,5,7\n1,6,2\n2,5,1\n2,6,3\n",
        RECORDS,
        {"sample": "u", "category": "v", "count": "w"},
        TWO,
    ),
    "a separator that opens a quotation": (
        'word,kind;n\nof,a;7\nsix,"inch;2\nto,be;1\n',
        {"sep": ","},
        {"sep": ";"},
        [[7, 2, 1]],
    ),
    "the wrong encoding": (
        "site,a,b\nx,7,2\n".encode("utf-16"),
        {"encoding": "utf-8"},
        {"encoding": "utf-16"},
        [[7, 2]],
    ),
}
# The files that a message also asks to have saved in another way.
SAVED_AGAIN = {CASES["a histogram on its side"][0]: "1,5\n2,2\n3,1\n6,1\n9,1\n"}
FOLLOWED = {
    f"{name}, {options}": (content, {}, options, rows)
    for name, (content, meanings) in CASES.items()
    for options, rows in meanings
} | MISTAKES


def outcome(content, options):
    """The counts, if there are any, and all that was said."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        try:
            table, said = read(path, **options)
        except ValueError as error:
            return None, str(error)
    return table.values.tolist(), said


@functools.cache
def advice(case):
    return outcome(*FOLLOWED[case][:2])[1]


def remedies():
    """Each piece of a message in the readers' source, with each argument that it names."""
    for path in sorted(Path(io.__file__).parent.glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield from ((node.value, name) for name in ARGUMENT.findall(node.value))


@pytest.mark.parametrize("case", FOLLOWED)
def test_a_remedy_gives_the_right_table(case):
    content, _, options, rows = FOLLOWED[case]
    assert set(options) <= set(ARGUMENT.findall(advice(case))), advice(case)
    found, said = outcome(SAVED_AGAIN.get(content, content), options)
    assert found == rows, said


def test_every_remedy_is_followed():
    untried = [
        (text, name)
        for text, name in remedies()
        if not any(name in FOLLOWED[case][2] and text in advice(case) for case in FOLLOWED)
    ]
    assert not untried, "\n".join(map(str, untried))
