"""Lau and Barrett's Eq. 14, backwards in time over one smooth piece, for a block of samples.

    -df/dt = exp(-a1/T) (a2 + a3 f exp(pull/f)),   pull = a4 τ

Backwards, the singularity at failure is a starting point that the solution moves away from, and
errors shrink. The derivatives are those of the steps themselves.

A block lives in one flat array. Rows at constant offsets let the compiler prove that they do not
overlap, so each loop over the lanes becomes vector instructions without run-time checks.
"""

from charline.physics.jit import Floats, inlined, jit
from charline.physics.vector_math import exp, log

LANES = 8

(
    # Given. T = BASE + (RISE + DRIFT (t - origin)) (1 - LAGS exp(-K t/P0)) covers every heating.
    A1, A2, LOG_A3, BASE, RISE, DRIFT, LAGS, LATE, LENGTH, LATE_PULL, EARLY_PULL,
    # Given and updated: the unbroken bonds, and the largest step times the stiffness.
    BONDS, STIFFNESS,
    # Derivatives of the new BONDS. LATE and EARLY act through the temperature alone.
    BY_BONDS, BY_LOG_A1, BY_LOG_A2, BY_LOG_A3, BY_BASE, BY_LATE, BY_EARLY,
    BY_LATE_PULL, BY_EARLY_PULL,
    # Carried from one step to the next.
    _LOG_SCALE, _BARRIER, _PYROLYSIS, _BARRIER_BY_INPUT, _BARRIER_BY_TIME,
    PIECE_SIZE,
) = range(0, 28 * LANES, LANES)  # fmt: skip

# Eq. 22
ROOM_TEMPERATURE = 293.0
P0 = 0.66514
P1 = 0.011514
_LAG_RATE = 0.002242 / P0

NO_BONDS = 1e-250
# Far past any real member, where f ≤ 1. These only keep the far tails from overflowing.
_MOST_BONDS = 1e3
_HIGHEST_BARRIER = 1e9

type _Node = tuple[float, float, float, float]


@inlined
def _node(w: Floats, i: int, share: float, origin: float) -> _Node:
    """a1/T, the piece's pyrolysis at that rate, and a1/T by the temperature input and by time."""
    t = w[LATE + i] - w[LENGTH + i] * share
    lag = w[LAGS + i] * exp(-_LAG_RATE * t)
    rise = w[RISE + i] + w[DRIFT + i] * (t - origin)
    coldness = 1.0 / (w[BASE + i] + rise * (1.0 - lag))
    barrier = min(w[A1 + i] * coldness, _HIGHEST_BARRIER)
    by_temperature = -barrier * coldness if barrier < _HIGHEST_BARRIER else 0.0
    follows_input = P0 * (1.0 - lag) if w[LAGS + i] > 0.0 else 1.0
    warming = w[DRIFT + i] * (1.0 - lag) + rise * _LAG_RATE * lag
    pyrolysis = w[A2 + i] * w[LENGTH + i] * exp(-barrier)
    return barrier, pyrolysis, by_temperature * follows_input, by_temperature * warming


@inlined
def _keep(w: Floats, i: int, node: _Node) -> None:
    w[_BARRIER + i], w[_PYROLYSIS + i], w[_BARRIER_BY_INPUT + i], w[_BARRIER_BY_TIME + i] = node


@inlined
def _pull(w: Floats, i: int, share: float) -> float:
    return w[LATE_PULL + i] + (w[EARLY_PULL + i] - w[LATE_PULL + i]) * share


@inlined
def _rupture(bonds: float, pull: float, log_rate: float, step: float) -> tuple[float, float, float]:
    """The bonds that stress breaks in a step, and their derivatives by the bonds and the pull."""
    inverse = 1.0 / bonds
    rate = step * exp(log_rate + pull * inverse)
    broken = rate * min(bonds, _MOST_BONDS)
    by_pull = broken * inverse
    return broken, (rate if bonds < _MOST_BONDS else 0.0) - by_pull * pull * inverse, by_pull


