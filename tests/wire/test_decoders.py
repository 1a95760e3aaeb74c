"""Each decoder returns what was encoded, and raises nothing but `DecodeError` whatever it is given."""

from contextlib import suppress
from functools import partial

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import inspect

from protocols.exchange.blocks import NOTHING, PLAIN, SHORT, SPARSE
from protocols.exchange.floats import Floats
from protocols.exchange.packets import Bundle, Shape, Values
from protocols.slots.local.claims import Announcement, Lane, Want, read_announcement
from protocols.slots.local.notes import Traffic, encode_notes, read_notes
from protocols.transport.messages import Datagram, Encoded, RarePacket, Segment
from protocols.transport.segments import Reassembly, segments
from protocols.transport.wire import DecodeError, Reader, varint
from scenarios import InputError
from tests.wire.packet_table import CLASSES as RARE_CLASSES

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)
values = st.just(0.0) | st.floats(1e-30, 1e30) | st.floats(-1e30, -1e-30)
numbers = st.integers(0, 2**32 - 1) | st.just(0)
codecs = st.sampled_from([PLAIN, SPARSE, SHORT, *map(Floats, (4, 11, 16, 33, 64))])
blocks = st.builds(lambda codec, v: codec.block(v, 0), codecs, st.lists(values, min_size=1, max_size=12))


def any_of(kind):
    """Values of a type, found from its annotations, so that a new packet or field is tested unasked."""
    match kind:
        case inspect.StructType() | inspect.NamedTupleType():
            return st.builds(kind.cls, **{field.name: any_of(field.type) for field in kind.fields})
        case inspect.UnionType():
            return st.one_of(*map(any_of, kind.types))
        case inspect.TupleType():
            return st.tuples(*map(any_of, kind.item_types))
        case inspect.VarTupleType():
            return st.lists(any_of(kind.item_type), max_size=3).map(tuple)
        case inspect.LiteralType():
            return st.sampled_from(kind.values)
    return {
        inspect.IntType: numbers,
        inspect.FloatType: values,
        inspect.BoolType: st.booleans(),
        inspect.StrType: st.text("aé😀 ", max_size=5),
        inspect.BytesType: st.binary(max_size=20),
        inspect.NoneType: st.none(),
    }[type(kind)]


rare = st.one_of(*(any_of(inspect.type_info(each)) for each in RARE_CLASSES))


def damaged(data):
    """Every way to cut it short, and each byte changed in three ways."""
    for at in range(len(data)):
        yield data[:at]
        for mask in (0x01, 0x80, 0xFF):
            yield data[:at] + bytes([data[at] ^ mask]) + data[at + 1 :]


def shapes_of(blocks, rare_from=99):
    return [Shape(b.codec, len(b.values()), n >= rare_from) for n, b in enumerate(blocks)]


@quick
@given(st.lists(st.tuples(blocks, st.booleans()), max_size=10), st.integers(0, 10), numbers)
def test_values_survive_with_any_of_their_blocks_held_back(entries, usual, step):
    shapes = shapes_of([block for block, _ in entries], usual)
    sent = [NOTHING if held else block for block, held in entries]
    packet = Values.of(step, 3, sent, (), usual)
    assert len(data := packet.encode()) == len(packet)
    assert Values.decode(Encoded(step & 1, data), lambda *_: shapes) == packet


@quick
@given(st.lists(blocks, max_size=10), numbers)
def test_a_bundle_survives(blocks, tick):
    bundle = Bundle(tick, list(range(len(blocks))), [200] * len(blocks), blocks)
    assert len(data := bundle.encode()) == len(bundle)
    assert Bundle.decode(Encoded(bundle.code(), data), shapes_of(blocks).__getitem__) == bundle


@settings(quick, max_examples=10)
@given(st.lists(blocks, min_size=1, max_size=3))
def test_damaged_values_are_refused_or_have_the_planned_lengths(blocks):
    shapes, lengths = shapes_of(blocks), [len(block.data) for block in blocks]
    data = Values(5, 1, blocks).encode()
    for bad in damaged(data):
        with suppress(DecodeError):
            packet = Values.decode(Encoded(1, bad), lambda *_: shapes)
            assert len(bad) == len(data)
            assert all(b is NOTHING or len(b.data) == n for b, n in zip(packet.blocks, lengths, strict=True))
    for bad in damaged(Bundle(9, [0], [1], blocks[:1]).encode()):
        with suppress(DecodeError):
            Bundle.decode(Encoded(2, bad), lambda _: shapes[0])


@pytest.mark.parametrize("cls", RARE_CLASSES, ids=lambda cls: cls.__name__)
@settings(quick, max_examples=10)
@given(st.data())
def test_a_rare_packet_survives_and_is_relayed_as_the_same_bytes(cls, data):
    packet = data.draw(any_of(inspect.type_info(cls)))
    copy = RarePacket.decode(packet.encode())
    assert (type(copy), copy, copy.encode()) == (cls, packet, packet.encode())


def test_no_two_packets_share_a_tag():
    tags = [cls.__struct_config__.tag for cls in RARE_CLASSES]
    assert len(set(tags)) == len(tags) >= 8


