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
INTO = np.argsort(TO, kind="stable").reshape(4, 4)
ZERO_STATE = np.array([0, -CERTAIN, -CERTAIN, -CERTAIN])


def component_parity(us, vs, state=(0, 0)):
    parity = []
    for u, v in zip(us, vs, strict=True):
        p, *state = _step(*state, int(u), int(v))
        parity.append(p)
    return np.array(parity, np.uint8), tuple(state)


def encode(permutors, blocks):
    """The (information, parity 1, parity 2) of each block, and of two tail blocks."""
    p0, p1, p2 = permutors
    zeros = np.zeros(len(p0), np.uint8)
    first, second, states, coded = zeros, zeros, [(0, 0), (0, 0)], []
    for u in [*blocks, zeros, zeros]:
        inputs = [(u, second[p2]), (u[p0], first[p1])]
        (first, states[0]), (second, states[1]) = (
            component_parity(*pair, state) for pair, state in zip(inputs, states, strict=True)
        )
        coded.append((u, first, second))
    return coded


def bcjr(priors, before, after):
    """Extrinsic LLRs of (u, v, p), and the state metrics at the far and at the near end."""
    gamma = priors.T @ BITS.T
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


def decode(permutors, llrs, window, iterations):
    """Decision LLRs of each data block of a rate-1/3 chain, by the uniform schedule."""
    p0, p1, p2 = permutors
    size = len(p0)
    tails = np.insert(llrs[-4 * size :].reshape(2, 2, size), 0, -CERTAIN, axis=1)
    channel = np.concatenate([llrs[: -4 * size].reshape(-1, 3, size), tails]).astype(float)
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
                np.array(priors), before, beta[t + 1, d]
            )
            on_u[t, d, view[d]], on_v[t, d, feed[d]] = u, v

    decisions = []
    for target in range(count - 2):
        blocks = range(target, min(target + window, count))
        for t in [*blocks, *reversed(blocks)] * iterations:
            visit(t, blocks.stop)
        decisions.append(channel[target, 0] + on_u[target].sum(axis=0))
    return np.array(decisions)
