"""Numbers and rows that are no counts are told apart, and the notes say how much was left out."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from .moths import BY_MOTH, LONG, MOTHS, TEXT, assert_same, csv, read
from .test_exports import CONTIGS, EXPORTS, KRAKEN, LINEAGES, tabs
from .test_formats import write_hdf5

WORDS = pd.DataFrame(
    {
        "mot": ["le", "chat", "dort", "1914", "sous", "un", "vieux", "pont"],
        "fois": [61, 30, 14, 6, 2, 2, 1, 1],
    }
)
TIMES = [WORDS["fois"].tolist()]
RANKS = {
    "in order": range(1, 9),
    "from zero": range(8),
    "of a later page": range(51, 59),
    "lowest of a tie": [1, 2, 3, 4, 5, 5, 7, 7],
    "highest of a tie": [1, 2, 3, 4, 6, 6, 8, 8],
    "dense": [1, 2, 3, 4, 5, 5, 6, 6],
}
CHECKLISTS = """\
CATEGORY,SCIENTIFIC NAME,OBSERVATION COUNT,SAMPLING EVENT IDENTIFIER,GROUP IDENTIFIER
species,Pica pica,4,S7,G2
spuh,Larus sp.,1,S7,G2
species,Pica pica,4,S8,G2
species,Parus major,1,S8,G2
species,Pica pica,2,S9,
species,Pica pica,9,S10,
"""
PHOTOS = """\
trap,recordLevel,species,count
north,visit,fox,1
north,photo,fox,1
north,photo,fox,1
north,visit,deer,3
north,photo,deer,2
south,visit,deer,2
"""


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("ranks", RANKS)
def test_ranks_are_no_sample(saved, ranks, place, header):
    words = WORDS.copy()
    words.insert(place, "rang", RANKS[ranks])
    table, said = read(saved(csv(words, header=header)))
    assert (list(table), table.values.tolist()) == (WORDS["mot"].tolist(), TIMES)
    assert "taken for ranks" in said


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (csv(WORDS[["fois", "mot"]], header=False, sep=" "), TIMES),
        ("1,le,9\n2,un,5\n,de,5\n4,pont,1\n", [[9, 5, 5, 1]]),
        ("No.,Type,Tokens\n1,le,9\n2,un,5\n3,de,1\n", [[9, 5, 1]]),
        ("rank,freq\n1,9\n2,5\n3,1\n4,1\n", [[9, 5, 1, 1]]),
        ("Type,Freq,Range,NormFreq,NormRange\nle,9,3,900,1\nun,1,1,100,0.3\n", [[9, 1]]),
        ("species,wormsID,a,b\nash,8801,7,1\nelm,9120,2,3\n", [[7, 2], [1, 3]]),
        ("species,Long Key,b\nash,0,1\nelm,2,3\n", [[0, 2], [1, 3]]),
        ("species,fraction 1,10%\nash,7,1\nelm,2,3\n", [[7, 2], [1, 3]]),
        ("doc,the,of,score,share\na,9,4,1,2\n", [[9, 4, 1, 2]]),
        (
            "species,a,b\nv,5,1\nw,4,2\nx,3,3\ny,2,4\nz,1,5\n",
            [[5, 4, 3, 2, 1], [1, 2, 3, 4, 5]],
        ),
        ("n,types,remark\n1,2,rare\n4,1,common\n", [[1, 1, 4]]),
        ("taxonomy,total,gut\nA;B;,7,7\nA;C;,2,2\n", [[7, 2]]),
        (
            "taxonomy,total,a,b\nRoot,9,6,3\nA;B;,4,4,0\nA;C;,3,1,2\nA;D;,2,1,1\n",
            [[4, 1, 1], [0, 2, 1]],
        ),
        ("site,ash,elm\nRoot,4,2\nleaf,1,1\nsoil,1,1\nair,0,2\n", [[4, 2], [1, 1], [1, 1], [0, 2]]),
        ("site,sex,species,n\nx,m,ash,2\nx,f,ash,2\nx,m,elm,1\nx,f,elm,1\n", [[4, 2]]),
        ("label,Group,numOtus,u,v,total\n0.03,a,2,7,2,9\n0.03,b,2,1,3,4\n", [[7, 2], [1, 3]]),
        ("site,species,n\nx,ash,5\nx,elm,2\nx,All species,7\n", [[5, 2]]),
        ("site,species,n\nx,ash,TRUE\nx,elm,FALSE\nx,ash,FALSE\n", [[1, 0]]),
        ("site,species,status\nx,ash,N\nx,elm,I\n", [[1, 1]]),
        ("site,species,occurrence\nx,ash,A\nx,elm,F\nx,oak,R\n", [[1, 1, 1]]),
    ],
)
def test_counts_are_told_from_other_numbers(saved, content, rows):
    assert read(saved(content))[0].values.tolist() == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("species,speciesKey,genusKey\nash,3172,88\nelm,5361,91\n", "keys"),
        ("a\t817\nb\t817\nc\t1613\nd\t817\ne\t1613\n", "keys"),
        ("287,40\n817,2\n1613,19\n", "keys"),
        ("2,90\n9,30\n287,40\n817,2\n1613,19\n28901,1\n", "keys"),
        ("site,species,tag_id\nx,ash,71\nx,elm,72\ny,ash,73\n", "keys"),
        ("query,subject,gaps,from,to,bitscore\nq,s,1,5,90,210\nr,s,0,7,80,190\n", "scores"),
        ("read,taxID,score,hits\nq,817,400,1\nr,287,380,2\n", "scores"),
        ("site,species,score\nx,ash,3\nx,elm,5\ny,ash,2\n", "scores"),
        ("species,percent\nash,70\nelm,30\n", "shares"),
        ("site,species,Abundance (%)\nx,ash,70\nx,elm,30\ny,ash,45\n", "shares"),
        ("site,species,cover\nx,ash,70\nx,elm,5\ny,ash,45\n", "shares"),
        (csv(WORDS.assign(part=(WORDS["fois"] * 1000 / 117).round())), "shares"),
        (csv(WORDS.assign(cumul=WORDS["fois"].cumsum())), "running totals"),
        (PHOTOS, "'visit'.*twice"),
        (csv(pd.concat([LONG.assign(sex="all"), LONG.assign(sex="f").head(4)])), "'all'.*twice"),
        (csv(pd.concat([LONG.assign(of=""), LONG.assign(of=range(len(LONG)))])), "''.*twice"),
    ],
)
def test_other_numbers_are_refused(saved, content, message):
    with pytest.raises(ValueError, match=f"{message}.*count="):
        read(saved(content))


def test_whole_percentages_are_pointed_out(saved):
    assert "percentages" in read(saved("site,ash,elm,oak\nx,60,40,0\ny,33,33,33\n"))[1]


@pytest.mark.parametrize("name", ["present", "is_present", "Detected", "occurrenceStatus"])
@pytest.mark.parametrize(
    "pair", [("FALSE", "TRUE"), ("no", "yes"), ("N", "Y"), ("A", "P"), (0, 1), ("not seen", "seen")]
)
def test_an_absence_is_no_presence(saved, name, pair):
    seen = (MOTHS > 0).astype(int)
    records = seen.stack().map(pair.__getitem__).rename_axis(["trap", "species"]).rename(name)
    assert_same(read(saved(records.to_csv()))[0], seen)


def test_a_table_of_truths_holds_presences(saved):
    for table in MOTHS, BY_MOTH:
        assert_same(read(saved((table > 0).to_csv()))[0], (MOTHS > 0).astype(int))
    assert_same(read(saved(MOTHS.assign(burnt=[True, False, True]).to_csv()))[0])


@pytest.mark.parametrize(
    ("content", "rows", "expected"),
    [
        ("sequence_id,junction,consensus_count\na,TGT,8\nb,TGC,3\n", [[8, 3]], "too high"),
        (EXPORTS["VDJtools"][0], [[3, 1]], "too high"),
        ("nucleotide,aminoAcid,count (reads)\nTGT,C,80\nTGC,C,30\n", [[80, 30]], "too high"),
        (
            "cloneId,cellGroup,tagValueCELL,readCount\n"
            "0,contamination,A,5\n1,1,A,90\n0,contamination,C,4\n2,2,C,70\n",
            [[1, 1]],
            "'contamination'",
        ),
        (
            "cloneId,tagValueCELL1ROW,tagValueCELL2COLUMN,readCount\n0,A,C,90\n0,A,G,70\n1,C,C,9\n",
            [[2, 1]],
            "counted cells",
        ),
        (EXPORTS["Kaiju"][0] + "a.out\t5.0\t5\t10239\tViruses\n", [[7, 2]], "'Viruses'"),
        ("U\tq1\t0\nC\tq2\t817\nC\tq3\t287\nC\tq4\t817\n", [[2, 1]], "list of reads"),
        ("C\tq2\t817\t41\t817,\tWP1.1,\tMKV,\nU\tq3\t0\n", [[1]], "list of reads"),
        (CHECKLISTS, [[4, 1], [2, 0], [9, 0]], "shared"),
        (
            "Submission ID,Scientific Name,Count\nS1,Junco hyemalis,3\nS1,Aythya marila/affinis,1\n"
            "S1,Junco hyemalis hyemalis/carolinensis,1\nS1,Anas acuta x crecca,1\n",
            [[4]],
            "as their species",
        ),
        (
            "gbifID,datasetKey,eventID,species\n1,a,1,ash\n2,b,1,elm\n3,b,1,elm\n4,b,,elm\n",
            [[1, 0], [0, 2]],
            "'datasetKey', 'eventID'",
        ),
        ("# a sample\n" * 300 + EXPORTS["Kraken combined"][0], [[7, 2], [1, 2]], "Kraken"),
    ],
)
def test_a_format_is_read_as_its_tool_means_it(saved, content, rows, expected):
    table, said = read(saved(content))
    assert table.values.tolist() == rows
    assert expected in said


@pytest.mark.parametrize("export", ["MiXCR 4", "MiXCR cells", "immunoSEQ", "10x clonotypes"])
def test_cells_and_molecules_are_not_called_reads(saved, export):
    assert "too high" not in read(saved(EXPORTS[export][0]))[1]


@pytest.mark.parametrize("kind", ["Composition", "RelativeFrequency"])
def test_an_artifact_of_other_values_is_refused(saved, tmp_path, kind):
    write_hdf5(tmp_path / "table", MOTHS.values + 1, MOTHS.index, MOTHS.columns)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as artifact:
        artifact.writestr("id/metadata.yaml", f"type: FeatureTable[{kind}]")
        artifact.write(tmp_path / "table", "id/data/feature-table.biom")
    with pytest.raises(ValueError, match=rf"{kind}.*FeatureTable\[Frequency\]"):
        read(saved(packed.getvalue()))


@pytest.mark.parametrize(
    ("content", "options", "left", "whole"),
    [
        (BY_MOTH.to_csv(), {}, 0, 141),
        (KRAKEN, {}, 9, 30),
        (KRAKEN, {"select": "genus"}, 5, 30),
        (LINEAGES, {}, 4, 34),
        (CONTIGS, {}, 2, 5),
        (CHECKLISTS, {}, 5, 21),
        (PHOTOS, {"select": "visit"}, 4, 10),
        (EXPORTS["KrakenUniq"][0], {}, 0, 9),
        (EXPORTS["Centrifuge"][0] + "K-12\t83333\tleaf\t0\t95\t90\t0.0\n", {}, 93, 100),
        (EXPORTS["Kaiju"][0], {}, 91, 100),
        (EXPORTS["HTSeq"][0], {}, 187, 200),
        (EXPORTS["GBIF"][0], {}, 1, 3),
        (EXPORTS["a column of ranks"][0], {}, 8, 21),
        (EXPORTS["lineages without prefixes"][0], {}, 110, 123),
        (EXPORTS["field records of mixed ranks"][0], {"select": "species"}, 7, 9),
        (
            tabs("junction | locus | duplicate_count\nA | TRB | 5\nC | TRB | 1\nG | TRA | 4"),
            {},
            4,
            10,
        ),
    ],
)
def test_the_note_gives_the_share_left_out(saved, content, options, left, whole):
    table, said = read(saved(content), **options)
    assert np.sum(table.values) == whole - left
    assert f"left out {left} of the table's {whole} counts ({left / whole:.1%})" in said


def test_the_note_gives_the_share_of_what_was_taken_for_no_counts(saved):
    assert "a total, with 50.0% of" in read(saved(TEXT + "Total,59,10,26,4,33,9\n"))[1]