@jit
def _first_step(w: Floats, share: float, origin: float) -> None:
    """Step off the singularity with frozen conditions, where E1(pull/f) grows by a3 exp(-a1/T) dt.

    The step is so short that an error of a few percent in its length does not show.
    """
    log_share = log(share)
    for i in range(LANES):
        node = _node(w, i, share, origin)
        _keep(w, i, node)
        w[_LOG_SCALE + i] = w[LOG_A3 + i] + log(w[LENGTH + i])
        # z nearly solves E1(z) = exp(-rarity).
        rarity = min(max(node[0] - w[_LOG_SCALE + i] - log_share, 1.0), 2.0 * _HIGHEST_BARRIER)
        ratio = rarity / (rarity + 3.0)
        z = rarity - log(1.0 + rarity * ratio)
        z_by_rarity = 1.0 - ratio * (2.0 - ratio) / (1.0 + rarity * ratio) if rarity > 1.0 else 0.0
        fresh, old = _pull(w, i, share) / z + NO_BONDS, w[BONDS + i]
        # Near f, E1(pull/f) goes as f**power, so the two sources add as a norm of that order.
        power = z + 1.0
        larger = max(fresh, old)
        log_ratio = log(max(min(fresh, old) / larger, 1e-300))
        minor = exp(power * log_ratio)
        growth = log(1.0 + minor) / power
        bonds = larger * exp(growth)
        minor_weight = minor / (1.0 + minor)
        by_fresh = bonds * (minor_weight if fresh < old else 1.0 - minor_weight) / fresh
        by_z = bonds * (minor_weight * log_ratio - growth) / power
        by_z -= by_fresh * (fresh - NO_BONDS) / z
        pyrolysis = share * node[1]
        by_barrier = by_z * z_by_rarity - pyrolysis
        w[BONDS + i] = bonds + pyrolysis
        w[BY_BONDS + i] = bonds * (1.0 - minor_weight if fresh < old else minor_weight) / old
        w[BY_LOG_A1 + i] = by_barrier * node[0]
        w[BY_LOG_A2 + i] = pyrolysis
        w[BY_LOG_A3 + i] = -by_z * z_by_rarity
        w[BY_BASE + i] = by_barrier * node[2]
        w[BY_LATE + i] = by_barrier * node[3] * (1.0 - share)
        w[BY_EARLY + i] = by_barrier * node[3] * share
        w[BY_LATE_PULL + i] = by_fresh / z * (1.0 - share)
        w[BY_EARLY_PULL + i] = by_fresh / z * share


@jit
def integrate_piece(w: Floats, mesh: Floats, origin: float) -> None:
    """Take BONDS from LATE back by LENGTH, with classical Runge-Kutta steps on `mesh`."""
    _first_step(w, mesh[0], origin)
    for at in range(0, len(mesh) - 2, 4):
        s0, h0, s1, h1 = mesh[at], mesh[at + 1], mesh[at + 2], mesh[at + 3]
        s2, h2 = mesh[at + 4], mesh[at + 5]
        for i in range(LANES):
            n0 = (
                w[_BARRIER + i],
                w[_PYROLYSIS + i],
                w[_BARRIER_BY_INPUT + i],
                w[_BARRIER_BY_TIME + i],
            )
            n1, n2 = _node(w, i, s1, origin), _node(w, i, s2, origin)
            _keep(w, i, n2)
            f, scale, middle_pull = w[BONDS + i], w[_LOG_SCALE + i], _pull(w, i, s1)
            p0, p1, p2 = h0 * n0[1], h1 * n1[1], h2 * n2[1]
            r1, j1, c1 = _rupture(f, _pull(w, i, s0), scale - n0[0], h0)
            r2, j2, c2 = _rupture(f + 0.5 * (p0 + r1), middle_pull, scale - n1[0], h1)
            r3, j3, c3 = _rupture(f + 0.5 * (p1 + r2), middle_pull, scale - n1[0], h1)
            r4, j4, c4 = _rupture(f + p1 + r3, _pull(w, i, s2), scale - n2[0], h2)
            w[BONDS + i] = f + (p0 + r1 + 4.0 * p1 + 2.0 * (r2 + r3) + p2 + r4) * (1.0 / 6.0)
            w[STIFFNESS + i] = max(w[STIFFNESS + i], -j1, -j2)

            # What a change in each stage does to the new bonds, through the later stages too.
            b4 = 1.0 / 6.0
            b3 = 1.0 / 3.0 + b4 * j4
            b2 = 1.0 / 3.0 + 0.5 * b3 * j3
            b1 = 1.0 / 6.0 + 0.5 * b2 * j2
            kept = 1.0 + b1 * j1 + b2 * j2 + b3 * j3 + b4 * j4
            k0, k1, k2 = b1 * (p0 + r1), b2 * (p1 + r2) + b3 * (p1 + r3), b4 * (p2 + r4)
            t0, t1, t2 = k0 * n0[3], k1 * n1[3], k2 * n2[3]
            q0, q1, q2 = b1 * c1, b2 * c2 + b3 * c3, b4 * c4
            early, early_pull = t0 * s0 + t1 * s1 + t2 * s2, q0 * s0 + q1 * s1 + q2 * s2
            w[BY_BONDS + i] *= kept
            w[BY_LOG_A1 + i] = kept * w[BY_LOG_A1 + i] - k0 * n0[0] - k1 * n1[0] - k2 * n2[0]
            w[BY_LOG_A2 + i] = kept * w[BY_LOG_A2 + i] + b1 * p0 + (b2 + b3) * p1 + b4 * p2
            w[BY_LOG_A3 + i] = kept * w[BY_LOG_A3 + i] + b1 * r1 + b2 * r2 + b3 * r3 + b4 * r4
            w[BY_BASE + i] = kept * w[BY_BASE + i] - k0 * n0[2] - k1 * n1[2] - k2 * n2[2]
            w[BY_LATE + i] = kept * w[BY_LATE + i] - (t0 + t1 + t2 - early)
            w[BY_EARLY + i] = kept * w[BY_EARLY + i] - early
            w[BY_LATE_PULL + i] = kept * w[BY_LATE_PULL + i] + (q0 + q1 + q2 - early_pull)
            w[BY_EARLY_PULL + i] = kept * w[BY_EARLY_PULL + i] + early_pull
