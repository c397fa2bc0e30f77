import pytest

from support.lighting import Bench, sacn_data, sacn_sync

PREVIEW, TERMINATED = 0x80, 0x40


def bench_of(size=6, channels=3, first=1, **options):
    return Bench("sacn", size, channels=channels, sacn_universe=first, **options)


def frame(letter, sequence, **fields):
    return [sacn_data(universe, letter * 3, sequence, **fields) for universe in (1, 2)]


@pytest.mark.parametrize("channels", [510, 512])
@pytest.mark.parametrize("first", [1, 63_998])
def test_universes_fill_the_canvas_from_the_first(channels, first):
    bench = bench_of(600, channels, first)
    one, two = bytes(range(256)) * 2, bytes(range(255, -1, -1)) * 2
    bench.send(sacn_data(first - 1, one, 0), sacn_data(first, one, 0), sacn_data(first + 1, two, 0))
    assert bench.frames == [one[:channels] + two[: 600 - channels]]
    assert bench.dropped() == {"elsewhere": 1}


def test_a_short_universe_leaves_the_rest_as_it_was():
    bench = bench_of()
    bench.send(*frame(b"a", 0), sacn_data(1, b"b", 1), sacn_data(2, b"", 1))
    assert bench.frames == [b"aaaaaa", b"baaaaa"]


@pytest.mark.parametrize(
    ("last", "sequence", "taken"),
    [
        (50, 51, True),
        (50, 49, False),
        (50, 31, False),
        (50, 30, True),
        (255, 0, True),
        (2, 250, False),
    ],
)
def test_the_sequence_window(last, sequence, taken):
    bench = bench_of(3)
    bench.send(sacn_data(1, b"aaa", last), sacn_data(1, b"bbb", sequence))
    assert bench.frames[-1] == (b"bbb" if taken else b"aaa")
    assert bench.counters.stale == (not taken)


def test_a_sequence_number_that_never_moves():
    bench = bench_of()
    for letter in (b"a", b"b", b"b", b"c"):
        bench.send(*frame(letter, 7, sync=1), sacn_sync(1, 7))
    assert (bench.frames, bench.dropped()) == ([b"a" * 6, b"b" * 6, b"b" * 6, b"c" * 6], {})


def test_a_doubled_packet_is_dropped():
    bench = bench_of()
    first, second = frame(b"b", 1)
    bench.send(*frame(b"a", 0), first, first, second, second)
    bench.wait(1)
    assert (bench.frames, bench.dropped()) == ([b"aaaaaa", b"bbbbbb"], {"stale": 2})


def test_a_start_channel_and_universes_of_unequal_size():
    bench = Bench("sacn", 6, channels=[4, 1, 3], start_channel=3)
    bench.send(*(sacn_data(n, data, 0) for n, data in enumerate([b"..ab.", b"c.", b"def."], 1)))
    assert bench.frames == [b"abcdef"]


def test_each_universe_has_its_own_sequence():
    bench = bench_of()
    for step in range(3):
        bench.send(sacn_data(1, b"abc", 10 + step), sacn_data(2, b"def", step))
    assert bench.frames == [b"abcdef"] * 3


def test_a_higher_priority_takes_over_in_mid_frame_without_a_tear():
    bench = bench_of()
    low, high = frame(b"a", 1), frame(b"B", 200, cid=b"B", priority=101)
    bench.send(*frame(b"a", 0), low[0], high[0], low[1], high[1], *frame(b"a", 2))
    assert bench.frames[-1] == b"BBBBBB"
    assert set(bench.frames) == {b"aaaaaa", b"BBBBBB"}
    assert bench.dropped() == {"outranked": 2}


def test_the_first_of_equals_keeps_a_universe_until_it_has_been_silent_for_2500_ms():
    bench = bench_of()
    bench.send(*frame(b"a", 9))
    bench.wait(2.4)
    bench.send(*frame(b"B", 0, cid=b"B"))
    assert bench.frames == [b"aaaaaa"]
    bench.wait(0.2)
    bench.send(*frame(b"B", 1, cid=b"B"))
    assert bench.frames == [b"aaaaaa", b"BBBBBB"]


