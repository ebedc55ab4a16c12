"""One name for each chromosome, however a file writes it."""

from collections.abc import Iterable

from . import checks, notes

# An ID that begins with a position, such as chr1:100:G:A or 1_100_G_A.
SITE_ID = r"(?i)^(?P<chromosome>(?:chr)?(?:\d{1,2}|X|Y|MT?))[:_-](?P<position>\d{1,10})(?:\D|$)"
_SYNONYMS = {"XY": "X", "PAR1": "X", "PAR2": "X", "M": "MT"}  # the first three have X's positions
_HUMAN = {"23": "X", "24": "Y", "25": "X", "26": "MT"}  # PLINK's numbers
_LETTERS = {*_HUMAN.values()}


def _accessions(first: int, autosomes: int, mitochondrion: str) -> dict[str, str]:
    names = [*map(str, range(1, autosomes + 1)), "X", "Y"]
    return {f"NC_{first + k:06}": name for k, name in enumerate(names)} | {mitochondrion: "MT"}


_REFSEQ = _accessions(1, 22, "NC_012920") | _accessions(67, 19, "NC_005089")  # human and mouse


def chromosome_key(label: str) -> str:
    key = label.strip().upper().removeprefix("CHR").removesuffix(".0")
    key = key.lstrip("0") or key
    return _SYNONYMS.get(key) or _REFSEQ.get(key.partition(".")[0], key)


def human_name(label: str) -> str:
    """Return a human chromosome's name, as it stands after "chr"."""
    key = chromosome_key(label)
    return _HUMAN.get(key, key).replace("MT", "M")


def _is_human(ours: set[str], theirs: set[str]) -> bool:
    def mixed(keys: set[str]) -> bool:
        return bool(keys & _HUMAN.keys() and keys & {"X", "Y"})

    beyond = any(key.isdecimal() and 26 < int(key[:9]) < 100 for key in ours | theirs)
    if beyond or mixed(theirs) or (mixed(ours) and len(ours & {"22", *_HUMAN}) > 1):
        return False
    lettered = any(keys & _LETTERS and not keys & _HUMAN.keys() for keys in (ours, theirs))
    counted = theirs >= {*map(str, range(1, 24))} and "25" not in theirs
    return lettered or counted or mixed(ours)


def human_numbers(variants: Iterable[str], reference: Iterable[str]) -> dict[str, str]:
    """Map 23 to 26 to the human chromosomes, unless they may be autosomes.

    They are PLINK's numbers if one side has X, Y or MT where the other has them, and neither shows
    a species with more autosomes.
    """
    ours, theirs = {*variants}, {*reference}
    if not _is_human(ours, theirs):
        return {}
    numbers = {key: name for key, name in _HUMAN.items() if key in ours | theirs}
    if numbers:
        listed = checks.examples(numbers)
        notes.guess(f"chromosomes: {listed} are taken for the human {', '.join(numbers.values())}")
    return numbers
