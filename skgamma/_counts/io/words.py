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
    cdr3 cdr3aa cdr3nt nseqcdr3 aaseqcdr3 rearrangement"""
)
#: Names that no category has, and names that only a word in a text has.
IDENTIFIER = _words(f"{_SAMPLES} {_CATEGORIES} row", _IDS) | _words("level0 indexlevel0 numotus")
LIKELY_IDENTIFIER = _words("id index sample site plot")
TIME = _words("year yr date month day week season time timepoint eventdate")
#: Names for facts about a category, in a table with categories in rows.
ABOUT_CATEGORY = _words(
    "chr chromosome strand length start end size taxid ncbitaxid confidence prevalence gc id index"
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
        zone region effort duration hour hours days observer cover dbh""",
        _UNITS,
    )
)
SUMMARY = _words(
    """richness speciesrichness nspecies numspecies sobs observed shannon simpson chao1 diversity
    evenness mean average median sd min max"""
)
TOTAL = _words(
    """total totals tot sum sums all grandtotal subtotal rowsum rowsums rowtotal colsum colsums
    columntotal overall pooled gesamt summe totaal totale suma somme librarysize libsize
    readdepth sequencingdepth nreads numreads"""
) | {"total" + what for what in _words("count counts reads abundance individuals n number")}
#: Names for the column of counts in a list of records.
COUNT = _words(
    """count counts abundance abund n freq frequency reads readcount individuals individualcount
    numindividuals nindividuals number quantity qty value clones clonecount templates copies
    organismquantity occurrences stems cells anzahl"""
)
#: Those of tables of immune receptors, which hold many other numbers.
CLONE_COUNT = _words("clones clonecount templates")
#: Names for the two columns of a histogram: a count, and how many categories have it.
TIMES_SEEN = COUNT | _words("var1 j k r m times timesseen multiplicity index abundanceclass")
HOW_MANY = _words(
    """freq frequency frequencies f fj fk nr vm nspecies numspecies numberofspecies ncategories
    categories ntypes types"""
)
#: A few of these among the names show that the names are the words of a text.
FUNCTION_WORDS = _words("the and of to is that was with der und die les des que los")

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
)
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


def look_like_taxa(names: Sequence[Any] | None) -> bool:
    return _most(names, _TAXON)


def look_like_samples(names: Sequence[Any] | None) -> bool:
    return _most(names, _SAMPLE)


def look_like_words(names: Sequence[Any] | None) -> bool:
    return _most(names, re.compile(r"[^\W\dA-Z_][^\WA-Z_]*")) and not look_like_taxa(names)


def _most(names: Sequence[Any] | None, pattern: re.Pattern[str]) -> bool:
    some = [] if names is None else list(names[:: len(names) // _LOOKED_AT + 1])
    return 2 * sum(isinstance(n, str) and bool(pattern.fullmatch(n)) for n in some) > len(some)
