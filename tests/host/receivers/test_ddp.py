import json
import math

import pytest

from support.lighting import ORIGIN, Bench, ddp

PUSH, QUERY = 0x41, 0x42


def bench_of(size=6, offset=0):
    return Bench("ddp", size, ddp_offset=offset)


def test_once_a_sender_has_pushed_its_data_waits_for_the_push():
    bench = bench_of()
    bench.send(ddp(0, b"abc"), ddp(3, b"def", flags=PUSH), ddp(3, b"jkl"), ddp(0, b"ghi"))
    bench.wait(1)
    assert bench.frames == [b"abcdef"]
    bench.send(ddp(0, b"", flags=PUSH, target=255), ddp(2, b"X", flags=PUSH))
    assert bench.frames == [b"abcdef", b"ghijkl", b"ghXjkl"]


def test_a_sender_that_never_pushes_is_shown_frame_by_frame():
    bench = bench_of()
    bench.send(ddp(0, b"aaaa"), ddp(4, b"aa"), ddp(4, b"bb"), ddp(0, b"bbbb"), ddp(0, b"cccc"))
    assert bench.frames == [b"aaaaaa", b"bbbbbb"]


def test_a_sender_that_never_pushes_and_fills_part_of_the_canvas():
    bench = bench_of()
    for letter in (b"a", b"b", b"c", b"d", b"e"):
        bench.send(ddp(0, letter * 2), ddp(2, letter))
        bench.wait()
    assert bench.frames == [bytes([letter] * 3 + [0] * 3) for letter in b"abcde"]


def test_a_sender_that_stops_pushing():
    bench = bench_of()
    bench.send(ddp(0, b"aaaaaa", flags=PUSH))
    bench.wait(2.6)
    bench.send(ddp(0, b"bbbbbb"))
    assert bench.frames == [b"aaaaaa", b"bbbbbb"]


def test_two_computers_take_their_stretches_of_one_stream_on_one_push():
    left, right = bench_of(3), bench_of(3, offset=3)
    for bench in (left, right):
        bench.send(ddp(0, b"......", flags=PUSH), ddp(0, b"abcd"), ddp(4, b"efgh"))
        assert bench.frames == [b"..."]
        bench.send(ddp(8, b"ij", flags=PUSH))
    assert (left.frames[-1], right.frames[-1]) == (b"abc", b"def")


def test_a_lone_push_tells_of_the_loss_of_the_block_before_it():
    bench = bench_of()
    for number, letter in enumerate([b"a", b"b", b"c"]):
        blocks = [ddp(3 * at, letter * 3, sequence=3 * number + at + 1) for at in range(2)]
        push = ddp(0, b"", flags=PUSH, sequence=3 * number + 3)
        bench.send(*blocks[: 1 if letter == b"b" else 2], push)
    assert bench.frames == [b"aaaaaa", b"cccccc"]


def test_frames_may_be_cut_into_other_blocks_each_time():
    bench = bench_of()
    for cut in range(1, 6):
        data = b"%d" % cut * 6
        bench.send(ddp(0, data[:cut]), ddp(cut, data[cut:]))
        assert bench.frames[-1] == data


def test_overlapping_blocks_that_are_never_pushed_are_not_kept_without_end():
    bench = bench_of(100)
    bench.send(ddp(0, bytes(100), flags=PUSH), *(ddp(at, bytes(50)) for at in range(30)))
    assert (len(bench.frames), bench.counters.incomplete) == (1, 5)


def test_a_doubled_packet_does_not_start_a_frame():
    bench = bench_of()
    bench.send(ddp(0, b"...", sequence=1), ddp(3, b"...", sequence=2))
    bench.send(*[ddp(0, b"abc", sequence=3)] * 2, *[ddp(3, b"def", sequence=4)] * 2)
    bench.wait(1)
    assert (bench.frames, bench.dropped()) == ([b"......", b"abcdef"], {"stale": 2})


