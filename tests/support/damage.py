"""Damaging a file at random."""

PIECES = [*(bytes([b]) for b in b'\0\t\n\r ",;=-.e9\xff\x81#'), b"9" * 30, b"\xff\xfe", b"\x1f\x8b"]


def mutated(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at, span = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 1, 5, 10**6])
        data[at : at + span] = rng.choice(
            [b"", rng.choice(PIECES), rng.randbytes(1), data[:at][-20:]]
        )
    return bytes(data)
