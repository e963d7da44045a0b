import pickle
import subprocess
import sys

from pipeline.job.outcome import Outcome
from pipeline.records import FileNote, IngestSummary

RECEIVE = """
import pickle, sys
import flows.runtime.launch
pickle.load(sys.stdin.buffer).account()
print(*sys.modules)
"""


def test_the_caller_receives_an_outcome_without_loading_what_the_run_has_loaded():
    outcome = Outcome(IngestSummary(skipped=(FileNote("cover.pdf", "it holds no table"),)))
    done = subprocess.run([sys.executable, "-c", RECEIVE], input=pickle.dumps(outcome), capture_output=True, check=True)
    assert not set(done.stdout.decode().split()) & {"pandas", "scipy", "prefect"}
