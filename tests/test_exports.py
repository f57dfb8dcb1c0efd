"""The exports of other tools are read as their authors mean them, or refused with a remedy."""

import gzip
import re

import pandas as pd
import pytest

from .moths import MOTHS, assert_same, read


def tabs(text):
    """Bars with spaces stand for tabs, and ~ for an empty cell."""
    lines = (line.strip().replace(" | ", "\t").replace("~", "") for line in text.splitlines())
    return "\n".join(lines) + "\n"


PAIR = [[7, 2], [1, 3]]
MIXED_RANKS = """\
eventID,occurrenceID,scientificName,taxonRank,individualCount
e,1,Alba una,species,7
e,2,Alba una minor,subspecies,1
e,3,Alba duo,,2
e,4,Alba,GENUS,1
e,5,Nigra sp.,,1
e,6,Nigra sp. 2,species,3
"""
CLONES = tabs("""subject | repertoire_id | cell_id | clone_id
    p | r | c1 | 1
    p | r | c2 | 2
    p | s | c1 | 1""")
CONTIGS = """\
barcode,is_cell,contig_id,high_confidence,chain,productive,cdr3_nt,reads,raw_clonotype_id
AC-1,True,AC-1_1,True,TRA,True,TGTA,900,clonotype1
AC-1,True,AC-1_2,True,TRB,True,TGTC,800,clonotype1
AG-1,True,AG-1_1,True,TRB,True,TGTC,700,clonotype1
AG-1,True,AG-1_2,True,TRA,None,None,20,clonotype1
AT-1,True,AT-1_1,True,TRB,True,TGTG,600,clonotype2
AT-1,True,AT-1_2,True,TRA,True,TGTT,600,clonotype2
CA-1,False,CA-1_1,True,TRB,True,TGTG,30,None
CC-1,True,CC-1_1,False,TRB,True,TGGG,5,None
"""
MIXCR = tabs("""cloneId | readCount | readFraction | uniqueMoleculeCount | bestVHit | nSeqCDR3
    0 | 5200.0 | 0.8 | 7 | TRBV9*00(900) | TGTGCC
    1 | 1000.0 | 0.15 | 2 | TRBV2*00(850) | TGTGCC
    2 | 300.0 | 0.05 | 1 | TRBV2*00(800) | TGCAGT""")
KRAKEN = tabs("""10.00 | 3 | 3 | U | 0 | unclassified
    90.00 | 27 | 0 | R | 1 | root
    90.00 | 27 | 2 | D | 2 |   Bacteria
    70.00 | 21 | 4 | G | 561 |     Escherichia
    50.00 | 16 | 10 | S | 562 |       Escherichia coli
    20.00 | 6 | 6 | S1 | 83333 |         Escherichia coli K-12
    3.00 | 1 | 1 | S | 564 |       Escherichia fergusonii
    13.00 | 4 | 0 | G | 1279 |     Staphylococcus
    13.00 | 4 | 4 | S | 1280 |       Staphylococcus aureus""")
LINEAGES = tabs("""k__Bacteria | 25 | 9
    k__Bacteria|g__Alba | 21 | 2
    k__Bacteria|g__Alba|s__Alba_una | 16 | 0
    k__Bacteria|g__Alba|s__Alba_una|t__SGB1 | 16 | 0
    k__Bacteria|g__Alba|s__Alba_duo | 1 | 2
    k__Bacteria|g__Nigra | 4 | 7
    k__Bacteria|g__Nigra|s__Nigra_una | 4 | 7""")
TWO = [[16, 1, 4], [0, 2, 7]]
EVENTS = tabs("""eventID | scientificName | occurrenceStatus | individualCount | decimalLatitude
    e1 | Pica pica | present | 4 | 52
    e1 | Sitta europaea | present | ~ | 52
    e2 | Pica pica | ABSENT | ~ | 53
    e3 | Sitta europaea | present | 2 | 54""")
