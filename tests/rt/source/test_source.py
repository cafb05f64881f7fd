"""Streams from real servers and senders reach the daemon's stream source as they were sent."""
import contextlib
import os
import re
import select
import signal
import socket
import ssl
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from rt_support import PATIENCE, Daemon, clipped, free_port, music, run, wait_for, write_wav
from stream_support import ENV, NO_JACK, PASSWORD, Listener, Web, children, encoded, icecast, sender, to_icecast, tone

STEREO_440 = [(440, 0.5)] * 2


@pytest.fixture
def listen(cleanup, tmp_path):
    return lambda *arguments, **options: cleanup.enter_context(
        contextlib.closing(Listener(tmp_path, *arguments, **options)))


@pytest.fixture
def web(cleanup, tmp_path):
    return cleanup.enter_context(contextlib.closing(Web(tmp_path)))


@pytest.fixture(scope="module", autouse=True)
def stalled(tmp_path_factory):
    """A listener to a server that stops sending. It starts first, so that its wait passes during other tests."""
    folder = tmp_path_factory.mktemp("stalled")
    (folder / "a").write_bytes(encoded(*tone(440), "-t", 1.5, "-b:a", "320k", "-f", "mp3"))
    with contextlib.closing(Web(folder)) as server:
        server.hang = True
        with contextlib.closing(Listener(folder, f"{server.url}/a")) as listener:
            yield listener


@pytest.fixture(scope="module", autouse=True)
def slow_station(tmp_path_factory):
    """A daemon whose eight decoders need 16 s to start, and the time at which it began. It starts first too."""
    folder = tmp_path_factory.mktemp("slow")
    (folder / "a.au").write_bytes(encoded(*tone(440, 8000), "-t", 0.5, "-c:a", "pcm_f32be", "-f", "au"))
    (folder / "ffmpeg").write_text(f"#!/bin/sh\n/bin/sleep 16\nexec /bin/cat {folder}/a.au\n")
    (folder / "ffmpeg").chmod(0o755)
    (folder / "a.ini").write_text("".join(f"[feed {n}]\nsource = file://{folder}/a.sdp\n" for n in range(8)))
    began = time.time()
    daemon = Daemon(NO_JACK, "--config", folder / "a.ini", "--source-lost-level", 0.1, "--source-lost-raise", 0,
                    env={"PATH": str(folder)})
    yield daemon, began
    daemon.stop()


def test_icecast_with_a_password_that_comes_back_in_another_format(listen):
    with icecast() as port:
        listener = listen(f"http://radio:{PASSWORD}@127.0.0.1:{port}/private?token={PASSWORD}")
        with to_icecast(port, "private", *tone(440)):
            assert listener.tone() == (44100, STEREO_440)
            child, = children(listener.process.pid)
            assert "s3cr3t" not in "".join(Path(f"/proc/{child}/{part}").read_text() for part in ("cmdline", "environ"))
        listener.expect("the stream ended")
        with to_icecast(port, "private", *tone(1000, 48000, 1)):
            listener.until(connections=2, channels=1)
            assert listener.tone() == (48000, [(1000, 0.5)] * 2)
    listener.expect(f"http://radio:***@127.0.0.1:{port}/private?token=***")
    assert "s3cr3t" not in listener.log_file.read_text()


@pytest.mark.parametrize("watched", [1, 3])
def test_samples_arrive_unchanged_and_no_faster_than_real_time(listen, web, tmp_path, watched):
    audio = clipped(music(2, 32000))
    write_wav(tmp_path / "a.wav", audio, 32000)
    heard = listen(f"{web.url}/a.wav", watched).audio(0, 32000)
    assert time.monotonic() - web.requests[0][0] > 0.7
    assert np.array_equal(heard, np.pad(audio, ((0, 0), (0, 1)))[:32000, :watched])


def test_a_change_of_format_within_a_connection_is_followed(listen, web, tmp_path):
    first, second = (encoded(*tone(440, rate), "-t", seconds, "-f", "adts")
                     for rate, seconds in ((44100, 1), (32000, 9)))
    (tmp_path / "a").write_bytes(first + second)
    listener = listen(f"{web.url}/a")
    wait_for(lambda: listener.state()["connections"], "a connection")
    (tmp_path / "a").write_bytes(second)
    listener.expect("the stream changed its format")
    listener.until(rate=32000)
    assert listener.tone() == (32000, STEREO_440)


def test_the_tracks_of_an_ogg_stream_play_on_in_one_connection(listen, web, tmp_path):
    tracks = (encoded(*tone(pitch), "-t", seconds, "-c:a", "libvorbis", "-f", "ogg")
              for pitch, seconds in ((1000, 0.5), (440, 9)))
    (tmp_path / "a").write_bytes(b"".join(tracks))
    listener = listen(f"{web.url}/a")
    listener.audio(0, 22050)
    assert listener.tone() == (44100, STEREO_440) and len(web.requests) == 1


def test_hls_plays_and_its_last_segments_do_not_pass_for_its_return(listen, web, tmp_path):
    def station(pitch):
        return sender(*tone(pitch), "-f", "hls", "-hls_time", 1, "-hls_flags", "temp_file", tmp_path / "live.m3u8")

    with station(440) as first:
        listener = listen(f"{web.url}/live.m3u8")
        assert listener.tone() == (44100, STEREO_440)
        first.terminate()
        listener.expect("the stream ended")
    heard, asked = listener.state()["frames"], len(web.requests)
    wait_for(lambda: [path for _, path in web.requests[asked:]].count("/live.m3u8") >= 2, "another try")
    assert listener.state()["frames"] == heard
    with station(1000):
        listener.until(connections=2)
        assert listener.tone() == (44100, [(1000, 0.5)] * 2)


