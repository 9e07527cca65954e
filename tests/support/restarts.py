"""A run that is stopped and resumed again and again."""

from itertools import count

import hpctori
from hpctori.campaign.checkpoints import Checkpoints
from hpctori.runtime.parallel.stopping import StopRequest


def noted_steps(monkeypatch):
    """A function that counts the steps noted in checkpoints from now on."""
    notes, note = [], Checkpoints.note_step
    monkeypatch.setattr(Checkpoints, "note_step", lambda *given: notes.append(note(*given)))
    return lambda: len(notes)


def run_with_stops(config, folder, monkeypatch, steps, most=30):
    """The result, and how often it was stopped: each time that `steps()` has grown."""
    for stops in count():
        so_far = steps()
        monkeypatch.setattr(StopRequest, "pending", property(lambda _, done=so_far: steps() > done))
        try:
            return hpctori.run(config, folder), stops
        except hpctori.Interrupted:
            assert stops < most
