"""What `unclipd --check-config` says about files and flags."""
import pytest
from rt_support import UNCLIP, UNCLIPD, run


@pytest.mark.parametrize("line, warning", [
    ("on-alarm = a ; b", ":1: on-alarm ends at the semicolon"),
    ("on-alarm = 'a ; b' ; why", None),
    ("on-alarm = a; b # why", None),
    ("source = http://me:***@example.org/a", ":1: source has *** where a dump left out a secret")])
def test_what_is_valid_but_seldom_meant_gets_a_warning(ini, line, warning):
    said = run(UNCLIPD, *ini(line), "--check-config").stderr
    assert warning in said if warning else not said


def test_a_flag_takes_a_port_with_a_comma_but_not_a_port_without_its_client():
    run(UNCLIPD, "--check-config", "--in", "Desk, left:out")
    assert "capture_2 is not a JACK port" in run(UNCLIPD, "--check-config", "--in", "a:1, capture_2", status=2).stderr


def test_the_daemon_and_the_command_read_values_alike(tmp_path):
    run(UNCLIPD, "--check-config", "--preset", "Live")
    assert "no such file" in run(UNCLIP, "restore", "--preset", "Live", "a", "b.wav", cwd=tmp_path,
                                 status=1).stderr.lower()
    assert "a whole number" in run(UNCLIPD, "--check-config", "--channels", "3 dB", status=2).stderr
    assert "a whole number" in run(UNCLIP, "restore", "--jobs", "3 dB", "a", "b.wav", cwd=tmp_path, status=2).stderr
