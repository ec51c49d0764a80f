"""Time zones. Files state local times, so the zone decides how they join where the clocks change."""

from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._words import duration_text
from psiviewer.recording._series import join
from psiviewer.recording._source import Source

# Between them they change their clocks at nearly every local time at which any zone does.
_SAMPLE_ZONES = (
    "UTC",
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "America/New_York",
    "America/Santiago",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def zone_names() -> list[str]:
    regions = ("Africa/", "America/", "Asia/", "Atlantic/", "Australia/", "Europe/", "Indian/", "Pacific/")
    return ["UTC", *sorted(name for name in available_timezones() if name.startswith(regions))]


def zone_named(name: str) -> ZoneInfo:
    """Letter case does not matter, and a city alone will do."""
    with suppress(LookupError, ValueError, OSError):
        return ZoneInfo(name)
    wanted = name.strip().replace(" ", "_").casefold()
    for known in zone_names():
        if wanted in (known.casefold(), known.rpartition("/")[2].casefold()):
            return ZoneInfo(known)
    raise PsiviewerError(
        f"'{name}' is not a time zone: name one such as Europe/Berlin, America/New_York or UTC."
    )


def _joins_elsewhere(sources: list[Source]) -> list[list[tuple[Source, float]]]:
    """How the files would lie in each sample zone that allows them at all."""
    notices, found = [list(source.notices) for source in sources], []
    for name in _SAMPLE_ZONES:
        with suppress(PsiviewerError, LookupError):
            found.append(join(sources, ZoneInfo(name)))
    for source, own in zip(sources, notices, strict=True):
        source.notices = own
    return found


def join_in_zone(sources: list[Source], name: str | None) -> list[tuple[Source, float]]:
    """As `join`. Where the zone matters and was not given, says so or asks for it."""
    zone = zone_named(name) if name else None
    try:
        parts = join(sources, zone)
    except PsiviewerError as error:
        if not _joins_elsewhere(sources):
            raise
        question = f"{error} They would fit in another time zone than {name or 'that of this computer'}"
        raise MissingOption(
            "time_zone", question, "--time-zone with the recording's, such as Europe/Berlin"
        ) from None
    if zone is None and len(sources) > 1 and any(other != parts for other in _joins_elsewhere(sources)):
        parts[0][0].notices.append(
            "Clocks changed during this recording in some countries, and its files are laid out by this computer's "
            "time zone. If it was made elsewhere, set its own: File, Time zone, or --time-zone."
        )
    return parts


def clock_change_notices(start: datetime | None, duration_s: float, name: str | None) -> list[str]:
    if start is None:
        return []
    zone = zone_named(name) if name else None
    try:
        later = datetime.fromtimestamp(start.replace(tzinfo=zone).timestamp() + duration_s, zone)
        ahead_s = round((later.replace(tzinfo=None) - start).total_seconds() - duration_s)
    except (OverflowError, OSError, ValueError):
        return []
    if abs(ahead_s) < 60:
        return []
    return [
        f"The clocks went {'forward' if ahead_s > 0 else 'back'} by {duration_text(abs(ahead_s))} during this "
        "recording. Times shown run on evenly from its start, so afterwards they differ from the wall clock."
    ]
