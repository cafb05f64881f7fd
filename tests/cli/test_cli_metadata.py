"""Tags and chunks survive, or each lost one is named."""
import io
import struct
import subprocess

import mutagen
import mutagen.flac
import mutagen.id3
import mutagen.mp4
import numpy as np
import PIL.Image
import pytest
import soundfile
from cli_support import chunk, chunks_of, ffmpeg, music, read, unclip, wav, write

SAMPLES = (music() * 32767).astype("<i2").tobytes()
BEXT = chunk(b"bext", b"Morning show".ljust(602, b"\0") + b"A=PCM,F=48000,W=16,M=mono\r\n")
CART = chunk(b"cart", b"0101" + b"Station ident".ljust(2044, b"\0") + b"<tag/>\r\n")
CUES = chunk(b"cue ", struct.pack("<I", 300) + b"".join(
    struct.pack("<II4sIII", i, 10 * i, b"data", 0, 0, 10 * i) for i in range(300)))
LABELS = chunk(b"LIST", b"adtl" + chunk(b"labl", struct.pack("<I", 1) + b"Intro\0"))
INFO = chunk(b"LIST", b"INFO" + chunk(b"INAM", "Café\0".encode("latin-1")) + chunk(b"IENG", b"Night desk\0"))
IXML = chunk(b"iXML", b"<BWFXML>" + 300001 * b" " + b"</BWFXML>")
COVER = bytes(range(256)) * 600
GAPLESS = " 00000000 00000400 000003C0 0000000000003840"


@pytest.fixture
def broadcast_wav(tmp_path):
    (tmp_path / "in.wav").write_bytes(wav(SAMPLES, bits=16, codec=1, before=BEXT + CART + IXML,
                                          after=CUES + LABELS + INFO))
    return tmp_path / "in.wav"


def lost(done):
    lines = [line for line in done.said.splitlines() if "not kept" in line]
    return set(lines[0].split("not kept from the input: ")[1].split(", ")) if lines else set()


@pytest.mark.parametrize("options", [[], ["--format", "float"]])
def test_wav_chunks_survive_byte_for_byte(broadcast_wav, tmp_path, options):
    assert not lost(unclip("restore", *options, broadcast_wav, tmp_path / "out.wav"))

    def others(path):
        return [found for found in chunks_of(path.read_bytes()) if found[0] not in (b"fmt ", b"fact", b"data", b"bext")]
    assert others(tmp_path / "out.wav") == others(broadcast_wav)
    assert np.array_equal(read(tmp_path / "out.wav"), read(broadcast_wav))


def test_chunks_survive_a_trip_through_rf64_and_a_pipe(broadcast_wav, tmp_path):
    unclip("restore", "--format", "rf64", broadcast_wav, tmp_path / "big.wav")
    piped = unclip("restore", tmp_path / "big.wav", "-").stdout
    unclip("restore", "-", tmp_path / "out.wav", input=piped)
    assert CART + IXML + CUES + LABELS + INFO in (tmp_path / "out.wav").read_bytes()


@pytest.mark.parametrize("history, kept", [(b"", b""), (b"A=ANALOGUE\r\n\0\0\0", b"A=ANALOGUE\r\n"),
                                           (b"A=ANALOGUE", b"A=ANALOGUE\r\n")])
def test_bext_gets_a_line_of_coding_history(tmp_path, history, kept):
    fields = b"Morning show".ljust(602, b"\0")
    (tmp_path / "in.wav").write_bytes(wav(SAMPLES, bits=16, codec=1, before=chunk(b"bext", fields + history)))
    unclip("restore", "--format", "24", tmp_path / "in.wav", tmp_path / "out.wav")
    version = unclip("--version").stdout.split()[1]
    assert dict(chunks_of((tmp_path / "out.wav").read_bytes()))[b"bext"] == (
        fields + kept + b"A=PCM,F=48000,W=24,M=mono,T=unclip " + version + b"\r\n")