def test_a_source_that_lowers_its_priority_gives_way():
    bench = bench_of()
    bench.send(*frame(b"a", 0, priority=150), *frame(b"a", 1, priority=50))
    bench.send(*frame(b"B", 0, cid=b"B"))
    assert bench.frames[-1] == b"BBBBBB"


def test_two_sources_each_drive_their_own_universes():
    bench = bench_of()
    for step in range(6):
        bench.send(sacn_data(1, b"aaa", step), sacn_data(2, b"BBB", step, cid=b"B"))
        bench.wait()
    assert bench.frames[-1] == b"aaaBBB"


def test_the_number_of_sources_is_bounded():
    bench = bench_of(60)
    bench.send(*(sacn_data(n, b"abc", 0, cid=bytes([n])) for n in range(1, 21)))
    assert bench.dropped() == {"outranked": 4}
    bench.wait(11)
    assert not bench.protocol.senders


@pytest.mark.parametrize("fields", [{"options": PREVIEW}, {"code": 0x17}])
def test_only_live_levels_are_shown(fields):
    bench = bench_of()
    bench.send(*frame(b"X", 0, cid=b"B", priority=200, **fields))
    for step in range(3):
        bench.send(sacn_data(1, b"aaa", step))
        bench.send(sacn_data(2, b"XXX", 2 * step, **fields), sacn_data(2, b"aaa", 2 * step + 1))
    assert bench.frames == [b"aaaaaa"] * 3


@pytest.mark.parametrize(("blanks", "last"), [(True, bytes(6)), (False, b"aaaaaa")])
def test_termination_ends_the_show_at_once_and_its_levels_are_ignored(blanks, last):
    bench = bench_of(blanks=blanks)
    goodbye = frame(b"X", 1, options=TERMINATED)
    bench.send(*frame(b"a", 0), goodbye[0], *frame(b"X", 1, cid=b"B", options=TERMINATED))
    assert bench.frames == [b"aaaaaa"]
    bench.send(goodbye[1])
    assert bench.frames[-1] == last
    bench.send(*frame(b"b", 0))
    assert bench.frames[-1] == b"bbbbbb"


@pytest.mark.parametrize(
    "numbers",
    [lambda n: (2 * n, 2 * n + 1), lambda n: (n, n), lambda n: (100, n)],
    ids=["one counter", "the same number", "a number of its own"],
)
def test_another_start_code_between_the_levels_costs_no_frame(numbers):
    bench = bench_of()
    for step in range(1, 10):
        other, levels = numbers(step)
        bench.send(sacn_data(1, b"aaa", step), sacn_data(2, b"XXX", other, code=0x17))
        bench.send(sacn_data(2, b"%03d" % step, levels))
    assert bench.frames == [b"aaa%03d" % step for step in range(1, 10)]


def test_another_start_code_does_not_hide_a_loss():
    bench = bench_of()
    bench.send(*frame(b"a", 0), sacn_data(1, b"bbb", 1), sacn_data(2, b"XXX", 2, code=0x17))
    bench.send(sacn_data(1, b"ccc", 2), sacn_data(2, b"ccc", 3))
    bench.wait(1)
    assert bench.frames == [b"aaaaaa", b"cccccc"]


def test_a_source_that_wins_its_universes_back_in_mid_frame_starts_with_a_whole_one():
    bench = bench_of()
    bench.send(*frame(b"a", 0), *frame(b"B", 0, cid=b"B", priority=101))
    bench.wait(3)
    for packets in (frame(b"b", 1)[1:], frame(b"c", 2)):
        bench.send(*packets)
        bench.wait()
    assert bench.frames == [b"aaaaaa", b"BBBBBB", b"cccccc"]