@quick
@given(rare, st.integers(1, 30), st.randoms(use_true_random=False))
def test_segments_are_put_together_in_any_order(packet, most, random):
    parts, reassembly = segments(packet, 7, most), Reassembly()
    random.shuffle(parts)
    assert [len(part.encode()) for part in parts] == list(map(len, parts))
    results = [reassembly.add(1, Segment.decode(part.encode())) for part in parts]
    assert results == [None] * (len(parts) - 1) + [packet]


small, slot_sets = st.integers(0, 300), st.integers(0, 2**400)


@quick
@given(
    st.dictionaries(st.builds(Lane, st.just(7), small, small, small, small), slot_sets, max_size=2),
    st.dictionaries(
        st.tuples(st.just(7), small, small), st.builds(Want, small, small, st.integers(0, 3)), max_size=2
    ),
    st.dictionaries(st.tuples(small, st.just(7), small), slot_sets, max_size=2),
)
def test_claims_survive(toggles, wants, refusals):
    announcement = Announcement(toggles, wants, refusals)
    assert read_announcement(7, announcement.encode()) == announcement


@quick
@given(small, small, st.floats(1e-6, 1e6), st.floats(0, 1), st.floats(0, 1.1))
def test_a_note_survives_to_the_precision_of_its_bytes(to, service, mbps, floor, part):
    note, offer = (to, service, False), (to, service, True)
    copy = read_notes(encode_notes({note: Traffic(mbps, mbps * floor, part), offer: Traffic(mbps)}))
    assert copy[note].mbps == copy[offer].mbps == pytest.approx(mbps, rel=7e-4)
    assert (copy[note].floor_mbps / copy[note].mbps, copy[note].part) == pytest.approx(
        (floor, part), abs=0.0026
    )


def test_the_manuals_examples_of_a_claim_and_a_note():
    claim = Announcement({Lane(0, 3, 1, 1, 0): 1 << 6 | 1 << 11}, {(0, 3, 1): Want(2, 1)})
    assert claim.encode() == bytes.fromhex("0C 01 01 00 02 06 05  0D 01 02 01 00")
    assert encode_notes({(3, 1, False): Traffic(2.0, 0.5, 1.0, 1)}) == bytes.fromhex("03 02 82 00 32 C8 01")


@st.composite
def datagrams(draw):
    packets = draw(st.lists(rare, max_size=3))
    view = draw(numbers) if any(packet.in_view for packet in packets) else None
    polls, acks = (
        st.lists(numbers, max_size=3),
        st.dictionaries(numbers, st.tuples(numbers, numbers), max_size=3),
    )
    datagram = Datagram(draw(numbers), draw(st.booleans()), view, draw(polls), draw(acks), packets, 0)
    return msgspec.structs.replace(datagram, size=len(datagram.encode()), hello=draw(st.booleans()))


@quick
@given(datagrams())
def test_a_datagram_survives_and_damage_raises_only_decode_errors(datagram):
    data = datagram.encode()
    assert Datagram.decode(data) == datagram
    for bad in damaged(data):
        with suppress(DecodeError):
            Datagram.decode(bad)


@settings(quick, max_examples=100)
@given(st.binary(max_size=40))
def test_any_bytes_raise_only_decode_errors(data):
    for decode in (
        Datagram.decode,
        RarePacket.decode,
        Segment.decode,
        read_notes,
        partial(read_announcement, 0),
    ):
        with suppress(DecodeError):
            decode(data)


@pytest.mark.parametrize(
    "data", [b"", b"\x40\x00", b"\x00" + b"\xff" * 11, b"\x04\x00" + varint(2**60), b"\x00\x00\x0a\x91\x63"]
)
def test_these_are_no_datagrams(data):
    with pytest.raises(DecodeError):
        Datagram.decode(data)


def test_block_sizes_by_hand():
    vector, all_codecs = [0.0] * 8 + [1.5, -2.0], (PLAIN, SPARSE, SHORT, Floats(10))
    assert [codec.block(vector, 0).size for codec in all_codecs] == [80, 2 + 16, 2 + 6, 2 + 3]
    assert [codec.block([0.0] * 10, 0).size for codec in all_codecs] == [80, 0, 0, 0]


@quick
@given(st.lists(values, min_size=1, max_size=8))
def test_the_machine_floats_keep_the_precision_that_they_promise(vector):
    assert PLAIN.block(vector, 0).values() == SPARSE.block(vector, 0).values() == vector
    assert SHORT.block(vector, 0).values() == pytest.approx(vector, rel=2**-14, abs=0)


@quick
@given(st.sampled_from([16, 32, 64]), st.floats(-6e4, 6e4) | st.floats(-1e-4, 1e-4))
def test_floats_of_the_standard_widths_are_those_of_ieee_754(bits, value):
    codec, expected = Floats(bits), np.array([value], f"<f{bits // 8}")
    block = codec.block([value], 0)
    assert block.values() == expected.tolist()
    assert codec.encode(block) == (b"\x01" + expected.tobytes() if expected[0] else b"")


def test_a_value_beyond_the_range_becomes_the_largest_and_a_bad_width_is_refused():
    assert Floats(16).block([1e9, -np.inf], 0).values() == [65504, -65504]
    assert Floats(16).decode(Reader(b"\x02\x00\x3c"), 2) == [0, 1]
    with pytest.raises(InputError, match="4 to 64"):
        Floats(2)
