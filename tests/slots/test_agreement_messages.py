from hypothesis import given, settings
from hypothesis import strategies as st

from protocols.slots.agreement import messages
from protocols.slots.agreement.messages import Kind, Message, Rate, Wave
from protocols.slots.schedule import ArcUse

shorts, doubles = st.integers(0, 65_535), st.floats(0, 1e12)
flows = st.lists(st.tuples(shorts, st.floats(0, 2**40, width=32)), max_size=4).map(tuple)
rates = st.lists(st.builds(Rate, shorts, doubles, doubles), max_size=3)
uses = st.lists(st.builds(ArcUse, shorts, st.integers(0, 63), doubles, flows), max_size=3)
waves = st.builds(Wave, st.integers(0, 2**63), shorts)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from(Kind), waves, shorts, st.booleans(), shorts, rates, uses)
def test_a_message_comes_back_from_its_bytes(kind, wave, parent, running, count, rates, uses):
    body = messages.encode_records([], uses) + messages.encode_records(rates, [])
    message = Message(kind, wave, parent, running, count, body)
    data = messages.encode(message)
    assert messages.decode(data) == message
    assert messages.decode_records(body) == (rates, uses)
    assert len(data) == 16 + 19 * len(rates) + sum(14 + 6 * len(use.flows) for use in uses)


def test_a_list_of_nodes_takes_two_bytes_each():
    assert messages.encode_nodes([1, 258]) == b"\x01\x00\x02\x01"
    assert messages.decode_nodes(b"\x01\x00\x02\x01") == (1, 258)
