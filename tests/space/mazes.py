"""Arenas that are not open boxes, and simulated runs through them."""

import numpy as np

import spikedens as sd

# Two arms 4 apart, joined at the bottom, and a third further off.
NODES = np.array([[0, 100], [0, 0], [4, 0], [4, 100], [50, 0], [50, 100]], float)
MAZE = sd.Arena.maze(NODES, [[0, 1], [1, 2], [2, 3], [2, 4], [4, 5]])
WALLED = sd.Arena.polygon([[0, 0], [100, 0], [100, 100], [0, 100]], walls=[[[50, 0], [50, 70]]])
RING = sd.Arena.ring(200)


def through(corners, speed=25.0, noise=0.0, seed=0):
    """The times and places of a steady run through these corners."""
    corners = np.reshape(corners, (len(corners), -1)).astype(float)
    covered = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
    times = np.arange(0, covered[-1] / speed, 0.02)
    path = np.column_stack([np.interp(times * speed, covered, x) for x in corners.T])
    return times, path + np.random.default_rng(seed).normal(0, noise, path.shape)


def maze_run(rounds=10, noise=0.3):
    """From the first arm to the second and the third, and back."""
    times, path = through(NODES[[0] + [1, 2, 3, 2, 4, 5, 4, 2, 1, 0] * rounds], noise=noise)
    return sd.Recording(times, path, {}, "cm", arena=MAZE)


def ring_run(laps=60):
    times, path = through([30, 30 + 200 * laps])
    return sd.Recording(times, path % 200, {}, "cm", arena=RING)