@pytest.mark.parametrize("target", ["file://{}", "concat:{}", "crypto+file://{}"])
def test_a_playlist_cannot_name_a_local_file(listen, web, tmp_path, target):
    (tmp_path / "a.mp3").write_bytes(encoded(*tone(440), "-t", 2, "-f", "mp3"))
    (tmp_path / "a.m3u8").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n"
                                     f"{target.format(tmp_path / 'a.mp3')}\n#EXT-X-ENDLIST\n")
    listener = listen(f"{web.url}/a.m3u8")
    listener.expect("trying again")
    assert web.requests and listener.state()["frames"] == 0


def test_rtp_with_a_standard_payload(listen):
    port = free_port(socket.SOCK_DGRAM)
    with sender(*tone(440), "-c:a", "pcm_s16be", "-sdp_file", os.devnull, "-f", "rtp", f"rtp://127.0.0.1:{port}"):
        assert listen(f"rtp://127.0.0.1:{port}?localaddr=127.0.0.1").tone() == (44100, STEREO_440)


def test_rtp_with_a_session_description(listen, tmp_path):
    port, session = free_port(socket.SOCK_DGRAM), tmp_path / "a.sdp"
    with sender(*tone(440, 48000), "-c:a", "pcm_s24be", "-sdp_file", session, "-f", "rtp", f"rtp://127.0.0.1:{port}"):
        assert listen(f"file://{session}").tone() == (48000, STEREO_440)


def test_srt_with_a_passphrase(listen):
    url = f"srt://127.0.0.1:{free_port(socket.SOCK_DGRAM)}?passphrase={PASSWORD}-long&mode="
    with sender(*tone(440, 48000), "-f", "mpegts", url + "listener"):
        listener = listen(url + "caller")
        assert listener.tone() == (48000, STEREO_440)
    listener.expect("?passphrase=***&mode=caller: receiving")
    assert "s3cr3t" not in listener.log_file.read_text()


def test_tries_come_ever_less_often_and_are_logged_once(listen, web):
    listener = listen(f"{web.url}/none?key={PASSWORD}")
    wait_for(lambda: len(web.requests) >= 4, "four tries")
    assert (np.diff([when for when, _ in web.requests[:4]]) > [0.25, 0.5, 1]).all()
    assert listener.until(reason="Server returned 404 Not Found")["quiet"] > 1.75
    log = listener.log_file.read_text()
    assert len(log.splitlines()) == 1 and "s3cr3t" not in log


def test_a_server_that_is_not_there(listen):
    listen(f"http://127.0.0.1:{free_port()}/a").until(reason="Connection refused")


@pytest.mark.parametrize("name, make, reason", [
    ("a.pls", lambda: b"[playlist]\n", "give the address that this playlist holds"),
    ("a.ts", lambda: encoded("-f", "lavfi", "-i", "color=d=1:s=32x32", "-f", "mpegts"), "the stream has no audio"),
    ("a.wav", lambda: encoded(*tone(440, 4000), "-t", 1, "-f", "wav"), "2 channels at 4000 Hz; the limits are")])
def test_what_cannot_be_watched_is_named(listen, web, tmp_path, name, make, reason):
    (tmp_path / name).write_bytes(make())
    listen(f"{web.url}/{name}").expect(reason)


def test_an_untrusted_certificate_gets_no_request(listen, web, tmp_path):
    run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=test", "-keyout", tmp_path / "key",
        "-out", tmp_path / "certificate")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    web.socket = context.wrap_socket(web.socket, server_side=True)
    listen(web.url.replace("http", "https") + "/a").expect("certificate")
    assert not web.requests


def test_without_ffmpeg(listen, web, tmp_path):
    listen(web.url, env={**ENV, "PATH": str(tmp_path)}).until(reason="ffmpeg is not installed")


def test_a_decoder_that_hangs_or_crashes_is_replaced_and_none_outlives_its_parent(stalled):
    listener = stalled
    listener.expect("no audio came for 15 s")
    connections = wait_for(lambda: (state := listener.state())["quiet"] < 13 and state["connections"], "a new decoder")
    assert connections > 1
    os.kill(children(listener.process.pid)[0], signal.SIGKILL)
    listener.expect("ffmpeg ended on signal 9")
    listener.until(connections=connections + 1)

    child, = children(listener.process.pid)
    wait_for(lambda: listener.state()["quiet"] > 0.5, "a decoder with nothing to write")
    watched = os.pidfd_open(child)
    listener.process.kill()
    listener.process.wait()
    assert select.select([watched], [], [], PATIENCE)[0]
    os.close(watched)


def test_decoders_that_start_together_get_more_time_before_the_alarm_and_before_a_new_try(slow_station):
    daemon, began = slow_station
    daemon.expect("receiving", 8)
    raised = re.search(r"(\S+) \S+ alarm source-lost raised: no audio has come yet", daemon.log)[1]
    assert datetime.fromisoformat(raised).timestamp() > began + 2
    assert "no audio came" not in "".join(daemon.log.split("receiving")[:8])
