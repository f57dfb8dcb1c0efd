"""What people call their rows and columns. Names are compared as keys: see `keys`."""

from __future__ import annotations

import re
import string
from collections.abc import Iterable, Sequence
from typing import Any


def _words(text: str, endings: Iterable[str] = ("",)) -> frozenset[str]:
    return frozenset(word + ending for word in text.split() for ending in endings)


_IDS = ("id", "ids", "no", "nr", "num", "number", "code", "name", "label")
_UNITS = ("", "m", "cm", "mm", "km", "ft", "c", "ha", "m2", "masl", "pct", "percent", "id", "no")
_SAMPLES = """sample site plot subplot quadrat transect station subject patient donor replicate
    trap core library run unit location locality group chapter document doc repertoire community
    assemblage stand visit survey event releve"""
_CATEGORIES = """species taxon taxa otu zotu asv esv feature gene genus word term token lemma clone
    clonotype category sequence variant haplotype allele observation morphospecies sp spp"""

#: Names for a column that says which sample, or which category, a row is.
SAMPLE = _words(_SAMPLES, ("", "s", *_IDS))
CATEGORY = (_words(_CATEGORIES, ("", "s", *_IDS)) - {"clones"}) | _words(
    """taxonomy lineage scientificname commonname latinname representativesequence cladename
    taxonomyid taxid ncbitaxid
    cdr3 cdr3aa cdr3nt nseqcdr3 aaseqcdr3 rearrangement"""
)
#: Those that never head samples, as the species of their hosts may.
SURE_CATEGORY = _words("otu zotu asv esv feature gene taxon clonotype", ("", "s", "id", "ids")) | (
    _words("representativesequence cladename taxonomyid")
)
#: Names that no category has, and names that only a word in a text has.
IDENTIFIER = _words(f"{_SAMPLES} {_CATEGORIES} row", _IDS) | _words(
    "level0 indexlevel0 numotus taxonomyid taxid ncbitaxid"
)
LIKELY_IDENTIFIER = _words("id index sample site plot")
TIME = _words("year yr date month day week season time timepoint eventdate")
#: Names for facts about a category, in a table with categories in rows.
ABOUT_CATEGORY = _words(
    """chr chrom chromosome seqnames strand length start end stop chromstart chromend pos position
    size genomesize confidence prevalence gc id index rank taxrank taxlevel entrezid taxonkey"""
)
#: Names for facts about a sample, and for figures that sum up the others in a row or column.
ABOUT_SAMPLE = (
    SAMPLE
    | TIME
    | _words("species taxa otu taxon id index no nr number row label barcode rep block batch")
    | _words(
        """elevation elev altitude alt depth latitude lat longitude lon long easting northing utmx
        utmy slope aspect area distance ph temperature temp salinity moisture humidity rainfall
        precipitation conductivity age sex weight height bmi dose treatment trt condition habitat
        zone region effort duration hour hours days observer cover dbh utme utmn utmew utmns
        xcoord ycoord coordx coordy decimallatitude decimallongitude rank length start end""",
        _UNITS,
    )
)
SUMMARY = _words(
    """richness speciesrichness nspecies numspecies sobs observed shannon simpson chao1 diversity
    totalspecies noofspecies evenness mean average median sd min max"""
)
TOTAL = _words(
    """total totals tot sum sums all grandtotal subtotal rowsum rowsums rowtotal colsum colsums
    columntotal overall pooled gesamt summe totaal totale suma somme librarysize libsize
    readdepth sequencingdepth nreads numreads allspecies alltaxa"""
) | {"total" + what for what in _words("count counts reads abundance individuals n number")}
#: Names for the column of counts in a list of records.
COUNT = _words(
    """count counts abundance abund n freq frequency reads readcount individuals individualcount
    numindividuals nindividuals number quantity qty value clones clonecount templates copies
    organismquantity occurrences stems cells anzahl umis umicount molecules cellcount tokens
    sequences"""
)
#: Counts of copies, which give way to any count of the things that were copied.
READS = _words("reads readcount copies")
#: Names for what belongs to no category, or lumps several.
LEFTOVER = _words(
    """nofeature toolowaqual notaligned alignmentnotunique nunmapped nmultimapping nnofeature
    nambiguous ambiguous unclassified unassigned unmapped unaligned unintegrated ungrouped
    notassigned other others unknown unidentified undetermined indet unid remainder"""
)
#: Names for a column that says whether a record is of an absence.
PRESENCE = _words("status presenceabsence presentabsent occurrence occurrencestatus detection") | {
    who + how
    for who in ("", "is", "was", "species")
    for how in _words("presence present detected observed seen found recorded")
}
#: What stands in place of a species where none was found.
NOTHING = _words("none nothing empty nospecies nocatch nonefound")
#: Names for the two columns of a histogram: a count, and how many categories have it.
TIMES_SEEN = COUNT | _words("var1 j k r m times timesseen multiplicity index abundanceclass")
HOW_MANY = _words(
    """freq frequency frequencies f fj fk nr vm nspecies numspecies numberofspecies ncategories
    categories ntypes types"""
)
_FUNCTION_WORDS = _words("the and of to is that was with der und die les des que los")