def test_chunks_that_flac_cannot_hold_are_named_even_when_quiet(broadcast_wav, tmp_path):
    done = unclip("restore", "--quiet", broadcast_wav, tmp_path / "out.flac")
    assert lost(done) == {"bext chunk", "cart chunk", "iXML chunk", "cue chunk", "LIST adtl chunk", "IENG tag"}
    assert mutagen.File(tmp_path / "out.flac")["title"] == ["Café"]


def test_chunks_after_piped_audio_are_named(broadcast_wav, tmp_path):
    said = unclip("restore", "-", tmp_path / "out.wav", input=broadcast_wav.read_bytes()).said
    assert "not kept, since they follow the audio in a pipe: the chunks cue , LIST, LIST" in said
    assert np.array_equal(read(tmp_path / "out.wav"), read(broadcast_wav))


def test_stale_checksum_and_stray_bytes_are_named(tmp_path):
    (tmp_path / "in.wav").write_bytes(wav(SAMPLES, bits=16, codec=1, after=chunk(b"MD5 ", bytes(16))) + bytes(100))
    said = unclip("restore", tmp_path / "in.wav", tmp_path / "out.wav").said
    assert "MD5 chunk" in said and "the last 100 bytes" in said
    assert b"MD5 " not in (tmp_path / "out.wav").read_bytes()


def test_chunk_after_one_that_lacks_its_padding_survives(tmp_path):
    (tmp_path / "in.wav").write_bytes(wav(SAMPLES, bits=16, codec=1, after=chunk(b"note", b"odd")[:-1] + CUES))
    assert not lost(unclip("restore", tmp_path / "in.wav", tmp_path / "out.wav"))
    assert chunk(b"note", b"odd") + CUES in (tmp_path / "out.wav").read_bytes()


@pytest.fixture
def tagged_flac(tmp_path):
    tags = mutagen.flac.FLAC(write(tmp_path / "in.flac", music(), "PCM_16"))
    tags.update(title="Été", artist=["One", "Two"], isrc="XX0000000001")
    picture = mutagen.flac.Picture()
    picture.mime, picture.data = "image/png", COVER
    tags.add_picture(picture)
    tags.save()
    return tmp_path / "in.flac"


def test_flac_keeps_all_comments_and_pictures(tagged_flac, tmp_path):
    assert not lost(unclip("restore", tagged_flac, tmp_path / "out.flac"))
    tags = mutagen.flac.FLAC(tmp_path / "out.flac")
    assert list(tags.tags) == list(mutagen.flac.FLAC(tagged_flac).tags)
    assert tags.pictures[0].data == COVER
    subprocess.run(["flac", "--silent", "--test", "--warnings-as-errors", tmp_path / "out.flac"], check=True)
    assert np.array_equal(read(tmp_path / "out.flac"), read(tagged_flac))


def test_flac_tags_go_into_wav_or_are_named(tagged_flac, tmp_path):
    assert lost(unclip("restore", tagged_flac, tmp_path / "out.wav")) == {"isrc tag", "picture"}
    with soundfile.SoundFile(str(tmp_path / "out.wav")) as out:
        assert (out.title, out.artist) == ("Été", "One; Two")


@pytest.fixture
def tagged_mp3(tmp_path):
    source = write(tmp_path / "in.mp3", music(), None)
    tags = mutagen.id3.ID3()
    tags.add(mutagen.id3.TIT2(encoding=1, text="Été"))
    tags.add(mutagen.id3.COMM(encoding=3, lang="eng", text="Live"))
    tags.add(mutagen.id3.TBPM(text="120"))
    tags.add(mutagen.id3.APIC(mime="image/png", data=COVER))
    return source, tags


@pytest.mark.parametrize("suffix", ["wav", "aiff", "mp3"])
def test_id3_tag_survives_whole(tagged_mp3, tmp_path, suffix):
    source, tags = tagged_mp3
    tags.save(source, v1=2)
    assert not lost(unclip("restore", source, tmp_path / f"out.{suffix}"))
    kept = mutagen.File(tmp_path / f"out.{suffix}").tags
    assert (kept["TIT2"].text, kept["TBPM"].text, kept["APIC:"].data) == (["Été"], ["120"], COVER)
    assert len(read(tmp_path / f"out.{suffix}")) == len(music())


