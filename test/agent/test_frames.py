from contextlib import suppress
from random import Random
from unittest import TestCase

from threadbox_agent.frames import LENGTHS, Decoder, Frame, encode


class Frames(TestCase):
    def test_frames_come_back_however_the_stream_is_cut(self) -> None:
        for seed in range(300):
            chance = Random(seed)
            frames = [
                Frame({"type": chr(chance.randrange(0xD000))}, chance.randbytes(chance.randrange(50)))
                for _ in range(chance.randrange(6))
            ]
            stream, decoder, found = b"".join(encode(*frame) for frame in frames), Decoder(), []
            while stream:
                size = chance.randrange(1, 40)
                decoder.feed(stream[:size])
                stream = stream[size:]
                while frame := decoder.next():
                    found.append(frame)
            self.assertEqual(found, frames, f"seed {seed}")

    def test_what_is_no_message_is_refused(self) -> None:
        for head in (b"", b"[]", b"{}", b'"type"', b"\xff", b'{"type"'):
            decoder = Decoder()
            decoder.feed(LENGTHS.pack(len(head), 0) + head)
            self.assertRaises(ValueError, decoder.next)

    def test_a_damaged_frame_gives_a_frame_nothing_or_a_value_error(self) -> None:
        for seed in range(500):
            chance, data, decoder = Random(seed), bytearray(encode({"type": "run", "n": 1}, b"body")), Decoder()
            data[chance.randrange(len(data))] = chance.randrange(256)
            decoder.feed(bytes(data))
            with suppress(ValueError):
                frame = decoder.next()
                self.assertTrue(frame is None or "type" in frame.message, f"seed {seed}")