_TAXON = re.compile(
    r"""(?i:(z?otu|asv|esv|sv|denovo|taxon|taxa|species|spp?|feature|gene|clone|clonotype|seq)
        [\W_]*\d+.*)
    | [dkpcofgs]__.* | (Bacteria|Archaea|Eukaryota)[;|].*    # a lineage
    | [0-9a-f]{32} | [ACGTN]{20,} | CAS[A-Z]{5,}[FW] | ENS[A-Z]*G\d+.*  # a hash or a sequence
    | [A-Z][a-z]{2,}[ ._](spp?\b.*|[a-z]{3,}(a|us|um|is|i|ens|ans|ae|oides|or|ex|ur))  # Latin
    """,
    re.VERBOSE,
)
_SAMPLE = re.compile(
    rf"(?i:({'|'.join(_SAMPLES.split())}|rep)[\W_]*(\d+.*|[\W_][a-z]))|[SED]RR\d+.*|SAM[NED]\w+"
    r"|(19|20)\d\d"  # a year
)
# Names that a tool made: a lineage; a hash, a sequence or a running number; and any of these.
_LINEAGE = re.compile(r"([dkpcofgsDK]|D_\d)__.*")
_VARIANT = re.compile(r"[0-9a-f]{32}|[ACGTN]{20,}|(?i:zotu|asv|esv|sv)[\W_]?\d+")
_CODE = re.compile(rf"{_VARIANT.pattern}|(?i:otu)[\W_]?\d+|{_LINEAGE.pattern}")
_LUMP = re.compile(r"\D*(unclassified|cannotbeassigned)\D*")  # a numbered one is a single taxon
KEYS, SCORES, SHARES, RANKS = "keys", "scores", "shares", "ranks"
# What a column holds, by the words of its name. One that ends in a number, as in "fraction 2", is
# a sample.
_MEASURES = {
    SHARES: re.compile(
        r"""(?<!\d)% | \bper\ \w | \b(rel|norm|prop)\ (ab|co|fr|ra|re)
        | \b(perc(ent(age)?)?|pct|proportion|frac(tion)?|share|relative|normali[sz]ed|cumulative
        |ppm|tpm|cpm|rpkm|fpkm)\b\D*$ | ^(cover|density|biomass)\b\D*$
        | \b(ind\w*|cells|counts?|abundance|number|stems|copies|[mk]?g)  # and a unit
        \ (\d+\ )?([kcmuµ]?[ml]\ ?[123¹²³]|[muµ]?\ ?l|ha|[mk]?g)$""",
        re.VERBOSE,
    ),
    SCORES: re.compile(
        r"""\b((bit)?scores?|[epq]\ ?val(ue)?|confidence|prob(ability)?|likelihood|p?ident(ity)?
        |similarity|mapq|rating)\b\D*$""",
        re.VERBOSE,
    ),
    RANKS: re.compile(r"\brank(ing)?$"),
    KEYS: re.compile(r"\b(s?tax|g)?ids?$|\b(key|code|accession)$"),
}
_REMARKS = TOTAL | _words("note remark comment", ("", "s"))
_SHAPES = str.maketrans(string.ascii_letters + string.digits, "a" * 26 + "A" * 26 + "0" * 10)
# This many names are enough to tell what kind they are.
_LOOKED_AT = 50
_PUNCTUATION = str.maketrans("", "", string.punctuation + string.whitespace + "\xa0\xb0")


