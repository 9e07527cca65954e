"""The command that goes on with a run."""

from hpctori.store.folder import Folder
from hpctori.store.records import Header
from hpctori.text import command_line


def resume_command(folder: Folder, header: Header | None, *options: object) -> str:
    """For a reader who did not start the run: where a model of their own is kept, only they can know."""
    own_model = ["--model", "FILE.py:NAME"] if header is not None and not header.shipped else []
    return command_line("hpctori", "resume", folder.path, *own_model, *options)
