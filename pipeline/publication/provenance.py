"""What a publication was computed with, and so why computing it again may give other figures."""

import json
import platform
from importlib.metadata import version

from pipeline.common.cache_keys import library_versions, source_digest
from pipeline.publication.history import Inputs


def made_with() -> str:
    """Describe this program as JSON, to be stored with a publication."""
    return json.dumps({"source": source_digest(), "libraries": library_versions(), "processor": platform.machine()})


def why_it_may_differ(inputs: Inputs) -> str:
    """Name what has changed since the publication was made, and say how to reproduce it all the same."""
    then, now = json.loads(inputs.made_with or "{}"), json.loads(made_with())
    if not then:
        return (
            f"An earlier release ({inputs.program_version}) made it, with other models, and did not record its "
            "libraries. Only that release can reproduce it, on a backup from before the upgrade"
        )
    if then["source"] != now["source"]:
        return (
            f"Another program made it: release {inputs.program_version}, source {then['source']}. This is release "
            f"{version('sparenorms')}, source {now['source']}, whose models may differ. Use that release to check it"
        )
    if moved := {name: old for name, old in then["libraries"].items() if now["libraries"][name] != old}:
        changes = ", ".join(f"{name} {old} (now {now['libraries'][name]})" for name, old in moved.items())
        pins = " ".join(f"{name}=={old}" for name, old in moved.items())
        return f"It was made with {changes}. Other releases move figures. To check it, install {pins}"
    if then["processor"] != now["processor"]:
        return f"It was made on another kind of processor ({then['processor']}), which may round differently"
    return "The program and its libraries are the same, so check whether the database was changed by hand"
