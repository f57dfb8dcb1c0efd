"""The formats that tools export: how each is told, and what its columns mean.

Columns are named by their keys (see `words.keys`). "a|b" is the first of two that is filled in, and
"a+b" is both together, or b alone if there is no a. "a.*" is every column that starts with a.
The first format that fits is taken.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from . import numbers, words


@dataclass(frozen=True)
class Format:
    """One kind of file. Its rows are records, unless it has `columns` and no column of `count`."""

    name: str
    marks: str = ""  # the columns that its header must have
    corner: str = ""  # a pattern for the first cell of its header
    row: str = ""  # a pattern for its first line, with tabs and 0 for a number, if it has no header
    vague: bool = False  # whether a line of another table may fit that pattern by chance
    names: str = ""  # what its columns are called then

    sample: str = ""
    run: str = ""  # a column that tells apart several analyses of one sample
    category: str = ""
    label: str = ""  # a better name for a category than its number
    count: str = ""  # cells come before molecules, and those before reads
    individual: str = ""  # rows that agree here are one individual, as the chains of a cell are
    shared: str = ""  # samples that agree here are copies of one
    stem: str = ""  # a pattern for the part of a category's name that tells it from the others
    amplified: bool = False  # whether the counts may be reads, of which a molecule gives many
    columns: str = ""  # a pattern for the names of the columns of counts, whose group labels them
    in_rows: bool = False  # whether those columns are categories, and not samples
    about: str = ""  # columns that look like counts, and are none
    width: str = ""  # a column that states how many columns of counts there are

    skip: tuple[tuple[str, str], ...] = ()  # a column, and a pattern for the rows to leave out
    once: bool = False  # whether a row without a count is one individual
    quantity: str = ""  # a column that stands in for the count
    unit: str = ""  # the column that says what that quantity is in
    table: str = ""  # a column that parts the rows into several tables
    rank: str = ""  # a column of taxonomic ranks, of which one is read
    own: bool = False  # whether a clade's count leaves out the taxa beneath it
    locus: str = ""  # columns that show the locus of a receptor's chain, of which one is read

    remark: str = ""
    uncounted: str = ""  # the refusal if there is no column of counts


ANY = "(.+)"
_FALSE = "f|false|0|no"
_PREFIX = re.compile(r"^(dwc:|https?://\S+/)")
_TAXID = "taxonomyid|taxid|ncbitaxid|ncbitaxonid"
_RANK = "rank|taxrank|taxonomylvl|taxonomyrank|taxonrank|lvltype"
_NO_TAXON = ((_TAXID, "(0|-1)([.,]0*)?"),)
_BINOMIAL = r"[A-Z][a-z]+ [a-z]{3,}(?= )"
# A genus with "sp.", one of two species, or a hybrid. "Carex sp. 2" is a species without a name.
_LUMPS = "scientificname|commonname", r".* spp?\.( \(.*)?|([\w-]+ )?[\w-]+(/| x ).*"
_CHR = "chr+chrom+chromosome+seqnames"  # whichever the file has
_SAMPLE = "sampleid|sample|samplename"
_COUNT = "count|counts|abundance|reads|readcount|numreads"

_KRAKEN = Format(
    "a Kraken report",
    row=r"(0\t){3}([URDKPCOFGS]\d*|-)\t0(\t[^\t]+)?",
    names="percent clade_reads taxon_reads rank taxid name",
    category="taxid",
    label="name",
    count="cladereads",
    rank="rank",
    skip=(("name|taxname", "unclassified"), *_NO_TAXON),
)
_DARWIN_CORE = Format(
    "Darwin Core occurrences",
    marks="scientificname|taxonid|species|vernacularname "
    "occurrencestatus|occurrenceid|basisofrecord|organismquantitytype",
    sample="datasetkey+datasetid+eventid",
    category="scientificname|genus+species|species|taxonid|vernacularname",
    count=f"individualcount|{_COUNT}|individuals|quantity|number|n",
    quantity="organismquantity",
    unit="organismquantitytype",
    rank="taxonrank",
    stem=_BINOMIAL,
    skip=(_LUMPS,),
    once=True,
)

FORMATS = (
    # Immune receptors
    Format(
        "10x contig annotations",
        marks="barcode contigid|iscell|rawclonotypeid rawclonotypeid|cdr3nt|cdr3",
        sample=f"{_SAMPLE}|origin|donor",
        category="rawclonotypeid|vgene+jgene+cdr3nt|vgene+jgene+cdr3",
        individual="barcode",
        skip=(
            ("iscell", _FALSE),
            ("highconfidence", _FALSE),
            ("productive", f"{_FALSE}|none"),
        ),
        locus="chain|jgene|vgene",
    ),
    Format(
        "10x clonotypes",
        marks="clonotypeid cdr3saa|cdr3snt|consensusid",
        sample=_SAMPLE,
        category="clonotypeid",
        count="frequency",
        uncounted="It does not say how many cells have each clonotype. Read clonotypes.csv or "
        "filtered_contig_annotations.csv, which has their barcodes.",
    ),
    Format(
        "an AIRR table",
        marks="sequenceid|repertoireid|vcall|jcall|duplicatecount|umicount "
        "cloneid|junction|junctionaa",
        sample="repertoireid|sampleid|sampleprocessingid",
        run="dataprocessingid",
        category="cloneid|vcall+jcall+junction|vcall+jcall+junctionaa",
        count="umicount|duplicatecount|consensuscount",
        amplified=True,
        individual="cellid",
        skip=(("iscell", _FALSE),),
        once=True,
        locus="locus|jcall|vcall",
    ),
    Format(
        "MiXCR clones",
        marks="clonecount|readcount|uniquemoleculecount|uniqueumicount|uniquecellcount "
        "cloneid|nseqcdr3|aaseqcdr3|targetsequences",
        sample=f"{_SAMPLE}|tagvaluesample.*",
        category="cloneid|bestvgene+bestjgene+nseqcdr3|targetsequences|aaseqcdr3",
        label="nseqcdr3|targetsequences|aaseqcdr3",
        count="uniquecellcount|uniquetagcountcell|cellcount|uniquemoleculecount|uniqueumicount|"
        "uniquetagcountmolecule|uniquetagcountumi|umicount|clonecount|readcount",
        individual="cellid|tagvaluecell.*",
        amplified=True,
        skip=(("cellgroup", "contamination"),),
        locus="topchains|alljhitswithscore|bestjhit|bestjgene|allvhitswithscore|bestvhit|bestvgene",
    ),
    Format(
        "an immunoSEQ export",
        marks="rearrangement|nucleotide aminoacid templates|estimatednumbergenomes|count|reads",
        sample=_SAMPLE,
        category="rearrangement|nucleotide",
        count="templates|estimatednumbergenomes|count|seqreads|reads",
        amplified=True,
    ),
    Format(
        "VDJtools or TRUST4 clones",
        marks="count freq|frequency cdr3nt v j",
        sample=_SAMPLE,
        category="v+j+cdr3nt",
        count="count",
        amplified=True,
        locus="j|v",
    ),
    # Taxonomic profiles
    _KRAKEN,
    replace(
        _KRAKEN,
        row=_KRAKEN.row.replace("{3}", "{5}"),
        names="percent clade_reads taxon_reads minimizers distinct_minimizers rank taxid name",
    ),
    replace(
        _KRAKEN,
        name="a KrakenUniq report",
        marks="reads taxreads taxid rank taxname",
        row="",
        label="taxname",
        count="reads",
    ),
    replace(
        _KRAKEN,
        name="combined Kraken reports",
        marks=f"totall totlvl {_RANK} taxid name",
        row="",
        columns="(.+)[ ._]all",
        about="totall",
        rank=_RANK,
    ),
    Format(
        "Kraken's or Kaiju's list of reads",
        row=r"U\t[^\t]+\t0.*|[CU]\t[^\t]+\t[^\t]+\t(0|\d+\|\d+)\t\w+:\d.*"
        r"|C\t[^\t]*\d[^\t]*\t0(\t.*[A-Za-z].*)?",
        vague=True,
        names="status read taxid",
        category="taxid",
        # The root, the domains, and any name that is no binomial.
        skip=(
            ("status", "U"),
            ("taxid", r"1|2|131567|2157|2759|10239|((?-i:[a-z]).*|\S+|.* (group|complex)) \(.*"),
        ),
        remark="A read may be given to a clade of any rank, which the list does not show, so some "
        "categories may be no species. Read the report that was made from it.",
    ),
    Format(
        "Bracken's estimates",
        marks=f"{_TAXID} taxonomylvl",
        sample=_SAMPLE,
        category=_TAXID,
        label="name",
        count="newestreads",
        columns="(.+)[ ._]num|(?!.*[ ._]frac$)(.+)",
        rank=_RANK,
        skip=_NO_TAXON,
    ),
    Format(
        "a MetaPhlAn profile",
        marks="cladename relativeabundance",
        sample=_SAMPLE,
        category="cladename",
        count="estimatednumberofreadsfromtheclade",
        remark="These reads are scaled up from marker genes, so the unseen will be too low.",
        uncounted="It holds relative abundances, and at most numbers of bases, but no counts of "
        "reads. For short reads, run MetaPhlAn with -t rel_ab_w_read_stats; or else use a profiler "
        "that counts reads.",
    ),
    Format(
        "a table of clades",
        corner=r"#?\s*(clade_name|classification)",
        marks="cladename|classification",
        sample=_SAMPLE,
        category="cladename|classification",
        count=_COUNT,
        columns=ANY,
    ),
    Format(
        "a Centrifuge report",
        marks="taxid taxrank numuniquereads",
        category="taxid",
        label="name",
        count="numuniquereads",
        rank="taxrank",
        own=True,
        remark="A species' count leaves out its strains; centrifuge-kreport adds them to it.",
    ),
    Format(
        "a Kaiju table",
        marks="file percent reads taxonid taxonname",
        sample="file",
        category="taxonid",
        label="taxonname",
        count="reads",
        skip=(("taxonid", "0"), ("taxonname", "Viruses;?")),
    ),
    Format(
        "a mothur taxonomy summary",
        marks="taxlevel rankid taxon daughterlevels",
        category="rankid",
        label="taxon",
        columns=ANY,
        about="daughterlevels",
        rank="taxlevel",
    ),
    # Amplicons
    Format(
        "a QIIME table",
        corner=r"(#|X\.)\s*(otu|feature|asv|zotu)[ ._-]?id",
        category="otuid|featureid|asvid|zotuid|xotuid|xfeatureid|xasvid|xzotuid",
        columns=ANY,
    ),
    Format(
        "a mothur count table",
        marks="representativesequence total",
        category="representativesequence",
        columns=ANY,
    ),
    Format(
        "a mothur shared file",
        marks="label group numotus|numasvs|numphylos|numtaxa",
        row=r"[^\t]+\t(?!0\t)[^\t]+(\t0){3,}",
        vague=True,
        names="label Group numOtus",
        sample="group",
        columns=ANY,
        in_rows=True,
        width="numotus|numasvs|numphylos|numtaxa",
        table="label",
    ),
    # Genes
    Format(
        "STAR's gene counts",
        marks="geneid unstranded strandedfirst",
        row=r"N_(unmapped|multimapping|noFeature)(\t0){3}",
        names="gene_id unstranded stranded_first stranded_second",
        category="geneid",
        count="unstranded",
        remark='For a stranded library, pass count="stranded_first" or count="stranded_second".',
    ),
    Format(
        "a quantification of transcripts",
        marks="effectivelength|efflength tpm numreads|estcounts|expectedcount",
        category="name|targetid|transcriptid|geneid",
        count="numreads|estcounts|expectedcount",
    ),
    Format(
        "a table of genes or regions",
        marks="chr|chrom|chromosome|seqnames start|chromstart end|stop|chromend",
        sample=_SAMPLE,
        category=f"geneid|gene|name|{_CHR}+start+end|{_CHR}+start+stop|{_CHR}+chromstart+chromend",
        count=_COUNT,
        columns=ANY,
        about="score|width",
    ),
    Format(
        "a table of chromosomes or regions with no header",
        row=r"[Cc]hr[\w.]+\t0\t0\t.+",
        names="chrom",
        category="chrom+2+3",
        skip=(("chrom", r"\*"),),
        uncounted="Its lengths and coordinates are no counts. Give the number of the column of "
        'counts: count="3" for samtools idxstats, and often count="4" for BED.',
    ),
    # Occurrences
    Format(
        "eBird checklists",
        marks="submissionid|samplingeventidentifier scientificname|commonname",
        sample="submissionid|samplingeventidentifier",
        category="scientificname|commonname",
        count="count|observationcount",
        shared="groupidentifier",
        stem=_BINOMIAL,
        skip=(("category", "spuh|slash|hybrid|domestic"), _LUMPS),
    ),
    # GBIF's scientific names go down to varieties, and carry their authors.
    replace(_DARWIN_CORE, name="a GBIF download", marks="gbifid species", category="species"),
    _DARWIN_CORE,
    replace(_DARWIN_CORE, marks="scientificname eventid individualcount|organismquantity"),
    Format(
        "a table of numbered taxa",
        marks=_TAXID,
        sample=_SAMPLE,
        category=_TAXID,
        label="name|taxname|taxonname|scientificname",
        count=_COUNT,
        columns=ANY,
        rank=_RANK,
        skip=_NO_TAXON,
    ),
)


def keys_of(names: Sequence[str]) -> list[str]:
    """Terms of a standard may come with its prefix, or as addresses."""
    return words.keys(_PREFIX.sub("", name) if ":" in name else name for name in names)


def of_header(cells: Sequence[str]) -> Format | None:
    keys = set(keys_of(cells))
    for one in FORMATS:
        marked = all(keys.intersection(mark.split("|")) for mark in one.marks.split())
        if marked and (re.fullmatch(one.corner, cells[0], re.I) if one.corner else one.marks):
            return one
    return None


def of_row(cells: Sequence[str]) -> Format | None:
    """The format of a file that has no header, by a line of data."""
    line = "\t".join("0" if numbers.kind(cell) == numbers.NUMBER else cell for cell in cells)
    for one in FORMATS:
        if one.row and re.fullmatch(one.row, line):
            named = len(one.names.split())
            if not one.width or cells[named - 1] == str(len(cells) - named):
                return one
    return None