@pytest.mark.parametrize(("lead_s", "waits"), [(0.25, True), (-0.25, False), (600, False)])
def test_a_timecode_sets_when_the_frame_is_due(monkeypatch, lead_s, waits):
    # 1970 began at NTP second 0x83AA7E80, so this is an eighth before the 16 bits wrap.
    monkeypatch.setattr("time.time", lambda: 0x10000 - 0x7E80 - 0.125)
    bench = bench_of()
    bench.send(ddp(0, b"abcdef", flags=PUSH, timecode=int((lead_s - 0.125) * 0x10000) % 2**32))
    assert bench.frames == [b"abcdef"]
    assert bench.mailbox.dues == [pytest.approx(bench.now + lead_s) if waits else -math.inf]


def test_a_status_query_is_answered():
    bench = bench_of()
    bench.send(ddp(0, b"", flags=QUERY, target=251))
    [(reply, asker)] = bench.replies
    assert (reply[:8], asker) == (b"\x45\0\0\xfb\0\0\0\0", ORIGIN)
    assert int.from_bytes(reply[8:10]) == len(reply) - 10
    assert json.loads(reply[10:])["status"]["push"] is True


def test_xlights_discovery_learns_the_walls_size():
    bench = bench_of(258_048)
    bench.send(ddp(0, b"", flags=QUERY, target=250))
    [(reply, _)] = bench.replies
    ports = json.loads(reply[10:])["config"]["ports"]
    assert reply[3] == 250
    assert sum((port["ts"] + 1) * port["l"] * 3 for port in ports) == 258_048


@pytest.mark.parametrize(("kind", "rgbw"), [(0x1B, False), (0x1A, False), (0, True), (1, True)])
def test_rgbw_goes_by_the_type_or_else_by_the_setting(kind, rgbw):
    bench = Bench("ddp", 6, rgbw=rgbw)
    bench.send(ddp(0, b"rgbw", kind=kind), ddp(4, b"RGBW", kind=kind, flags=PUSH))
    bench.send(ddp(0, b"rgbRGB", kind=0x0B, flags=PUSH))
    assert bench.frames == [b"rgbwRGBW", b"rgbRGB"]


def test_any_other_query_gets_an_empty_reply():
    bench = bench_of()
    bench.send(b"\x42\0\0\x01\0\0\0\x03\0\x03")
    assert (bench.replies, bench.frames) == ([(b"\x45\0\0\x01" + bytes(6), ORIGIN)], [])


@pytest.mark.parametrize("kind", [0x00, 0x01, 0x0A, 0x0B, 0x0D])
def test_the_data_types_that_senders_use_for_rgb(kind):
    bench = bench_of()
    bench.send(ddp(0, b"abcdef", kind=kind))
    assert bench.frames == [b"abcdef"]


@pytest.mark.parametrize(
    ("packet", "kind"),
    [
        (b"\x41", "short"),
        (ddp(0, b"XXX", flags=PUSH)[:-1], "short"),
        (ddp(0, b"", flags=0x51), "short"),
        (ddp(0, b"XXX", flags=PUSH) + b"X", "oversized"),
        (ddp(0, b"XXX", flags=0x81), "foreign"),
        (ddp(0, b"XXX", flags=0x49), "foreign"),
        (ddp(0, b"XXX", flags=0x47), "foreign"),
        (ddp(0, b"XXXX", kind=0x0C), "foreign"),
        (ddp(0, b"XXX", target=250), "elsewhere"),
        (ddp(2**32 - 1, b"XXX"), "elsewhere"),
    ],
)
def test_a_bad_packet_is_counted_and_the_show_goes_on(packet, kind):
    bench = bench_of()
    bench.send(ddp(0, b"aaa"), packet, ddp(3, b"aaa"))
    assert (bench.frames, bench.dropped(), bench.replies) == ([b"aaaaaa"], {kind: 1}, [])
