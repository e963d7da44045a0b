import pytest

from tests.system.servers import webhook


@pytest.fixture
def news(tmp_path, monkeypatch):
    """A function that returns what was posted to the webhook since it was last called."""
    monkeypatch.setenv("SPARENORMS_HOME", str(tmp_path / "home"))
    with webhook() as (url, posts):
        monkeypatch.setenv("SPARENORMS_WEBHOOK", url)
        yield lambda: [posts.pop(0) for _ in range(len(posts))]