@pytest.mark.parametrize("version", [3, 4])
def test_id3_texts_go_into_flac_and_the_rest_is_named(tagged_mp3, tmp_path, version):
    source, tags = tagged_mp3
    tags.save(source, v2_version=version)
    assert lost(unclip("restore", source, tmp_path / "out.flac")) == {"TBPM tag"}
    kept = mutagen.File(tmp_path / "out.flac")
    assert (kept["title"], kept["comment"], kept.pictures[0].data) == (["Été"], ["Live"], COVER)


@pytest.mark.parametrize("suffix", ["ogg", "opus"])
def test_ogg_comments_go_into_flac_whole(tmp_path, suffix):
    source = tmp_path / f"in.{suffix}"
    ffmpeg("-i", write(tmp_path / "in.wav", music()), "-metadata", "title=Été", "-metadata", "mood=calm", source)
    assert not lost(unclip("restore", source, tmp_path / "out.flac"))
    assert list(mutagen.File(tmp_path / "out.flac").tags) == list(mutagen.File(source).tags)
    subprocess.run(["flac", "--silent", "--test", "--warnings-as-errors", tmp_path / "out.flac"], check=True)
    assert lost(unclip("restore", source, tmp_path / "out.wav")) == {"mood tag"}


def test_aiff_chunks_survive_byte_for_byte(tmp_path):
    extra = chunk(b"NAME", b"Ident", ">") + chunk(b"MARK", struct.pack(">HHI", 1, 1, 50) + b"\x03end", ">")
    plain = write(tmp_path / "plain.aiff", music(), "PCM_16").read_bytes()
    (tmp_path / "in.aiff").write_bytes(chunk(b"FORM", plain[8:] + extra, ">"))
    assert not lost(unclip("restore", tmp_path / "in.aiff", tmp_path / "out.aiff"))
    assert chunks_of((tmp_path / "out.aiff").read_bytes(), ">") == chunks_of((tmp_path / "in.aiff").read_bytes(), ">")
    assert lost(unclip("restore", tmp_path / "in.aiff", tmp_path / "out.wav")) == {"MARK chunk"}


@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac", "w64", "caf", "au", "ogg", "opus", "mp3"])
def test_each_common_text_is_either_kept_or_named(tmp_path, suffix):
    texts = {"title": "T", "copyright": "C", "software": "S", "artist": "A", "comment": "M", "date": "1999",
             "album": "L", "license": "I", "tracknumber": "7", "genre": "Jazz"}
    tags = mutagen.flac.FLAC(write(tmp_path / "in.flac", music(), "PCM_16"))
    tags.update(texts)
    tags.save()
    named = lost(unclip("restore", tmp_path / "in.flac", tmp_path / f"out.{suffix}"))
    with soundfile.SoundFile(str(tmp_path / f"out.{suffix}")) as out:
        missing = {key for key, text in texts.items() if not getattr(out, key).startswith(text)}
    assert named == {key.replace("number", "") + " tag" for key in missing}


def test_speaker_layout_survives_or_is_named(tmp_path):
    ffmpeg("-i", write(tmp_path / "plain.wav", music()), "-af", "pan=2.1|c0=c0|c1=c0|c2=c0", "-bitexact",
           tmp_path / "in.wav")
    unclip("restore", tmp_path / "in.wav", tmp_path / "out.wav")
    assert (tmp_path / "out.wav").read_bytes() == (tmp_path / "in.wav").read_bytes()
    assert lost(unclip("restore", tmp_path / "in.wav", tmp_path / "out.aiff")) == {"speaker layout"}


def test_flac_with_an_id3v1_tag_at_its_end_is_whole(tmp_path):
    plain = write(tmp_path / "plain.flac", music(), "PCM_16")
    (tmp_path / "in.flac").write_bytes(plain.read_bytes() + b"TAG" + b"Ident".ljust(124, b"\0") + b"\xff")
    assert not lost(unclip("restore", tmp_path / "in.flac", tmp_path / "out.wav"))
    assert np.array_equal(read(tmp_path / "out.wav"), read(plain))
    assert b"INAM\x06\0\0\0Ident" in (tmp_path / "out.wav").read_bytes()


