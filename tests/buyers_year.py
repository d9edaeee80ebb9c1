"""The buyer of ../shared/score_buyer.py, with the command run in this process to spare its start each week."""

import contextlib
import io
from types import SimpleNamespace

from tests.shared_files import shared_module
from twosup_xl.command.cli import main


def _run(words, cwd, **_):
    with contextlib.chdir(cwd), contextlib.redirect_stdout(said := io.StringIO()), contextlib.redirect_stderr(said):
        return SimpleNamespace(returncode=main(words[1:]), stdout=said.getvalue(), stderr="")


def live(scenario, folder, seed=1):
    scorer = shared_module("score_buyer")
    scorer.subprocess = SimpleNamespace(run=_run)
    return scorer.live(scorer.SCENARIOS[scenario], folder, seed)