QUANTITIES = tabs("""eventID | scientificName | organismQuantity | organismQuantityType
    e1 | Poa annua | 30 | individuals
    e1 | Bellis perennis | 5 | individuals""")
BIRDS = """Submission ID,Common Name,Scientific Name,Taxonomic Order,Count,Location
S1,Magpie,Pica pica,20911,X,Pond
S1,Nuthatch,Sitta europaea,26011,2,Pond
S2,Magpie,Pica pica,20911,5,Pond
S2,Nuthatch,Sitta europaea,26011,1,Pond
"""


def with_minimizers(report):
    rows = (line.split("\t") for line in report.splitlines())
    return "".join("\t".join([*row[:3], "900", "410", *row[3:]]) + "\n" for row in rows)


# A file's content, its counts, and a part of what must be said about it.
EXPORTS = {
    "10x contigs": (CONTIGS, [[2, 1]], "counted cells"),
    "10x contigs without clonotypes": (
        CONTIGS.replace("raw_clonotype_id", "other"),
        [[2, 1]],
        "locus 'TRB'",
    ),
    "10x clonotypes": (
        "clonotype_id,frequency,proportion,cdr3s_aa\nc1,3,0.75,TRA:CAV;TRB:CAS\nc2,1,0.25,TRB:CSA\n",
        [[3, 1]],
        "'frequency'",
    ),
    "MiXCR 4": (MIXCR, [[7, 2, 1]], "'uniqueMoleculeCount'"),
    "MiXCR 4.0": (MIXCR.replace("uniqueMolecule", "uniqueUMI"), [[7, 2, 1]], "'uniqueUMICount'"),
    "MiXCR 3": (
        tabs("Clone ID | Clone count | N. Seq. CDR3\n0 | 40 | TGT\n1 | 9 | TGC"),
        [[40, 9]],
        "coverage will be too high",
    ),
    "MiXCR cells": (
        tabs("""cloneId | tagValueCELL | readCount | topChains | nSeqCDR3
            0 | AA | 90 | TRA | TGTA
            1 | AA | 80 | TRB | TGTC
            0 | CC | 70 | TRA | TGTA
            1 | CC | 60 | TRB | TGTC
            2 | GG | 50 | TRB | TGTG"""),
        [[2, 1]],
        "counted cells",
    ),
    "AIRR without a locus": (
        tabs("""cell_id | v_call | j_call | junction
            a | TRAV1*01 | ~ | TGTA
            a | TRBV2*01 | ~ | TGTC
            b | TRAV1*01 | ~ | TGTA
            b | TRBV2*01 | ~ | TGTC
            c | TRAV4*01 | ~ | TGTT
            c | TRBV9*01 | ~ | TGTG"""),
        [[2, 1]],
        "locus 'TRB'",
    ),
    "AIRR with reads and molecules": (
        tabs("clone_id | duplicate_count | umi_count\n1 | 900 | 3\n2 | 400 | 1"),
        [[3, 1]],
        "'umi_count'",
    ),
    "immunoSEQ": (
        tabs("rearrangement | amino_acid | reads | templates\nTGT | C | 90 | 3\nTGC | na | 40 | 1"),
        [[3, 1]],
        "'templates'",
    ),
    "VDJtools": (
        tabs("""count | freq | cdr3nt | v | j | VEnd | JStart | DEnd | DStart
            3 | 0.75 | TGT | TRBV1 | TRBJ1 | 9 | 20 | 14 | 11
            1 | 0.25 | TGT | TRBV2 | TRBJ1 | 8 | 21 | -1 | -1"""),
        [[3, 1]],
        "'count'",
    ),
    "Kraken": (KRAKEN, [[16, 1, 4]], "only the rank 'species'"),
    "Kraken with minimizers": (with_minimizers(KRAKEN), [[16, 1, 4]], "unclassified"),
    "Kraken as pandas saves it": (
        re.sub(r"\t(\d+)(?=\t)", r"\t\1.0", KRAKEN).replace("\t", ","),
        [[16, 1, 4]],
        "Kraken",
    ),
    "records with numbered taxa": (
        "site,taxid,stems\nx,562,7\nx,1280,2\ny,562,1\n",
        [[7, 2], [1, 0]],
        "",
    ),
    "absences in records": (
        "site,species,status\nx,ash,present\nx,elm,absent\ny,ash,absent\n",
        [[1, 0], [0, 0]],
        "absence",
    ),
    "a footnote": (EVENTS + "Downloaded in May\n", [[4, 1], [0, 0], [0, 2]], "remarks"),
    "a label of two lines": ('plot,species,n\na,"red\noak",7\na,elm,2\n', [[7, 2]], ""),
    "Kraken under a header": ("pct\tall\town\tlevel\tid\twhat\n" + KRAKEN, [[16, 1, 4]], "Kraken"),
    "Kraken down to genera": (
        "".join(line for line in KRAKEN.splitlines(True) if "\tS" not in line),
        [[21, 4]],
        "rank 'genus'",
    ),
    "Kraken's reads": (
        tabs(
            "C | a | 562 | 90|90 | 562:9\nU | b | 0 | 90|90 | 0:9\nC | c | 562 | 80|90 | 0:2 562:7"
        ),
        [[2]],
        "status is 'U'",
    ),
    "lineages beside samples named like taxa": ("ID\tSP1\tSP2\n" + LINEAGES, TWO, "Transposed"),
    "words with ranks and no header": ("1\tthe\t9\n2\tof\t5\n3\tmill\t1\n", [[9, 5, 1]], "'1'"),
    "KrakenUniq": (
        tabs("""# KrakenUniq
            % | reads | taxReads | kmers | dup | cov | taxID | rank | taxName
            100 | 9 | 0 | 700 | 1.3 | NA | 1 | no rank | root
            77.8 | 7 | 7 | 500 | 1.2 | 0.1 | 562 | species | Escherichia coli
            22.2 | 2 | 2 | 200 | 1.1 | 0.1 | 1280 | species | Staphylococcus aureus"""),
        [[7, 2]],
        "KrakenUniq",
    ),
    "Kraken combined": (
        tabs("""#Number of Samples: 2
            #a | a.kreport
            #perc | tot_all | tot_lvl | a_all | a_lvl | b_all | b_lvl | lvl_type | taxid | name
            100.0 | 12 | 0 | 9 | 0 | 3 | 0 | R | 1 | root
            66.7 | 8 | 5 | 7 | 4 | 1 | 1 | S | 562 | Escherichia coli
            33.3 | 4 | 4 | 2 | 2 | 2 | 2 | S | 1280 | Staphylococcus aureus"""),
        [[7, 2], [1, 2]],
        "rank 'species'",
    ),
    "Bracken": (
        tabs("""name | taxonomy_id | taxonomy_lvl | added_reads | new_est_reads
            Escherichia coli | 562 | S | 2 | 7
            Staphylococcus aureus | 1280 | S | 0 | 2"""),
        [[7, 2]],
        "'new_est_reads'",
    ),
    "Bracken combined": (
        tabs("""name | taxonomy_id | taxonomy_lvl | a_num | a_frac | b_num | b_frac
            Escherichia coli | 562 | S | 7 | 0.778 | 3 | 1
            Staphylococcus aureus | 1280 | S | 2 | 0.222 | 0 | 0"""),
        [[7, 2], [3, 0]],
        "ignored 'a_frac', 'b_frac'",
    ),
    "lineages": (LINEAGES, TWO, "only the rank 'species'"),
    "lineages with semicolons": ("taxon\tSP1\tSP2\n" + LINEAGES.replace("|", "; "), TWO, "rank"),
    "lineages without prefixes": (
        "#Classification\ta\tb\nA\t9\t4\nA;B\t7\t1\nA;C\t2\t3\nunclassified\t50\t60\n",
        [[7, 2], [1, 3]],
        "rank '2'",
    ),
    "lineages across": (
        "site,d__A,d__A|g__B,d__A|g__B|s__C,d__A|g__B|s__D\nx,9,9,7,2\ny,5,4,1,3\n",
        [[7, 2], [1, 3]],
        "rank 'species'",
    ),
    "last names of lineages": (
        "taxon,a,b\nk__A,9,5\ng__B,9,4\ns__B_una,7,1\ns__B_duo,2,3\n",
        [[7, 2], [1, 3]],
        "rank 'species'",
    ),
    "lineages that hold only their own reads": (
        "taxon,a,b\nd__A;g__B,1,0\nd__A;g__B;s__C,7,1\nd__A;g__B;s__D,2,3\n",
        [[7, 2], [1, 3]],
        "Left out what no taxon of rank 'species' holds",
    ),
    "MetaPhlAn with reads": (
        tabs("""#mpa_vJan21
            #clade_name | taxid | relative_abundance | estimated_number_of_reads_from_the_clade
            UNCLASSIFIED | -1 | 10.0 | 100
            k__A | 2 | 90.0 | 900
            k__A|s__B | 2|7 | 70.0 | 700
            k__A|s__C | 2|8 | 20.0 | 200"""),
        [[700, 200]],
        "marker genes",
    ),
    "Centrifuge": (
        tabs("""name | taxID | taxRank | genomeSize | numReads | numUniqueReads | abundance
            Escherichia | 561 | genus | 0 | 4 | 3 | 0.0
            Escherichia coli | 562 | species | 4600000 | 9 | 7 | 1.0"""),
        [[7]],
        "'numUniqueReads'",
    ),
    "Kaiju": (
        tabs("""file | percent | reads | taxon_id | taxon_name
            a.out | 7.0 | 7 | 562 | Escherichia coli
            a.out | 2.0 | 2 | 1280 | Staphylococcus aureus
            a.out | 91.0 | 91 | NA | unclassified"""),
        [[7, 2]],
        "no taxon_id",
    ),
    "mothur's summary": (
        tabs("""taxlevel | rankID | taxon | daughterlevels | total | a | b
            0 | 0 | Root | 2 | 13 | 9 | 4
            1 | 0.1 | Alba | 0 | 8 | 7 | 1
            1 | 0.2 | Nigra | 0 | 5 | 2 | 3"""),
        [[7, 2], [1, 3]],
        "rank '1'",
    ),
    "numbered taxa": (
        "taxonomy_id,a,b\n0,90,80\n562,7,1\n1280,2,3\n",
        [[7, 2], [1, 3]],
        "taxonomy_id is '0'",
    ),
    "numbered taxa as records": (
        "taxonomy_id,count,sample\n562,7,a\n1280,2,a\n562,1,b\n",
        [[7, 2], [1, 0]],
        "each 'sample'",
    ),
    "a column of ranks": (
        "taxon,rank,a,b\nA,domain,12,9\nB,genus,10,4\nC,species,7,1\nD,species,2,3\n",
        [[7, 2], [1, 3]],
        "rank 'species'",
    ),
    "field records of mixed ranks": (
        "site,taxon,rank,count\nx,Baetis,genus,7\nx,Perla bipunctata,species,2\n",
        [[2]],
        "of rank 'genus'",
    ),
    "lineages that end in empty ranks": (
        "taxon,a,b\nd__A;g__B;__,1,0\nd__A;g__B;s__C,7,1\nd__A;g__E;s__,4,4\nd__A;g__B;s__D,2,3\n",
        [[7, 2], [1, 3]],
        "rank 'species'",
    ),
    "lumps of a genus": ("taxon,a,b\nAlba_unclassified,4,4\nUna,7,1\nDuo,2,3\n", PAIR, "lump"),
    "Darwin Core of mixed ranks": (MIXED_RANKS, [[8, 2, 3]], "of rank 'GENUS'"),
    "Kraken's reads of any rank": (
        "".join(
            f"C\tr{k}\t{taxon}\t150\t9:116\n"
            for k, taxon in enumerate(["Alba una (taxid 9)", "root (taxid 1)", "Alba (taxid 8)"])
        ),
        [[1]],
        "any rank",
    ),
    "two analyses of a repertoire": (
        tabs("""sequence_id | repertoire_id | data_processing_id | junction | duplicate_count
            a | R | one | TGT | 5
            b | R | two | TGT | 4"""),
        [[5], [4]],
        "data_processing_id",
    ),
    "clones that are numbered in each repertoire": (CLONES, [[1, 1, 0], [0, 0, 1]], ""),
    "a site called Total": ("site,a,b\nx,7,2\nTotal,1,3\n", PAIR, "no sum of the others"),
    "records of a site called Sum": (
        "site,species,count\nx,ash,7\nx,elm,2\nSum,ash,1\nSum,elm,3\n",
        PAIR,
        "no sum of the others",
    ),
    "a remark beside the first row": ("site,a,b,\nx,7,2,check\ny,1,3,\n", PAIR, ""),
    "a total of words": ("word,n\nthe,9\nof,5\nall,2\nand,2\nTotal,18\n", [[9, 5, 2, 2]], "total"),
    "records with one stale total": (
        "site,species,count\nx,ash,7\nx,elm,2\nx,Total,9\ny,ash,1\ny,elm,3\ny,Total,5\n"
        "z,ash,1\nz,Total,1\n",
        [*PAIR, [1, 0]],
        "Dropped the totals",
    ),
    "subtotals": (
        "site,a,b\nx,7,2\ny,1,3\nNorth total,8,5\nz,1,1\nSouth total,1,1\nAll,9,6\n",
        [*PAIR, [1, 1]],
        "'North total', 'South total', 'All'",
    ),
    "Darwin Core": (EVENTS, [[4, 1], [0, 0], [0, 2]], "1 record(s) of an absence"),
    "Darwin Core with prefixes": (
        "dwc:" + EVENTS.replace("\t", "\tdwc:", 4),
        [[4, 1], [0, 0], [0, 2]],
        "absence",
    ),
    "Darwin Core quantities": (QUANTITIES, [[30, 5]], "'organismQuantity'"),
    "GBIF": (
        tabs("""gbifID | species | scientificName | occurrenceStatus | taxonKey
            1 | Pica pica | Pica pica (L.) | PRESENT | 55
            2 | Pica pica | Pica pica pica | PRESENT | 56
            3 | ~ | Corvidae | PRESENT | 9"""),
        [[2]],
        "no species",
    ),
    "HTSeq": (
        tabs("ACT1 | 7 | 1\nTUB2 | 2 | 3\n__no_feature | 90 | 80\n__ambiguous | 9 | 8"),
        [[7, 2], [1, 3]],
        "'__no_feature', '__ambiguous', taken for leftover reads",
    ),
    "STAR": (
        tabs("N_unmapped | 9 | 9 | 9\nN_noFeature | 5 | 8 | 6\nACT1 | 7 | 0 | 7\nTUB2 | 2 | 1 | 1"),
        [[7, 2]],
        "stranded_second",
    ),
    "featureCounts": (
        tabs("""# Program:featureCounts v2.0.1; Command:"featureCounts" "-a" "genes.gtf"
            Geneid | Chr | Start | End | Strand | Length | SP1 | SP2
            MAX | 1;1 | 10;90 | 50;120 | +;+ | 72 | 7 | 1
            AGE | 2 | 300 | 380 | - | 81 | 2 | 3"""),
        [[7, 2], [1, 3]],
        "'Length'",
    ),
    "regions": ("chr,start,end,a,b\n1,10,50,7,1\n1,60,90,2,3\n", [[7, 2], [1, 3]], "regions"),
    "QIIME with samples named like taxa": (
        tabs("#OTU ID | SP1 | Mouse_cecum\n4479 | 7 | 1\n188 | 2 | 3\nUnassigned;__ | 50 | 9"),
        [[7, 2], [1, 3]],
        "'Unassigned;__'",
    ),
    "QIIME's bar plot": (
        "index,d__A;p__B,d__A;p__C,day,cage,mass\nx,7,2,0,3,\ny,1,3,84,7,20.5\n",
        [[7, 2], [1, 3]],
        "'day', 'cage'",
    ),
    "mothur with samples named like taxa": (
        tabs("Representative_Sequence | total | SP1 | SP2\nr1 | 8 | 7 | 1\nr2 | 5 | 2 | 3"),
        [[7, 2], [1, 3]],
        "'total'",
    ),
    "mothur with one group": (
        tabs("Representative_Sequence | total | gut\nr1 | 7 | 7\nr2 | 2 | 2"),
        [[7, 2]],
        "'total'",
    ),
    "mothur with no group": ("Representative_Sequence\ttotal\nr1\t7\nr2\t2\n", [[7, 2]], "mothur"),
    "coordinates": (
        "plot,x,y,ash,elm\na,20,40,7,2\nb,60,40,1,3\n",
        [[7, 2], [1, 3]],
        "'x', 'y'",
    ),
    "a lump": ("plot,ash,Other\na,7,2\nb,1,3\n", [[7], [1]], "'Other', taken for"),
    "words with ranks": (
        "rank,word,one,two\n1,the,9,8\n2,of,7,1\n3,and,2,3\n4,unclassified,1,0\n",
        [[9, 7, 2, 1], [8, 1, 3, 0]],
        "'rank'",
    ),
    "words with quotes": ('word\tn\n"Ah\t9\nof\t5\n"\t4\nno"\t2\n"so"\t1\n', [[9, 5, 4, 2, 1]], ""),
    "words with quotes last": ('n\tword\n9\t"Ah\n5\tof\n2\t"Oh\n', [[9, 5, 2]], ""),
    "words with quotes and blanks": ('   9 "Ah\n   5 of\n   2 "Oh\n   1 so\n', [[9, 5, 2, 1]], ""),
    "a remark of two lines": (
        'plot\tash\telm\tnotes\na\t7\t2\t"wet,\nand cold"\nb\t1\t3\tdry\n',
        [[7, 2], [1, 3]],
        "'notes'",
    ),
    "one species": ("quadrat,ash\nq1,2\nq2,0\nq3,1\n", [[2], [0], [1]], ""),
    **{
        f"an empty plot as {row!r}": (
            f"plot,species,count\np1,ash,3\n{row}\np3,ash,1\np3,elm,2\n",
            [[3, 0], [0, 0], [1, 2]],
            "nothing was found",
        )
        for row in ("p2,,0", "p2,,", "p2", "p2,NA,NA", "p2,NA,0", "p2,none,0")
    },
    "an empty plot among individuals": (
        "plot,species\np1,ash\np1,ash\np2,NA\np3,elm\n",
        [[2, 0], [0, 0], [0, 1]],
        "nothing was found",
    ),
    "an empty row": ("plot,ash,elm\np1,,\np2,3,\np3,1,2\n", [[0, 0], [3, 0], [1, 2]], "Kept"),
    "an empty column": ("species,p1,p2,p3\nash,3,,1\nelm,,,2\n", [[3, 0], [0, 0], [1, 2]], "Kept"),
}
SAVED = {
    "plain": str.encode,
    "on Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "packed": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("save", SAVED)
@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_gives_its_counts(saved, export, save):
    content, rows, expected = EXPORTS[export]
    table, said = read(saved(SAVED[save](content)))
    assert table.values.tolist() == rows
    assert expected in said


def test_categories_and_samples_get_their_names(saved):
    assert list(read(saved(KRAKEN))[0])[:2] == ["Escherichia coli", "Escherichia fergusonii"]
    assert list(read(saved(MIXCR))[0]) == ["TGTGCC (0)", "TGTGCC (1)", "TGCAGT"]
    assert list(read(saved(EXPORTS["Bracken combined"][0]))[0].index) == ["a", "b"]
    sites = EXPORTS["Bracken combined"][0].replace("\ta_", "\tsite_")
    assert list(read(saved(sites))[0].index) == ["site", "b"]
    assert list(read(saved(EXPORTS["words with quotes"][0]))[0]) == ['"Ah', "of", '"', 'no"', "so"]


@pytest.mark.parametrize(
    ("export", "options", "rows"),
    [
        ("Kraken", {"select": "genus"}, [[21, 4]]),
        ("Kraken", {"select": "G"}, [[21, 4]]),
        ("Kraken", {"select": "all", "count": "3"}, [[0, 2, 4, 10, 6, 1, 0, 4]]),
        ("Kraken", {"drop": "Escherichia coli"}, [[1, 4]]),
        ("lineages", {"select": "genus"}, [[21, 4], [2, 7]]),
        ("field records of mixed ranks", {"select": "all"}, [[7, 2]]),
        ("MiXCR 4", {"count": "readCount"}, [[5200, 1000, 300]]),
        ("10x contigs", {"category": "cdr3_nt", "select": "TRA"}, [[1, 1]]),
        ("STAR", {"count": "stranded_second"}, [[7, 1]]),
        ("HTSeq", {"keep": "__ambiguous"}, [[7, 2, 9], [1, 3, 8]]),
        ("a lump", {"keep": "Other"}, PAIR),
        (
            "Darwin Core of mixed ranks",
            {"layout": "records", "count": "individualCount"},
            [[8, 2, 3]],
        ),
        ("Darwin Core of mixed ranks", {"category": "scientificName"}, [[8, 2, 3]]),
        ("two analyses of a repertoire", {"sample": "repertoire_id"}, [[5], [4]]),
        ("clones that are numbered in each repertoire", {"sample": "subject"}, [[1, 1, 1]]),
        ("Darwin Core", {"drop": "eventID"}, [[4, 3]]),
        ("Bracken combined", {"count": "b_num"}, [[3, 0]]),
        ("mothur with one group", {"keep": "total"}, [[7, 2], [7, 2]]),
    ],
)
def test_arguments_overrule_a_format(saved, export, options, rows):
    assert read(saved(EXPORTS[export][0]), **options)[0].values.tolist() == rows


@pytest.mark.parametrize(
    ("content", "message", "options", "rows"),
    [
        (BIRDS, 'present, but not counted.*drop="Count"', {"drop": "Count"}, [[1, 1], [1, 1]]),
        ("chr1,100,200,5\nchr1,300,400,1\n", 'coordinates.*count="4"', {"count": "4"}, [[5, 1]]),
        ("chr1,9000,7,0\nchr2,8000,2,1\n*,0,0,50\n", "idxstats", {"count": "3"}, [[7, 2]]),
        (BIRDS, "remove that sample", {"drop": "S1"}, [[5, 1]]),
        (
            QUANTITIES.replace("individuals", "% cover"),
            'no count of individuals.*drop="organismQuantity"',
            {"drop": "organismQuantity"},
            [[1, 1]],
        ),
        (
            "taxon,a,a %,b,b %\nash,7,77.8,1,33.3\nelm,2,22.2,2,66.7\n",
            "'a %', 'b %'.*drop=",
            {"drop": ["a %", "b %"]},
            [[7, 2], [1, 2]],
        ),
        (
            "clade_name\ta\nk__A\t100\nk__A|s__B\t60\nk__A|s__C\t40\n",
            'relative abundances.*select="species"',
            {"select": "species"},
            [[60, 40]],
        ),
    ],
)
def test_the_advice_in_a_refusal_leads_to_the_answer(saved, content, message, options, rows):
    with pytest.raises(ValueError, match=message):
        read(saved(content))
    assert read(saved(content), **options)[0].values.tolist() == rows


@pytest.mark.parametrize(
    "unit", ["cells L-1", "ind. m-2", "individualsPerSquareMeter", "g", "CPUE"]
)
def test_a_quantity_in_another_unit_is_no_count(saved, unit):
    with pytest.raises(ValueError, match="no count of individuals"):
        read(saved(QUANTITIES.replace("individuals", unit)))


@pytest.mark.parametrize("name", ["Abundance (ind/m2)", "count [cells L-1]", "count/mL"])
def test_a_heading_with_a_unit_is_no_count(saved, name):
    with pytest.raises(ValueError, match="shares"):
        read(saved(f"site,species,{name}\nx,ash,70\nx,elm,20\ny,ash,10\ny,elm,30\n"))


def test_an_empty_row_beside_zeros_can_be_kept(saved):
    path = saved("plot,ash,elm\np1,3,0\np2,,\np3,1,2\n")
    assert 'keep="NAME" and empty_as_zero=True' in read(path)[1]
    assert read(path, keep="p2", empty_as_zero=True)[0].sum(axis=1).tolist() == [3, 0, 3]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("#clade_name\tNCBI_tax_id\trelative_abundance\nk__A\t2\t100.0\n", {}, "rel_ab_w_read"),
        ("clade_name\ta\nk__A\t100.0\nk__A|s__B\t60.25\nk__A|s__C\t39.75\n", {}, "percent"),
        ("clonotype_id,consensus_id,reads,umis\nc1,c1_1,900,8\n", {}, "clonotypes.csv"),
        ("Name,Length,EffectiveLength,TPM,NumReads\nt1,900,700.5,9.5,12.25\n", {}, "no count"),
        ('word,n\n"Ah,9\nof,5\n"Oh,2\nso,1\n', {}, "quotation mark near line 2"),
        ("plot,species,count\np1,ash,3\np1,,2\n", {}, "line 3.*is empty"),
        ("plot,species,count\np1,ash,about 3\np2,ash,1\np2,elm,2\np3,elm,2\n", {}, "'about 3'"),
        ("ACT1,NA,1\nTUB2,2,3\nCDC3,4,5\n", {}, "'NA' at line 1"),
        ("site,a,b,,\nx,7,2,sum:,13\ny,1,3,,\nz,2,2,,\n", {}, "Line 2.*stray cell"),
        (",site,a,b\n,x,7,2\n5,y,1,3\n,z,2,2\n", {}, "stray cell '5' at line 3"),
        ("site,a,b\nx,7,\ny,1,3\n,,\n,,17\n", {}, "stray cell '17' at line 5"),
        (KRAKEN, {"select": "tribe"}, "no table 'tribe'.* of 'root'"),
        (KRAKEN, {"count": "reads"}, "no column 'reads'"),
    ],
)
def test_what_holds_no_counts_is_refused(saved, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(saved(content), **options)


def test_a_column_that_a_format_has_does_not_make_the_format(saved):
    hosts = MOTHS.assign(taxid=9606)
    assert_same(read(saved(hosts.to_csv()))[0])
    words = pd.DataFrame({"word": ["the", "of", "taxid", "classification"], "n": [9, 5, 2, 1]})
    assert read(saved(words.to_csv(index=False)))[0].values.tolist() == [[9, 5, 2, 1]]


def test_columns_keep_their_numbers_where_a_layout_overrules_the_format(saved):
    table = read(saved(KRAKEN), layout="samples-in-columns", category="6", drop=["1", "3", "5"])[0]
    assert table.values.tolist() == [[16, 1, 4]]
