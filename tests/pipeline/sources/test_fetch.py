import os

import boto3
import paramiko
import pytest
from fsspec.implementations.local import LocalFileSystem
from moto.server import ThreadedMotoServer

from pipeline.common.errors import SparenormsError
from pipeline.settings import Settings, load_settings
from pipeline.sources import fetch, mirror
from tests.system.servers import reserved_port, sftp_server, stingy_s3

PASSWORD = "s3cret w/ord"


def put(path, text, changed_at=1_600_000_000):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (changed_at, changed_at))


def held(folder):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name != ".index.json")
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


@pytest.fixture
def pull(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("NORTH_PASSWORD", PASSWORD)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")

    def run(source, timeout=60, others=None, **options):
        dealers = {"north": {"source": str(source), "source_options": options}} | (others or {})
        settings = Settings.model_validate({"dealers": dealers, "service": {"timeout_seconds": timeout}})
        results = fetch(tmp_path / "inbox", settings)
        return results if others else results[0]

    return run


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "inbox/north/fetched"


@pytest.fixture
def share(tmp_path):
    put(tmp_path / "share/a.csv", "one")
    put(tmp_path / "share/2024/b.csv", "two")
    return tmp_path / "share"


def test_a_folder_is_mirrored_and_only_changes_are_copied_again(pull, share, copy):
    assert (pull(share).files, pull(share).files) == (2, 0)
    put(share / "a.csv", "uno", changed_at=1_600_000_001)
    (share / "2024/b.csv").unlink()
    assert pull(share).files == 1
    assert held(copy) == {"a.csv": "uno", "2024/b.csv": "two"}
    assert (copy / "a.csv").stat().st_mtime == 1_600_000_001
    (copy / "a.csv").unlink()
    assert pull(share).files == 1


def test_a_source_may_be_one_file(pull, share, copy):
    assert pull(share / "a.csv").error is None
    assert held(copy) == {"a.csv": "one"}


def test_links_and_hidden_files_stay_behind_and_odd_names_are_made_harmless(pull, share, copy, tmp_path):
    put(tmp_path / "private.csv", "private")
    (share / "link.csv").symlink_to(tmp_path / "private.csv")
    (share / "loop").symlink_to(share)
    put(share / ".upload.csv", "half")
    put(share / "c:..\\..\\c.csv", "three")
    assert pull(share).error is None
    assert held(copy) == {"a.csv": "one", "2024/b.csv": "two", "c%3A..%5C..%5Cc.csv": "three"}


def test_a_file_that_grows_while_it_is_copied_waits_for_the_next_fetch(pull, share, copy, monkeypatch):
    pull(share)
    put(share / "a.csv", "one, tw")
    real_open = LocalFileSystem.open

    def grow(self, path, *arguments, **options):
        put(share / "a.csv", "one, two")
        return real_open(self, path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(LocalFileSystem, "open", grow)
        assert pull(share).files == 0
    assert held(copy)["a.csv"] == "one"
    pull(share)
    assert held(copy) == {"a.csv": "one, two", "2024/b.csv": "two"}


def test_an_oversized_file_is_named_and_the_rest_arrive(pull, share, copy, monkeypatch):
    monkeypatch.setattr(mirror, "FILE_BYTES", 10)
    put(share / "0big.csv", "x" * 11)
    assert "0big.csv: larger than the limit of 10 bytes" in pull(share).error
    assert set(held(copy)) == {"a.csv", "2024/b.csv"}


def test_mistaken_sources_say_what_is_wrong(pull, tmp_path):
    assert "no such folder" in pull(tmp_path / "absent").error
    assert "holds its own copy" in pull(tmp_path).error
    assert "NOT_THERE is not set" in pull(tmp_path / "x", password="${NOT_THERE}").error
    assert "chained URLs" in pull(f"simplecache::file://{tmp_path}").error
    assert "Protocol not known" in pull("pigeon://loft").error


@pytest.mark.parametrize(
    "line", ['source = "sftp://me:hunter2@127.0.0.1/in"', 'source_options = { client = { secret = "hunter2" } }']
)
def test_a_secret_in_the_settings_is_refused_without_being_shown(tmp_path, line):
    (tmp_path / "s.toml").write_text(f"[dealers.north]\n{line}")
    with pytest.raises(SparenormsError, match="VARIABLE") as refusal:
        load_settings(tmp_path / "s.toml")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("listening", [False, True], ids=["refuses", "stays silent"])
def test_an_unreachable_dealer_does_not_stop_the_others(pull, share, listening):
    with reserved_port(listening=listening) as port:
        url = f"sftp://me@127.0.0.1:{port}/in"
        north, south = pull(url, 2, {"south": {"source": str(share)}}, password="${NORTH_PASSWORD}")
    assert north.error.startswith(url)
    assert (south.files, south.error) == (2, None)


def test_sftp_sends_the_password_only_to_a_known_host(pull, share, copy, tmp_path):
    known_hosts = tmp_path / "known_hosts"
    put(share / "locked.csv", "no")
    with sftp_server(tmp_path, PASSWORD) as (port, key, heard):

        def attempt(trusted, password="${NORTH_PASSWORD}"):
            known_hosts.write_text(f"[127.0.0.1]:{port} {key.get_name()} {trusted.get_base64()}" if trusted else "")
            return pull(f"sftp://me@127.0.0.1:{port}/share", password=password, known_hosts=str(known_hosts))

        assert f"is unknown ({key.get_name()} {key.fingerprint})" in attempt(None).error
        assert "not the one in known_hosts" in attempt(paramiko.ECDSAKey.generate()).error
        assert heard == []
        assert "Authentication failed" in attempt(key, "${HOME}").error
        first, second = attempt(key), attempt(key)
    assert (first.files, second.files) == (2, 0)
    assert first.error.endswith("locked.csv: Permission denied")
    assert held(copy) == {"a.csv": "one", "2024/b.csv": "two"}


def test_a_secret_that_an_error_repeats_is_masked(pull):
    assert pull("${NORTH_PASSWORD}://x").error == "${NORTH_PASSWORD}://x: Protocol not known: ***"


def test_s3_is_mirrored_and_no_key_escapes_the_mirror(pull, copy, tmp_path, monkeypatch):
    monkeypatch.setattr(mirror, "CLOCK_STEP_SECONDS", 0)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    options = {"endpoint_url": endpoint, "key": "dummy", "secret": "${NORTH_PASSWORD}"}
    s3 = boto3.client("s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="x", aws_secret_access_key="x")
    try:
        s3.create_bucket(Bucket="logs")
        for key, text in {"in/": "", "in/a.csv": "one", "in/2024/b.csv": "two", "in/../../up.csv": "up"}.items():
            s3.put_object(Bucket="logs", Key=key, Body=text)
        first, second = pull("s3://logs/in", **options), pull("s3://logs/in", **options)
        s3.put_object(Bucket="logs", Key="in/a.csv", Body="uno")
        third = pull("s3://logs/in", **options)
        empty, single = pull("s3://logs/nothing/yet", **options), pull("s3://logs/in/a.csv", **options)
        absent = pull("s3://no-such-bucket/in", **options)
    finally:
        s3.close()
        server.stop()
    assert [(result.files, result.error) for result in (first, second, third)] == [(2, None), (0, None), (1, None)]
    assert held(copy) == {"a.csv": "uno", "2024/b.csv": "two"}
    assert not list(tmp_path.rglob("up.csv"))
    assert [(result.files, result.error) for result in (empty, single)] == [(0, None)] * 2
    assert "no such folder" in absent.error


def test_s3_needs_no_head_request_and_a_slow_file_is_not_a_silent_one(pull, copy):
    objects = {"in/a-big.csv": b"x" * 2_500_000, "in/b.csv": b"two"}
    with stingy_s3(objects, bytes_per_second=500_000) as endpoint:
        options = {"endpoint_url": endpoint, "key": "dummy", "secret": "${NORTH_PASSWORD}"}
        assert pull("s3://logs/empty", **options).error is None  # this also loads the libraries
        assert pull("s3://logs/in", timeout=3, **options).error is None
    assert held(copy) == {"a-big.csv": "x" * 2_500_000, "b.csv": "two"}


@pytest.fixture
def sftp(pull, tmp_path):
    """A function that fetches a path over SFTP. In the lines of known_hosts, {host} and {key} are filled in."""
    with sftp_server(tmp_path, PASSWORD) as (port, key, heard):

        def run(path, lines=("{host} {key}",)):
            text = "\n".join(lines).format(host=f"[127.0.0.1]:{port}", key=f"{key.get_name()} {key.get_base64()}")
            (tmp_path / "known_hosts").write_text(text, encoding="cp1251")
            options = {"password": "${NORTH_PASSWORD}", "known_hosts": str(tmp_path / "known_hosts")}
            return pull(f"sftp://me@127.0.0.1:{port}/{path}", **options)

        run.heard = heard
        yield run


def test_sftp_copies_names_in_any_encoding_and_of_any_length(sftp, share, copy):
    for name in ("я.csv", "Юг/в.csv", "ю" * 200 + ".csv"):
        put(share / os.fsdecode(name.encode("cp1251")), name[:2])
    put(share / "why? #1.csv", "odd")
    put(share / "locked/c.csv", "no")
    first, second = sftp("share"), sftp("share")
    found = held(copy)
    [long] = [name for name in found if "~" in name]
    assert long.endswith(".csv")
    odd = {"%FF.csv": "я.", "%DE%E3/%E2.csv": "Юг", long: "юю", "why%3F #1.csv": "odd"}
    assert found == {"a.csv": "one", "2024/b.csv": "two"} | odd
    assert (first.files, second.files) == (6, 0)
    assert first.error.endswith("locked: Permission denied")


@pytest.mark.parametrize("folder", ["my exports", "my%20exports"])
def test_an_sftp_path_may_be_percent_encoded(sftp, tmp_path, copy, folder):
    put(tmp_path / folder / "a.csv", "one")
    assert sftp("my%20exports").error is None
    assert held(copy) == {"a.csv": "one"}


def test_odd_lines_in_known_hosts_are_passed_over_and_none_makes_a_host_trusted(sftp, share, tmp_path):
    odd = ["@cert-authority {host} {key}", "# сервер дилера", "other ssh-rsa A", "other ssh-ed25519 AAAA", "half a"]
    assert "is unknown" in sftp("share", odd).error
    assert "@revoked" in sftp("share", ["{host} {key}", "@revoked * {key}"]).error
    assert sftp.heard == []
    put(tmp_path / ".ssh/known_hosts", "@cert-authority *.example.com ssh-rsa AAAA")
    assert sftp("share", [*odd, "{host}  {key}"]).files == 2
