"""Record the installed release for later ones to be tested against. ``make release-fixture RELEASE=...`` runs this."""

import json
import shutil
import sys
from contextlib import chdir
from pathlib import Path

from tests.places import postgres_database, postgres_server
from tests.release import stored
from tests.release.story import play
from tests.release.surface import surface

# A database remembers where its files lay. This place says nothing about whoever made the fixture.
WORKSHOP = Path("/tmp/sparenorms-release")


def record(name):
    if (release := stored.RELEASES / name).exists():
        sys.exit(f"{release} exists, and what a release wrote is never recorded again")
    WORKSHOP.mkdir()
    try:
        (draft := WORKSHOP / "draft").mkdir()
        with chdir(WORKSHOP), postgres_database(postgres_server()) as postgres:
            facts = json.dumps(surface(WORKSHOP), indent=1, sort_keys=True, ensure_ascii=False)
            (draft / "surface.json").write_text(facts + "\n", encoding="utf-8")
            for db in (f"sqlite:///{WORKSHOP / 'sparenorms.db'}", postgres):
                shutil.rmtree(WORKSHOP / "inbox")
                play(WORKSHOP / "inbox", db)
                stored.save(draft, db)
        shutil.make_archive(draft / "inbox", "zip", WORKSHOP / "inbox")
        shutil.copytree(draft, release)
    finally:
        shutil.rmtree(WORKSHOP)
    print(f"Recorded {release}. Commit it.")


if __name__ == "__main__":
    record(sys.argv[1])
