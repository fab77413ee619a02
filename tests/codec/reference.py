# SPDX-License-Identifier: GPL-3.0-or-later
"""A plain, slow encoder and log-domain window decoder, which share nothing with the product."""

import itertools

import numpy as np

CERTAIN = 1e3


def _step(s1, s2, u, v):
    p = u ^ v ^ s1
    return p, p ^ s2, v ^ p


# One row for each of the 16 branches: from, to, u, v, p.
BRANCHES = np.array(
    [
        (2 * s1 + s2, 2 * t1 + t2, u, v, p)
        for s1, s2, u, v in itertools.product((0, 1), repeat=4)
        for p, t1, t2 in [_step(s1, s2, u, v)]
    ]
)
FROM, TO, BITS = BRANCHES[:, 0], BRANCHES[:, 1], BRANCHES[:, 2:]
STATE_BITS = np.array([(s1 ^ s2, s1) for s1, s2 in itertools.product((0, 1), repeat=2)])[TO]
INTO = np.argsort(TO, kind="stable").reshape(4, 4)
ZERO_STATE = np.array([0, -CERTAIN, -CERTAIN, -CERTAIN])


def component_outputs(us, vs, state=(0, 0)):
    """The rows p, s1 ^ s2 and s1, and the state at the end."""
    outputs = []
    for u, v in zip(us, vs, strict=True):
        p, *state = _step(*state, int(u), int(v))
        outputs.append((p, state[0] ^ state[1], state[0]))
    return np.array(outputs, np.uint8).T, tuple(state)


def encode(permutors, blocks):
    """The (information, parity 1, parity 2) of each block, and of two tail blocks."""
    return [rows[:3] for rows in all_outputs(permutors, blocks)]


def all_outputs(permutors, blocks):
    """As `encode`, but with the four rows of state bits after those three."""
    p0, p1, p2 = permutors
    zeros = np.zeros(len(p0), np.uint8)
    first, second, states, coded = [zeros], [zeros], [(0, 0), (0, 0)], []
    for u in [*blocks, zeros, zeros]:
        inputs = [(u, second[0][p2]), (u[p0], first[0][p1])]
        (first, states[0]), (second, states[1]) = (
            component_outputs(*pair, state) for pair, state in zip(inputs, states, strict=True)
        )
        coded.append([u, *itertools.chain(*zip(first, second, strict=True))])
    return coded


def splitmix64(state):
    while True:
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def sent_mask(size, rate, blocks):
    """Which bits of `all_outputs` are sent, as docs/code.md specifies it."""
    mask = np.zeros((blocks + 2, 7, size), bool)
    mask[:blocks, 0] = True
    mask[:, 1 : {"1/7": 7, "1/5": 5}.get(rate, 3)] = True
    if rate == "1/4":
        mask[:, 3, 1::2] = mask[:, 4, ::2] = True
    parity = mask[:blocks, 1:3]
    if rate in ("1/2", "2/3"):
        period, first = {"1/2": (2, 0), "2/3": (4, 3)}[rate]
        parity[:] = [np.arange(size) % period == 1, np.arange(size) % period == first]
    drawn = {"2/5": (4, 0), "3/5": (6, 1), "3/4": (12, 1), "4/5": (16, 1), "9/10": (36, 3)}
    if rate in drawn:
        period, distance = drawn[rate]
        stretches = size // period if rate == "2/5" else -(-size // period)
        borders = [i * size // stretches for i in range(stretches + 1)]
        numbers = splitmix64(0x50554E43)
        parity[:] = rate == "2/5"
        for encoder, (begin, end) in itertools.product((0, 1), itertools.pairwise(borders)):
            first = begin + next(numbers) % (end - begin - distance)
            parity[:, encoder, [first, first + distance]] = rate != "2/5"
    return mask


def bcjr(priors, state_llrs, before, after):
    """Extrinsic LLRs of (u, v, p), and the state metrics at the far and at the near end."""
    gamma = priors.T @ BITS.T + state_llrs.T @ STATE_BITS.T
    alpha, beta = [before], [after]
    for forward, backward in zip(gamma, gamma[::-1], strict=True):
        a = np.logaddexp.reduce((alpha[-1][FROM] + forward)[INTO], axis=1)
        b = np.logaddexp.reduce((beta[-1][TO] + backward).reshape(4, 4), axis=1)
        alpha.append(a - a.max())
        beta.append(b - b.max())
    paths = np.array(alpha[:-1])[:, FROM] + gamma + np.array(beta[-2::-1])[:, TO]
    posterior = [
        np.logaddexp.reduce(paths[:, bit == 1], axis=1)
        - np.logaddexp.reduce(paths[:, bit == 0], axis=1)
        for bit in BITS.T
    ]
    return np.array(posterior) - priors, alpha[-1], beta[-1]


def decode(permutors, channel, window, iterations):
    """Decision LLRs by the uniform schedule. `channel` has the form of `all_outputs`."""
    p0, p1, p2 = permutors
    size = len(p0)
    count = len(channel)
    # Decoder d's view of the information, and the permutor that feeds it the other's parity.
    view, feed = (np.arange(size), p0), (p2, p1)
    # All in the order in which the bits are sent: on the information, on the other decoder's
    # parity of the block before, and on its own parity.
    on_u, on_v, on_p = np.zeros((3, count + 1, 2, size))
    alpha, beta = np.zeros((2, count + 1, 2, 4))

    def visit(t, end):
        for d in (1, 0):
            o = 1 - d
            earlier = channel[t - 1, 1 + o] + on_p[t - 1, o] if t else np.full(size, -CERTAIN)
            priors = [
                (channel[t, 0] + on_u[t, o])[view[d]],
                earlier[feed[d]],
                channel[t, 1 + d] + (on_v[t + 1, o] if t + 1 < end else 0),
            ]
            before = alpha[t - 1, d] if t else ZERO_STATE
            (u, v, on_p[t, d]), alpha[t, d], beta[t, d] = bcjr(
                np.array(priors), channel[t, 3 + d :: 2], before, beta[t + 1, d]
            )
            on_u[t, d, view[d]], on_v[t, d, feed[d]] = u, v

    decisions = []
    for target in range(count - 2):
        blocks = range(target, min(target + window, count))
        for t in [*blocks, *reversed(blocks)] * iterations:
            visit(t, blocks.stop)
        decisions.append(channel[target, 0] + on_u[target].sum(axis=0))
    return np.array(decisions)
