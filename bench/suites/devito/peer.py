"""Devito's side of the races in problems.js.

Its argument is a problem, as JSON. It writes the first field after `checkedSteps` steps to the file `answer`, picks
the fastest of Devito's blockings, and prints a line. Then for each count of steps that it reads, it prints the seconds.
"""
import json
import sys
import time

import numpy as np
from devito import Eq, Function, Grid, Operator, TimeFunction, cos, sin

problem = json.loads(sys.argv[1])
shape, order = tuple(problem['shape']), problem['order']
grid = Grid(shape, extent=[size - 1.0 for size in shape], dtype={'f32': np.float32, 'f64': np.float64}[problem['type']])
ripple = 1 + 0.001 * (np.arange(np.prod(shape)) % 97).reshape(shape)


def field(name, kind=TimeFunction, **options):
    made = kind(name=name, grid=grid, space_order=order, **options)
    made.data[:] = problem['fields'][name] * ripple
    return made


def derivative(f, axis, **options):
    return getattr(f, f'd{grid.dimensions[axis].name}')(**options)


def jacobi():
    u = field('u')
    ring = sum(u.subs(axis, axis + side * axis.spacing) for axis in grid.dimensions for side in (-1, 1))
    return [Eq(u.forward, 0.25 * ring)]


def heat():
    u = field('u')
    return [Eq(u.forward, u + 0.1 * u.laplace)]


def wave():
    u = field('u', time_order=2)
    return [Eq(u.forward, 2 * u - u.backward + field('c', Function) * u.laplace)]


def elastic():
    axes = grid.dimensions
    pairs = [(i, j) for i in range(3) for j in range(i, 3)]
    velocity = [field(f'v{axis.name}', staggered=axis) for axis in axes]
    stress = {}
    for i, j in pairs:
        stress[i, j] = stress[j, i] = field('xyz'[i] + 'xyz'[j], staggered=(axes[i], axes[j]) if i != j else ())
    # Indexed, so that Devito does not average them onto the staggered points.
    buoyancy, lame, shear = (field(name, Function).indexed[axes] for name in ('buoyancy', 'lame', 'shear'))
    strain = lambda i, j: derivative(velocity[i].forward, j)
    bulk = lame * sum(strain(i, i) for i in range(3))
    return [
        *(Eq(v.forward, v + buoyancy * sum(derivative(stress[i, j], j) for j in range(3))) for i, v in enumerate(velocity)),
        *(Eq(stress[i, j].forward, stress[i, j] + (bulk if i == j else 0) + shear * (strain(i, j) + strain(j, i)))
          for i, j in pairs),
    ]


def tti():
    u, tilt, azimuth = field('u', time_order=2), field('tilt', Function), field('azimuth', Function)
    direction = [sin(tilt) * cos(azimuth), sin(tilt) * sin(azimuth), cos(tilt)]
    slope = sum(part * derivative(u, axis, fd_order=4) for axis, part in enumerate(direction))
    curvature = sum(derivative(part * slope, axis, fd_order=4) for axis, part in enumerate(direction))
    return [Eq(u.forward, 2 * u - u.backward + field('c', Function) * (u.laplace + 0.2 * curvature))]


def seconds_of(operator, blocks, steps):
    start = time.perf_counter()
    operator.apply(time_m=1, time_M=steps, **blocks)
    return time.perf_counter() - start


def tuned_blocks(operator):
    arguments = operator.arguments(time_m=1, time_M=problem['steps'], autotune='aggressive')
    return {name: size for name, size in arguments.items() if name.endswith('_size') and 'blk' in name}


equations = {f.__name__: f for f in (jacobi, heat, wave, elastic, tti)}[problem['equation']]()
# In 2D Devito blocks only if asked to block the rows too.
variants = [{}, {'blockinner': True}] if len(shape) == 2 else [{}]
operators = [Operator(equations, subs=grid.spacing_map, opt=('advanced', options)) for options in variants]

seconds_of(operators[0], {}, problem['checkedSteps'])
first = equations[0].lhs.function
np.array(first.data[(problem['checkedSteps'] + 1) % first.time_size]).tofile(problem['answer'])

candidates = [(operator, blocks) for operator in operators for blocks in ({}, tuned_blocks(operator))]
for operator in operators[1:]:
    seconds_of(operator, {}, 1)  # Compiles it.
best = min(candidates, key=lambda candidate: seconds_of(*candidate, problem['steps']))
print(json.dumps({name: int(size) for name, size in best[1].items()}), flush=True)
for line in sys.stdin:
    print(seconds_of(*best, int(line)), flush=True)