@pytest.mark.parametrize("suffix", ["aiff", "flac"])
def test_file_that_was_written_without_its_length_loses_nothing(tmp_path, suffix):
    plain = write(tmp_path / "plain.wav", music(), "PCM_16")
    (tmp_path / f"in.{suffix}").write_bytes(ffmpeg("-i", plain, "-f", suffix, "-"))
    assert not lost(unclip("restore", tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix}"))
    assert np.array_equal(read(tmp_path / f"out.{suffix}"), read(plain))


def test_broadcast_wav_with_mp2_inside_keeps_its_chunks(tmp_path):
    frames = ffmpeg("-i", write(tmp_path / "plain.wav", music()), "-f", "mp2", "-")
    (tmp_path / "in.wav").write_bytes(wav(frames, bits=8, codec=0x50, before=BEXT, after=CART))
    assert not lost(unclip("restore", "--bypass", tmp_path / "in.wav", tmp_path / "out.wav"))
    assert all(kept in (tmp_path / "out.wav").read_bytes() for kept in (BEXT[8:-1], CART))
    decoded = np.frombuffer(ffmpeg("-i", "-", "-f", "f32le", "-", input=frames), "<f4")
    assert np.abs(read(tmp_path / "out.wav")[:, 0] - decoded).max() < 0.001


@pytest.mark.parametrize("suffix", ["flac", "ogg", "wav"])
def test_several_artists_and_numeric_genres_arrive(tagged_mp3, tmp_path, suffix):
    source, tags = tagged_mp3
    tags.add(mutagen.id3.TPE1(text=["One", "Two"]))
    tags.add(mutagen.id3.TCON(text="(17)"))
    tags.save(source)
    named = lost(unclip("restore", source, tmp_path / f"out.{suffix}"))
    kept = mutagen.File(tmp_path / f"out.{suffix}").tags
    artists, genres = (kept["TPE1"].text, kept["TCON"].genres) if suffix == "wav" else (kept["artist"], kept["genre"])
    assert ("; ".join(artists), genres) == ("One; Two", ["Rock"])
    assert ("picture" in named) == (suffix == "ogg")


def test_flac_artists_and_cover_go_into_mp3(tagged_flac, tmp_path):
    assert lost(unclip("restore", tagged_flac, tmp_path / "out.mp3")) == {"isrc tag"}
    kept = mutagen.File(tmp_path / "out.mp3").tags
    assert (kept["TPE1"].text, kept["APIC:"].data) == (["One", "Two"], COVER)


@pytest.mark.parametrize("suffix", ["flac", "m4a"])
def test_m4a_tags_and_cover_arrive_without_its_gapless_figures(tmp_path, suffix):
    ffmpeg("-i", write(tmp_path / "in.wav", music()), tmp_path / "in.m4a")
    cover = io.BytesIO()
    PIL.Image.new("RGB", (8, 8)).save(cover, "JPEG")
    tags = mutagen.mp4.MP4(tmp_path / "in.m4a")
    tags.update({"\xa9nam": "Été", "\xa9ART": ["One", "Two"], "covr": [mutagen.mp4.MP4Cover(cover.getvalue())],
                 "----:com.apple.iTunes:iTunSMPB": GAPLESS.encode()})
    tags.save()
    assert not lost(unclip("restore", tmp_path / "in.m4a", tmp_path / f"out.{suffix}"))
    data = (tmp_path / f"out.{suffix}").read_bytes()
    assert all(kept in data for kept in ("Été".encode(), b"One", b"Two", cover.getvalue())) and b"iTunSMPB" not in data


@pytest.mark.parametrize("suffix", ["mp3", "wav", "flac"])
def test_gapless_figures_of_an_mp3_are_not_copied(tagged_mp3, tmp_path, suffix):
    source, tags = tagged_mp3
    tags.add(mutagen.id3.COMM(encoding=0, lang="eng", desc="iTunSMPB", text=GAPLESS))
    tags.save(source)
    unclip("restore", source, tmp_path / f"out.{suffix}")
    data = (tmp_path / f"out.{suffix}").read_bytes()
    assert b"iTunSMPB" not in data and COVER in data