def test_a_number_that_stops_moving_costs_one_frame():
    bench = bench_of(3)
    bench.send(*(sacn_data(1, b"%03d" % step, min(step, 1)) for step in range(5)))
    assert bench.frames == [b"000", b"001", b"003", b"004"]


def test_a_backup_takes_over_on_termination_with_no_black_between():
    bench = bench_of(blanks=True)
    bench.send(*frame(b"a", 0), *frame(b"B", 0, cid=b"B", priority=1))
    bench.wait()
    bench.send(*frame(b"a", 1, options=TERMINATED), *frame(b"B", 1, cid=b"B", priority=1))
    assert bench.frames == [b"aaaaaa", b"BBBBBB"]


def synced_bench():
    bench = bench_of()
    bench.send(*frame(b"a", 0, sync=7), sacn_sync(7, 0))
    assert bench.frames == [b"aaaaaa"]
    return bench


def test_synchronised_data_waits_for_its_own_sync_address():
    bench = synced_bench()
    bench.send(*frame(b"b", 1, sync=7), sacn_sync(8, 1), sacn_sync(7, 255))
    bench.wait(1)
    assert bench.frames == [b"aaaaaa"]
    assert bench.dropped() == {"elsewhere": 1, "stale": 1}
    bench.send(sacn_sync(7, 1), sacn_data(2, b"ccc", 2, sync=7), sacn_sync(7, 2))
    assert bench.frames == [b"aaaaaa", b"bbbbbb", b"bbbccc"]


def test_frames_flow_again_when_sync_packets_stop():
    bench = synced_bench()
    for step in range(1, 4):
        assert bench.frames == [b"aaaaaa"]
        bench.wait(1)
        bench.send(*frame(b"%d" % step, step, sync=7))
    assert bench.frames == [b"aaaaaa", b"333333"]


def test_data_with_no_sync_address_is_not_held():
    bench = synced_bench()
    bench.send(*frame(b"b", 1))
    assert bench.frames[-1] == b"bbbbbb"


def test_two_computers_show_their_halves_on_one_sync_packet():
    left, right = bench_of(3, first=1), bench_of(3, first=2)
    for bench in (left, right):
        bench.send(*frame(b"a", 0, sync=7), sacn_sync(7, 0))
        bench.send(sacn_data(1, b"LLL", 1, sync=7), sacn_data(2, b"RRR", 1, sync=7))
        assert bench.frames == [b"aaa"]
        bench.send(sacn_sync(7, 1))
    assert (left.frames[-1], right.frames[-1], left.subscribed) == (b"LLL", b"RRR", [7])


GOOD = sacn_data(1, b"XXX", 0)


@pytest.mark.parametrize(
    ("packet", "kind"),
    [
        (b"", "short"),
        (GOOD[:48], "short"),
        (GOOD[:125], "short"),
        (GOOD[:-1], "short"),
        (sacn_data(1, bytes(513), 0), "oversized"),
        (GOOD + bytes(2000), "oversized"),
        (b"GET / HTTP/1.1\r\n" * 20, "foreign"),
        (GOOD[:21] + b"\x05" + GOOD[22:], "foreign"),
        (GOOD[:117] + b"\x01" + GOOD[118:], "foreign"),
        (sacn_data(1, b"XXX", 0, priority=201), "foreign"),
    ],
    ids=lambda value: value if isinstance(value, str) else len(value),
)
def test_a_bad_packet_is_counted_and_the_show_goes_on(packet, kind):
    bench = bench_of()
    first, second = frame(b"a", 5)
    bench.send(first, packet, second)
    assert (bench.frames, bench.dropped()) == ([b"aaaaaa"], {kind: 1})


def test_what_an_outranked_source_left_unfinished_is_never_drawn():
    bench = bench_of()
    bench.send(sacn_data(1, b"aaa", 0), *frame(b"B", 0, cid=b"B", priority=101))
    bench.wait(1)
    assert bench.frames == [b"BBBBBB"]