def keys(names: Iterable[Any]) -> list[str]:
    """Names in lower case, without punctuation, spaces or a unit in brackets."""
    # One pass over a joined text is ten times as quick as one for each name.
    joined = "\0".join([str(name).replace("\0", "") for name in names]).lower()
    joined = re.sub(r"[(\[][^)\]\0]*[)\]]", "", joined).translate(_PUNCTUATION)
    return joined.split("\0")


def key(name: Any) -> str:
    return keys([name])[0]


def spelt_out(name: str) -> str:
    """The words of a name in lower case, as "taxon key" for taxonKey or taxon_key."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[^\w%]+|_", " ", name).strip().lower()


def measure(name: str) -> str | None:
    """What a column of numbers holds in place of counts, if its name says so."""
    text = spelt_out(name)
    return next((what for what, pattern in _MEASURES.items() if pattern.search(text)), None)


def is_leftover(name: Any, known: str | None = None) -> bool:
    """Whether a name, whose key may be `known`, is a tool's for the reads that it left over."""
    known = known or key(name)
    return known in LEFTOVER or name in ("*", "-1") or bool(_LUMP.fullmatch(known))


def strangers(names: Sequence[Any]) -> list[int]:
    """The places of other names before and after a run of those that a tool gives to taxa."""
    made = _CODE if look_like_codes(names) else _LINEAGE
    some = [at for at, name in enumerate(names) if made.match(str(name))]
    ends = [*range(some[0]), *range(some[-1] + 1, len(names))] if some[1:] else []
    return [
        at for at in ends if not (_TAXON.fullmatch(str(names[at])) or key(names[at]) in LEFTOVER)
    ]


def has_common(names: Iterable[Any]) -> bool:
    """Whether several of a language's commonest words show that the names are those of a text."""
    return len(_FUNCTION_WORDS.intersection(names)) >= 2


def resembles(label: str, others: Sequence[str]) -> bool:
    """Whether a label is built like the others, as "p7" is like "p12", and a remark is not."""
    shapes = [re.sub(r"(.)\1+", r"\1", name.translate(_SHAPES)) for name in (label, *others)]
    return bool(label) and shapes[0] in shapes[1:] and key(label) not in _REMARKS


def look_like_taxa(names: Sequence[Any]) -> bool:
    return _most(names, _TAXON)


def look_like_codes(names: Sequence[Any]) -> bool:
    return _most(names, _CODE)


def look_like_variants(names: Sequence[Any]) -> bool:
    """Whether the names are those that denoisers give."""
    return _most(names, _VARIANT)


def look_like_samples(names: Sequence[Any]) -> bool:
    return _most(names, _SAMPLE)


def look_like_words(names: Sequence[Any]) -> bool:
    return _most(names, re.compile(r"[^\W\dA-Z_][^\WA-Z_]*")) and not look_like_taxa(names)


def _most(names: Sequence[Any], pattern: re.Pattern[str]) -> bool:
    some = names[:: len(names) // _LOOKED_AT + 1]
    return 2 * sum(isinstance(n, str) and bool(pattern.fullmatch(n)) for n in some) > len(some)
