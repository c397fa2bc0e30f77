"""Seeded senders of each kind, through each protocol. A picture that was never sent is a tear."""

import itertools
import math
import random

import pytest

from support.lighting import Bench, art_dmx, art_sync, ddp, sacn_data, sacn_sync

# How senders number packets, from the counts so far of the part's packets, all packets and frames.
NUMBERINGS = {
    "sacn": lambda part, own, packets, frames: (own + 37 * part) % 256,
    "sacn, in step": lambda part, own, packets, frames: own % 256,
    "sacn, one counter": lambda part, own, packets, frames: packets % 256,
    "artnet": lambda part, own, packets, frames: own % 255 + 1,
    "artnet, through 0 as xLights": lambda part, own, packets, frames: own % 256,
    "artnet, one counter": lambda part, own, packets, frames: packets % 255 + 1,
    "ddp": lambda part, own, packets, frames: packets % 15 + 1,
    "ddp, through 0 as WLED": lambda part, own, packets, frames: packets % 16,
    "ddp, by frame as LedFx": lambda part, own, packets, frames: frames % 15 + 1,
    "artnet, by frame as FPP": lambda part, own, packets, frames: frames % 255 + 1,
    "sacn, stuck": lambda *_: 9,
    "artnet, off": lambda *_: 0,
    "ddp, off": lambda *_: 0,
}
NUMBERED = [name for name in NUMBERINGS if not name.endswith(("stuck", "off"))]
BY_PACKET = [name for name in NUMBERINGS if "by frame" not in name]
ORDERS = {
    "rising": lambda parts, _: parts,
    "falling": lambda parts, _: parts[::-1],
    "rotated": lambda parts, _: parts[3:] + parts[:3],
    "shuffled": lambda parts, rng: rng.sample(parts, len(parts)),
}
# The parts that change in each frame after the first.
CHANGES = {
    "dot": lambda frame, parts, _: {frame // 10 % parts, (frame - 1) // 10 % parts},
    "wipe": lambda frame, parts, _: {frame * parts // 201},
    "in turn": lambda frame, parts, _: {(frame - 1) % parts},
    "random": lambda _, parts, rng: rng.sample(range(parts), rng.randint(1, parts)),
    "busy and calm": lambda frame, parts, _: range(parts if frame % 150 < 120 else 1),
}
every_sender = pytest.mark.parametrize("sender", NUMBERINGS)
with_and_without_sync = pytest.mark.parametrize("sync", [False, True], ids=["free", "sync"])


class Show:
    """A sender whose parts are one pixel each, and hold the number of their frame."""

    def __init__(self, sender, *, order="rising", sync=False, parts=8, seed=0):
        self.protocol, self.numbering = sender.split(",")[0], NUMBERINGS[sender]
        self.bench = Bench(self.protocol, parts * 3, channels=3)
        self.order, self.sync, self.rng = ORDERS[order], sync, random.Random(seed)
        self.picture, self.pictures = [bytes(3)] * parts, []
        self.counts, self.packets = [0] * parts, itertools.count()

    def frame(self, parts=None, *, lose=(), pauses=None, gap_s=0.025):
        """`lose` and `pauses` go by position in the frame."""
        frames = len(self.pictures)
        parts = self.order(sorted(parts or range(len(self.picture))), self.rng)
        for position, part in enumerate(parts):
            self.picture[part] = data = (frames + 1).to_bytes(3)
            number = self.numbering(part, self.counts[part], next(self.packets), frames)
            self.counts[part] += 1
            if position in (pauses or {}):
                self.bench.wait(pauses[position])
            if position not in lose:
                self.bench.send(self.packet(part, data, number, is_last=part == parts[-1]))
        if self.sync and self.protocol != "ddp":
            self.bench.send(sacn_sync(7, frames % 256) if self.protocol == "sacn" else art_sync())
        self.pictures.append(b"".join(self.picture))
        self.bench.wait(gap_s)

    def packet(self, part, data, number, is_last):
        if self.protocol == "sacn":
            return sacn_data(part + 1, data, number, sync=7 * self.sync)
        if self.protocol == "artnet":
            return art_dmx(part, data, number)
        return ddp(part * 3, data, sequence=number, flags=0x40 | (self.sync and is_last))

    def shown(self, after_s=1):
        """Return the frames shown, from 0."""
        self.bench.wait(after_s)
        numbers = {picture: number for number, picture in enumerate(self.pictures)}
        shown = [numbers.get(frame) for frame in self.bench.frames]
        assert None not in shown, f"torn after frame {shown[: shown.index(None)][-1:]}"
        assert shown == sorted(set(shown))
        return shown


@every_sender
@pytest.mark.parametrize("order", ["rising", "shuffled"])
@with_and_without_sync
def test_with_no_loss_every_whole_frame_is_shown(sender, order, sync):
    show = Show(sender, order=order, sync=sync)
    for number in range(20):
        show.frame()
        assert show.shown(0)[-1] == number
    assert show.shown() == list(range(20))
    assert set(show.bench.mailbox.dues) == {-math.inf}


@pytest.mark.parametrize("sender", BY_PACKET)
@pytest.mark.parametrize("changes", CHANGES)
@pytest.mark.parametrize(("parts", "order"), [(4, "rising"), (7, "shuffled")])
def test_with_no_loss_a_sender_of_changes_gets_99_percent_shown(sender, changes, parts, order):
    show = Show(sender, parts=parts, order=order, seed=sender)
    show.frame()
    for frame in range(1, 200):
        show.frame(CHANGES[changes](frame, parts, show.rng))
    shown = show.shown()
    assert len(shown) >= 198 and shown[-1] == 199


@pytest.mark.parametrize(
    ("sender", "refreshes"),
    [
        ("artnet, by frame as FPP", False),
        ("artnet, by frame as FPP", True),
        ("ddp, by frame as LedFx", True),
    ],
)
@pytest.mark.parametrize("changes", ["dot", "wipe"])
@with_and_without_sync
def test_a_sender_of_changes_that_counts_frames(sender, refreshes, changes, sync):
    show = Show(sender, sync=sync)
    show.frame()
    for frame in range(1, 200):
        # FPP sends every universe again after it has left some out for ten frames.
        is_whole = refreshes and frame % 11 == 0
        show.frame(None if is_whole else CHANGES[changes](frame, 8, show.rng))
    assert show.shown() == list(range(200))


@pytest.mark.parametrize("sender", BY_PACKET)
@pytest.mark.parametrize("changes", ["dot", "wipe", "random"])
def test_with_sync_a_sender_of_changes_is_shown_at_each_sync_packet(sender, changes):
    show = Show(sender, sync=True)
    show.frame()
    show.frame([2])
    for frame in range(2, 60):
        show.frame(CHANGES[changes](frame, 8, show.rng), gap_s=0)
        assert len(show.bench.frames) == frame + 1
        show.bench.wait()
    assert show.shown() == list(range(60))
    assert set(show.bench.mailbox.dues) == {-math.inf}


@pytest.mark.parametrize(
    ("sender", "late"), [("sacn", 4), ("artnet", 4), ("ddp", 0), ("artnet, off", 0)]
)
def test_with_sync_a_frame_waits_only_if_a_gap_may_yet_show_and_only_once(sender, late):
    show, behind = Show(sender, sync=True), []
    for number in range(300):
        show.frame(None if number % 150 < 120 else [2])
        behind.append(number + 1 - len(show.bench.frames))
    assert (max(behind), max(behind[124:])) == (late, 0)
    assert show.shown() == list(range(300))


@pytest.mark.parametrize("sender", NUMBERED)
@pytest.mark.parametrize(
    ("order", "gap_s"), [("rising", 0.025), ("rising", 0), ("shuffled", 0.025)]
)
@pytest.mark.parametrize("parts", [2, 4, 16])
@with_and_without_sync
def test_with_loss_and_numbers_no_whole_frame_tears(sender, order, gap_s, parts, sync):
    show = Show(sender, order=order, sync=sync, parts=parts, seed=f"{order} {gap_s} {parts}")
    rng, sound, clean_start = show.rng, [], 3 if sync else 1
    for number in range(300):
        lose = {at for at in range(parts) if rng.random() < 0.05}
        if rng.random() < 0.05:
            first = rng.randrange(-4, parts)
            lose = range(first, first + rng.randrange(9))
        lose = set(lose) & set(range(parts)) if number >= clean_start else ()
        show.frame(lose=lose, gap_s=gap_s)
        sound += [] if lose else [number]
    shown = show.shown()
    assert set(shown) <= set(sound) and len(shown) >= 0.95 * len(sound)


@pytest.mark.parametrize("sender", ["sacn", "artnet", "ddp"])
def test_a_sender_of_changes_goes_on_after_a_loss_and_keeps_what_was_withheld(sender):
    show = Show(sender)
    show.frame()
    for frame in range(1, 40):
        show.frame([1, 2, 6] if frame == 21 else [1, 2], lose=[0] if frame == 20 else ())
    assert show.bench.frames[-15:] == show.pictures[-15:]


def test_frames_that_have_waited_follow_at_twice_their_pace_until_they_catch_up():
    show = Show("sacn")
    show.frame()
    for _ in range(20):
        show.frame([3])
    dues = show.bench.mailbox.dues
    # The first is 100 ms late and each gains 12.5 ms, which leaves seven more that are late.
    late = [due for due in dues if due > 0]
    assert [b - a for a, b in itertools.pairwise(late)] == pytest.approx([0.0125] * 6, abs=1e-4)
    assert dues[-10:] == [-math.inf] * 10


@pytest.mark.parametrize("sender", ["sacn", "artnet, off", "ddp"])
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("missed", [1, 7])
def test_starting_in_mid_frame(sender, order, missed):
    show = Show(sender, order=order)
    show.frame(lose=range(missed))
    for _ in range(6):
        show.frame()
    assert show.shown() == list(range(1, 7))


@every_sender
@pytest.mark.parametrize("missed", [0, 1, 7])
def test_a_sender_that_never_pauses(sender, missed):
    show = Show(sender)
    for number in range(20):
        show.frame(lose=() if number else range(missed), gap_s=0)
    assert show.shown() == list(range(missed > 0, 20))


@pytest.mark.parametrize("sender", BY_PACKET)
@pytest.mark.parametrize("seed", range(3))
def test_changes_that_are_read_late_and_so_without_their_pauses_never_tear(sender, seed):
    show = Show(sender, seed=seed)
    show.frame()
    show.frame([0])
    show.frame([0])
    show.bench.wait(1)
    for frame in range(100):
        show.frame(CHANGES["random"](frame, 8, show.rng), gap_s=show.rng.choice([0, 0, 0.025]))
    assert len(show.shown()) > 70


@pytest.mark.parametrize("sender", ["sacn", "artnet, off", "ddp"])
@pytest.mark.parametrize("gap_s", [0.025, 0])
@pytest.mark.parametrize("pauses", [{3: 0.2}, {1: 0.03, 6: 0.005}, dict.fromkeys(range(8), 0.01)])
def test_a_sender_that_stalls_in_mid_frame_loses_nothing(sender, pauses, gap_s):
    show = Show(sender)
    for _ in range(6):
        show.frame(pauses=pauses, gap_s=gap_s)
    assert show.shown() == list(range(6))


@pytest.mark.parametrize("sender", NUMBERED)
def test_a_sender_of_part_of_the_wall_is_guarded_against_loss_too(sender):
    show = Show(sender)
    for number in range(20):
        show.frame([2, 3, 5], lose=[1] if number in (10, 11) else ())
    assert show.shown() == [*range(10), *range(12, 20)]


@pytest.mark.parametrize("sender", NUMBERED)
def test_the_end_of_one_frame_and_the_start_of_the_next_are_not_taken_for_a_stall(sender):
    show = Show(sender)
    for lose in ((), range(4, 8), range(4), ()):
        show.frame(lose=lose)
    assert show.shown() == [0, 3]


@pytest.mark.parametrize("sender", ["sacn", "artnet", "ddp"])
def test_the_last_frame_of_a_stream_with_losses_is_not_shown_for_want_of_a_gap(sender):
    show = Show(sender)
    for lose in ((), [3], (), [7]):
        show.frame(lose=lose)
    assert show.shown(5) == [0, 2]


@pytest.mark.parametrize("sender", NUMBERED)
def test_every_packet_may_come_twice(sender):
    show = Show(sender)
    show.frame()
    send = show.bench.send
    show.bench.send = lambda packet: send(packet, packet)
    for _ in range(20):
        show.frame()
    assert (show.shown(), show.bench.dropped()) == (list(range(21)), {"stale": 160})


def test_a_whole_frame_in_no_order_needs_no_pause_after_it():
    show = Show("sacn", order="falling")
    for _ in range(20):
        show.frame(gap_s=0)
    assert show.shown() == list(range(20))


def test_a_sender_of_changes_that_turns_to_whole_frames_is_guarded_against_loss_again():
    show = Show("sacn")
    for number in range(120):
        show.frame([2] if 0 < number < 10 else None, lose=[5] if number == 115 else ())
    assert show.shown() == [*range(115), *range(116, 120)]


@pytest.mark.parametrize("sender", ["sacn, in step", "artnet"])
def test_a_gap_ends_the_trust_in_a_sender_of_changes(sender):
    show = Show(sender)
    for number in range(30):
        lose = range(8) if 12 <= number < 20 else [5] if number == 25 else ()
        show.frame([2] if 0 < number < 10 else None, lose=lose)
    assert show.shown() == [*range(12), *range(20, 25), *range(26, 30)]


@pytest.mark.parametrize(("sync", "changes"), [(False, [[5], [0], [1]]), (True, [[0], [1]])])
def test_changes_to_neighbours_that_are_not_taken_for_a_stall(sync, changes):
    show = Show("sacn", sync=sync)
    for parts in [None] * 4 + changes:
        show.frame(parts)
    assert show.shown() == list(range(4 + len(changes)))


def test_with_sync_a_gap_counts_from_the_second_frame_on():
    show = Show("sacn", sync=True)
    for lose in ((), range(8), [7], ()):
        show.frame(lose=lose)
    assert show.shown() == [0, 3]


@pytest.mark.parametrize("sender", ["artnet", "ddp, by frame as LedFx"])
def test_early_losses_do_not_make_numbers_in_step_pass_for_one_counter(sender):
    show = Show(sender, parts=2)
    for lose in ((), [1], [0], [1], (), [0], ()):
        show.frame(lose=lose)
    assert show.shown() == [0, 4, 6]


def test_a_lone_partial_frame_is_shown_once_no_gap_has_come():
    show = Show("sacn")
    show.frame([1, 2])
    assert (show.shown(0.2), show.shown(0.05)) == ([], [0])


def test_an_overflow_is_evidence_of_loss():
    show = Show("artnet, off")
    for number in range(20):
        if cut := number >= 5 and number != 15:
            show.bench.mailbox.overflowed_at = show.bench.now
        show.frame(lose=[6, 7] if cut else ())
    assert show.shown() == [0, 1, 2, 3, 4, 15]
