"""Which state a word stands for."""

import re
from functools import lru_cache

from psiviewer.scoring._schemes import UNSCORED
from psiviewer.tables._cells import heading, number

ARTIFACT = "Artifact"
TAG = "Tag"  # what a code means if its rows are events, and no state
AS_ABOVE = "As above"  # what an empty cell means if only changes of state are written
STAGE_PREFIX = "Sleep stage "
ACCUSLEEP_CODES = {"1": "REM", "2": "Wake", "3": "NREM"}
PROFUSION_CODES = {
    "0": "Wake",
    "1": "N1",
    "2": "N2",
    "3": "N3",
    "4": "N3",
    "5": "REM",
    "6": ARTIFACT,
    "9": UNSCORED,
}
# Offered for a file of bare numbers. They are never assumed, since the same number means different states.
USUAL_CODES = {
    "YASA or Luna": {
        "-2": UNSCORED,
        "-1": ARTIFACT,
        "0": "Wake",
        "1": "N1",
        "2": "N2",
        "3": "N3",
        "4": "REM",
    },
    "Profusion": PROFUSION_CODES,
    "AccuSleep": ACCUSLEEP_CODES,
}
_SPELLINGS = {
    "Wake": "w wk wake awake waking wakefulness s0 éveil eveil veille wach vigilia veglia wakker",
    "NREM": "n nr nrem nonrem nrems sws slowwave",
    "REM": "r rem rems ps paradoxical",
    "N1": "n1 s1 nrem1 nonrem1",
    "N2": "n2 s2 nrem2 nonrem2",
    "N3": "n3 n4 s3 s4 nrem3 nrem4 nonrem3 nonrem4",
    UNSCORED: "unscored uns undefined unknown none na nan notscored nostage",
    ARTIFACT: "art artifact artefact artefakt artifacts artefacts movement movementtime mt",
}
_STATE_OF = {spelling: state for state, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_NUMBERED_STAGES = {"0": "Wake", "1": "N1", "2": "N2", "3": "N3", "4": "N3"}
ARTIFACT_MARK = re.compile(r"(?i)(?<=\w)(\s*\*|[ _-]+x|[ _(-]+art(?:[ie]fact)?\)?)$")


def code_of(label: str) -> str:
    """One spelling for '2', '2.0' and '02', and for upper and lower case."""
    value = number(label.strip())
    return label.strip().casefold() if value is None else f"{value:g}"


@lru_cache(maxsize=4096)
def meaning(label: str, names: tuple[str, ...] = ()) -> tuple[str, bool] | None:
    """The state and artifact flag that a word stands for. A bare number stands for nothing."""
    if own := [name for name in names if name.casefold() == label.casefold()]:
        return own[0], False
    if number(label) is not None:
        return None
    if label in ("", "?", "-") or re.fullmatch(r"(?i)(sleep)?[ _]?stage[ _]*\?", label):
        return UNSCORED, False
    plain = ARTIFACT_MARK.sub("", label)
    word = heading(plain)
    core = re.sub("stage|stadium|stade|sleep", "", word)
    state = _STATE_OF.get(core) or (
        _NUMBERED_STAGES.get(core) if word.startswith(("sta", "sleepsta")) else None
    )
    if state is None:
        return None
    return (UNSCORED, True) if state == ARTIFACT else (state, plain != label)


def is_slow_wave(label: str) -> bool:
    """NREM in a rodent, but only the deepest stage in a person."""
    return heading(label).replace("sleep", "") in ("sws", "slowwave")
