"""The bytes of claims and of notes."""

from random import Random

import pytest

from protocols.slots.local.claims import Announcement, Lane, Want, read_announcement
from protocols.slots.local.notes import MOST_PART, Traffic, encode_notes, read_notes
from protocols.transport.wire import DecodeError

ORIGIN = 5


def announcement(random):
    def slots():
        return sum(1 << slot for slot in random.sample(range(1600), random.randint(1, 9)))

    def arcs():
        return [(random.randrange(300), random.randrange(12)) for _ in range(random.randrange(3))]

    return Announcement(
        {Lane(ORIGIN, *arc, random.randrange(3), random.randrange(3)): slots() for arc in arcs()},
        {(ORIGIN, *arc): Want(random.randrange(999), random.randrange(999)) for arc in arcs()},
        {(sender, ORIGIN, channel): slots() for sender, channel in arcs()},
    )


def notes(random):
    made = {}
    for _ in range(random.randrange(4)):
        mbps, offer = random.choice((0, 1, 1, 1)) * 10 ** random.uniform(-6, 6), random.random() < 0.5
        shares = () if offer else (mbps * random.random(), MOST_PART * random.random(), random.randrange(256))
        made[random.randrange(300), random.randrange(300), offer] = Traffic(mbps, *shares)
    return made


def test_an_announcement_takes_a_byte_for_each_small_number_and_none_if_there_is_no_news():
    """Slots 3 and 10 go as their count, the first, and the gap of 7."""
    assert Announcement({Lane(ORIGIN, 2, 1, 0, 1): 1 << 3 | 1 << 10}).encode() == bytes(
        [2 * 4, 1, 0, 1, 2, 3, 7]
    )
    assert Announcement().encode() == encode_notes({}) == b""


def test_announcements_come_back_exactly():
    random = Random(1)
    for made in (announcement(random) for _ in range(200)):
        assert read_announcement(ORIGIN, made.encode()) == made


def test_notes_come_back_to_within_their_rounding_and_a_zero_stays_zero():
    random = Random(1)
    for made in (notes(random) for _ in range(200)):
        read = read_notes(encode_notes(made))
        assert read.keys() == made.keys()
        for key, (mbps, floor_mbps, part, hops) in made.items():
            assert read[key].hops == hops
            assert abs(read[key].mbps - mbps) <= 0.0007 * mbps
            assert abs(read[key].floor_mbps - floor_mbps) <= 0.004 * mbps
            assert abs(read[key].part - part) <= 0.003


@pytest.mark.parametrize("mbps", [5e-324, 1e-30, 1e30, 1.7e308])
def test_a_note_beyond_its_range_is_still_traffic_and_still_shows_a_loop(mbps):
    (read,) = read_notes(encode_notes({(1, 0, False): Traffic(mbps, mbps, 40.0)})).values()
    assert read.mbps == read.floor_mbps > 0
    assert read.part > MOST_PART


def test_a_slot_that_no_frame_has_is_refused_before_a_set_is_made_for_it():
    with pytest.raises(DecodeError, match="no frame has a slot"):
        read_announcement(ORIGIN, bytes([8, 0, 0, 0, 1, *[0xFF] * 7, 0x01]))


@pytest.mark.parametrize(
    ("make", "read"),
    [
        (lambda random: announcement(random).encode(), lambda data: read_announcement(ORIGIN, data)),
        (lambda random: encode_notes(notes(random)), read_notes),
    ],
    ids=["claims", "notes"],
)
def test_any_bytes_are_either_read_or_refused_with_a_decode_error(make, read):
    random, refused, tries = Random(1), 0, 1000
    for _ in range(tries):
        data = make(random)
        at = random.randint(0, len(data))
        try:
            read(data[:at] + random.randbytes(random.randrange(6)) + data[at + random.choice((1, 99)) :])
        except DecodeError:
            refused += 1
    assert 0 < refused < tries
