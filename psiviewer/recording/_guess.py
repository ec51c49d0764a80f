"""Guessing which channels are EEG and EMG from their labels."""

import re

from psiviewer.recording._model import MICROVOLT, Channel, Recording

_EMG = re.compile(r"emg|(?<![a-z])(sub-?|[lrc])?(chin|ment)|neck|nuchal|musc|^1-2$", re.I)
_LIMB = re.compile(r"leg|tib|jambe|arm", re.I)
_EEG = re.compile(r"eeg|ecog|lfp|frontal|tempor|pariet|occip|cort|hippo", re.I)
_CENTRAL = re.compile(r"(?<![a-z])c[34z](?![a-z\d])", re.I)
_SCALP = re.compile(r"(?<![a-z])(fp|af|f|fc|t|cp|p|po|o)(\d|z)(?![a-z\d])", re.I)
_REFERENCED = re.compile(r"[-:] ?[am][12]\b", re.I)
_EYE = re.compile(r"eog|fpz", re.I)
_NEITHER = re.compile(
    r"eog|eye|ecg|ekg|resp|flow|temp(?!or)|marker|status|trig|stim|imp(\b|[eé])|spo2|sao2|pleth", re.I
)


def _usable(channel: Channel) -> bool:
    return channel.kind != "other" and not _NEITHER.search(channel.name)


def _is_emg(channel: Channel) -> bool:
    return channel.kind == "emg" or (_usable(channel) and bool(_EMG.search(channel.name)))


def guess_eeg(recording: Recording) -> Channel:
    """The likeliest EEG; among equals, the first."""

    def likelihood(channel: Channel) -> tuple[bool, ...]:
        name = channel.name
        return (
            channel.rate_hz >= 50,
            _usable(channel) and not _is_emg(channel),
            bool(_EEG.search(name) or _CENTRAL.search(name) or _SCALP.search(name)),
            bool(_CENTRAL.search(name)),
            bool(_REFERENCED.search(name)),
            channel.unit == MICROVOLT,
        )

    return max(recording.channels, key=likelihood)


def guess_emg(recording: Recording, eeg: Channel) -> Channel | None:
    """A channel labelled as muscle, neck or chin before limbs. With no such label there is no guess."""
    candidates = [channel for channel in recording.channels if _is_emg(channel) and channel.name != eeg.name]
    return min(candidates, key=lambda channel: bool(_LIMB.search(channel.name)), default=None)


def choose_channels(recording: Recording, eeg: str | None, emg: str | None) -> tuple[Channel, Channel | None]:
    """The named channels, guessing those given as None. An EMG of '' or 'none' means no EMG."""
    chosen = guess_eeg(recording) if eeg is None else recording.channel(eeg)
    if emg is None:
        return chosen, guess_emg(recording, chosen)
    return chosen, None if emg.strip().casefold() in ("", "none") else recording.channel(emg)


def guess_species(recording: Recording) -> str:
    """'human' if the channels are named as on a scalp, with eyes or ears; otherwise 'rodent'."""
    names = [channel.name for channel in recording.channels]
    on_scalp = any(_CENTRAL.search(name) or _SCALP.search(name) for name in names)
    return (
        "human"
        if on_scalp and any(_REFERENCED.search(name) or _EYE.search(name) for name in names)
        else "rodent"
    )
