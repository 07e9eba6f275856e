"""Random streams, and how one draw decides an event.

Each system has a xoroshiro128++ stream, of period 2^128 - 1 (Blackman and Vigna, "Scrambled linear
pseudorandom number generators", ACM Trans. Math. Softw. 47, 2021). Its state is two words, `first`
and `second`, and each event takes one step of it. The top 52 bits of the output give the wait. The
low 8 lead the choice of event, and a hash of the state gives the other 43 bits of that.

Only integer and basic floating-point operations are used, so scalar code, vector code and any
processor get the same bits. That is why the logarithm is computed here, and not by libm.
"""

from math import sqrt

import numpy as np

from counters.arrays import Floats, Ints
from counters.engine.jit import (
    bits_of_float,
    float_of_bits,
    inline,
    kernel,
    raw,
    routine,
    short_loop,
    wide,
)

Word = np.uint64

SLOT_BITS = 8  # the leading bits of a choice; they alone settle nearly every event
SLOTS = 1 << SLOT_BITS
_FINE_BITS = 51 - SLOT_BITS  # with 51 bits in all, choice * total never rounds up to total
BATCH = 32
WAITS, CHOICES = 0, BATCH  # where each starts in what `draw_ahead` fills
LAST_CHOICE = 1 - 2.0**-51

_GOLDEN = Word(0x9E3779B97F4A7C15)
_ONE = np.float64(1).view(Word)
_ROOT_HALF = np.float64(sqrt(0.5)).view(Word)
_TWO_TO_52 = np.float64(2**52).view(Word)
_MANTISSA = Word(2**52 - 1)
_LOG_2 = 0.6931471805599453


@inline
def _rotate(word: Word, by: int) -> Word:
    return word << Word(by) | word >> Word(64 - by)


@inline
def scramble(word: Word) -> Word:
    """The output function of SplitMix64, a bijection (Steele, Lea and Flood, OOPSLA 2014)."""
    word = (word ^ word >> Word(30)) * Word(0xBF58476D1CE4E5B9)
    word = (word ^ word >> Word(27)) * Word(0x94D049BB133111EB)
    return word ^ word >> Word(31)


@inline
def stepped(first: Word, second: Word) -> tuple[Word, Word]:
    second ^= first
    return _rotate(first, 49) ^ second ^ second << Word(21), _rotate(second, 28)


@inline
def _output(first: Word, second: Word) -> Word:
    return _rotate(first + second, 17) + first


@inline
def waiting(first: Word, second: Word) -> float:
    """An exponential variate, -log(uniform), from the top 52 bits of the output. Never zero."""
    return finish_waiting(*start_waiting(first, second))


@inline
def start_waiting(first: Word, second: Word) -> tuple[float, float]:
    """(whole, x), where -log(uniform) = whole - 2 atanh(x), and |x| < 0.172.

    The uniform is (k + 1/2) / 2^52 for a 52-bit k, so it is neither 0 nor 1. Write it as 2^e m,
    with m between sqrt(1/2) and sqrt(2). Then its logarithm is e log(2) + 2 atanh(x), where
    x = (m - 1) / (m + 1). This is the reduction in fdlibm's e_log.c.
    """
    uniform = float_of_bits(_ONE | _output(first, second) >> Word(12)) - (1 - 2.0**-53)
    # The offset carries into the exponent just when the mantissa is at least sqrt(2).
    shifted = bits_of_float(uniform) + (_ONE - _ROOT_HALF)
    exponent = float_of_bits(_TWO_TO_52 | shifted >> Word(52)) - (2.0**52 + 1023)
    mantissa = float_of_bits((shifted & _MANTISSA) + _ROOT_HALF)
    return exponent * -_LOG_2, (mantissa - 1) / (mantissa + 1)


@inline
def finish_waiting(whole: float, x: float) -> float:
    """whole - 2 atanh(x), by the series x + x^3 / 3 + ... + x^19 / 19.

    The rest is below 3e-17 of the sum. Estrin's scheme keeps the chain of operations short.
    """
    x2 = x * x
    x4 = x2 * x2
    x8 = x4 * x4
    low = 2 + x2 * (2 / 3) + x4 * (2 / 5 + x2 * (2 / 7))
    middle = 2 / 9 + x2 * (2 / 11) + x4 * (2 / 13 + x2 * (2 / 15))
    return whole - x * (low + x8 * (middle + x8 * (2 / 17 + x2 * (2 / 19))))


@inline
def slot(first: Word, second: Word) -> Word:
    """floor(choice * SLOTS), from bits of the output that `waiting` does not use."""
    return _output(first, second) & Word(SLOTS - 1)


@inline
def choice(first: Word, second: Word) -> float:
    """A uniform variate in [0, 1) that picks the event."""
    fine = scramble(second) >> Word(64 - _FINE_BITS)
    return float_of_bits(_ONE | (slot(first, second) << Word(_FINE_BITS) | fine) << Word(1)) - 1


@inline
def picks(first: Word, second: Word) -> tuple[float, float]:
    """Two more uniform variates in [0, 1) for the same event, hashed from the whole state.

    A choice has too few bits to tell apart all the pairs of places in a large population.
    """
    key = first ^ _rotate(second, 32)
    one, other = scramble(key + _GOLDEN) >> Word(13), scramble(key - _GOLDEN) >> Word(13)
    return wide(one) * 2.0**-51, wide(other) * 2.0**-51


@routine
def draw_ahead(draws: Floats, first: Word, second: Word) -> None:
    """Fill `draws` with a stream's next BATCH waits, and then its choices, by vector code."""
    values = raw(draws)
    # Stepping is serial. So the states are laid out first, and then each becomes its own draw.
    for at in range(BATCH):
        short_loop()
        values[WAITS + at], values[CHOICES + at] = float_of_bits(first), float_of_bits(second)
        first, second = stepped(first, second)
    for at in range(BATCH):
        first, second = bits_of_float(values[WAITS + at]), bits_of_float(values[CHOICES + at])
        values[WAITS + at], values[CHOICES + at] = waiting(first, second), choice(first, second)


def new_streams(seed: int, count: int) -> Ints:
    """The streams of that many systems, as a (count, 2) array.

    The words of stream s are the s-th outputs of two SplitMix64 generators that the seed keys. So
    no two streams start alike, and a stream does not depend on how many there are.
    """
    return _spawn(np.random.SeedSequence(seed).generate_state(2, Word), count)


@kernel
def _spawn(keys: Ints, count: int) -> Ints:
    streams = np.empty((count, 2), Word)
    for system in range(count):
        for half in range(2):
            streams[system, half] = scramble(keys[half] + Word(system) * _GOLDEN)
    return streams


@kernel
def skip_draw(streams: Ints) -> None:
    """Step every stream past its pending draw."""
    for system in range(len(streams)):
        streams[system, 0], streams[system, 1] = stepped(streams[system, 0], streams[system, 1])
