"""The moves of a chain. Each changes part of the state and keeps the target distribution."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError

State = dict[str, Any]
LogDensity = Callable[[State], float]
Conditional = Callable[[State, np.random.Generator], Any]
Proposal = Callable[[State, np.random.Generator], tuple[Mapping[str, Any], float]]


class GibbsStep:
    """Draw one parameter from its distribution given all the others."""

    def __init__(self, name: str, conditional: Conditional) -> None:
        self.name = name
        self.conditional = conditional

    def move(self, state: State, rng: np.random.Generator) -> State:
        draw = self.conditional(state, rng)
        if draw is None or np.shape(draw) != np.shape(state[self.name]):
            raise InputError(
                f"The conditional of {self.name!r} returned {draw!r}. It must return one draw, "
                f"shaped like the starting value: {np.shape(state[self.name])}."
            )
        return {**state, self.name: draw}


class MetropolisStep:
    """Propose new values for some parameters; accept them, or stay.

    ``propose(state, rng)`` returns the new values and the Hastings correction,
    log q(current | proposed) − log q(proposed | current), which is 0 for a symmetric proposal.
    """

    def __init__(self, names: Sequence[str], log_density: LogDensity, propose: Proposal) -> None:
        self.names = tuple(names)
        self.log_density = log_density
        self.propose = propose
        self.accepted = 0
        self.probability = 0.0
        self._state: State | None = None
        self._log_density_here = -math.inf

    def move(self, state: State, rng: np.random.Generator) -> State:
        # The density is the costly part, and is already known unless another step has moved.
        if state is not self._state:
            self._state, self._log_density_here = state, self._evaluate(state)
            if self._log_density_here == -math.inf:
                raise InputError(
                    f"The density is zero at {state}. Start each chain at values that the prior "
                    "and the data allow, and check that any Gibbs conditionals keep to them."
                )
        changes, correction = self.propose(state, rng)
        candidate = {**state, **changes}
        log_density_there = self._evaluate(candidate)
        log_ratio = log_density_there - self._log_density_here + correction
        self.probability = math.exp(min(log_ratio, 0.0))
        if rng.random() < self.probability:
            self.accepted += 1
            self._state, self._log_density_here = candidate, log_density_there
            return candidate
        return state

    def _evaluate(self, state: State) -> float:
        value = float(self.log_density(state))
        if not value < math.inf:
            raise InputError(
                f"log_density is {value} at {state}. It must be a finite number, or -inf where "
                "the parameters are impossible, such as a negative variance."
            )
        return value


class RandomWalk:
    """A Gaussian proposal centred on the current values, which can learn its size and shape.

    The size is steered towards the acceptance rate that explores a Gaussian target fastest, from
    0.44 in one dimension down to 0.234 in many (Gelman, Roberts and Gilks 1996). The shape is the
    covariance of the recent path (Haario, Saksman and Tamminen 2001).
    """

    def __init__(self, start: State, steps: Mapping[str, float]) -> None:
        self.shapes = {name: np.shape(start[name]) for name in steps}
        sizes = [math.prod(shape) for shape in self.shapes.values()]
        self.edges = np.cumsum([0, *sizes]).tolist()
        self.factor = np.diag(np.repeat(list(steps.values()), sizes).astype(float))
        self.target = 0.234 + 0.206 / len(self.factor)
        self._path: list[NDArray] = []
        self._window = 25 * len(self.factor)

    def __call__(self, state: State, rng: np.random.Generator) -> tuple[State, float]:
        jump = self.factor @ rng.standard_normal(len(self.factor))
        spans = zip(self.shapes.items(), self.edges, self.edges[1:], strict=False)
        return {name: state[name] + jump[a:b].reshape(shape) for (name, shape), a, b in spans}, 0.0

    def adapt(self, state: State, probability: float, remaining: int) -> None:
        """Learn from one warm-up move, accepted with ``probability``, with ``remaining`` to go."""
        self._path.append(np.concatenate([np.ravel(state[name]) for name in self.shapes]))
        # A gain that falls slowly can mend a step that is wrong by orders of magnitude.
        gain = 2 / math.sqrt(len(self._path) + 3)
        self.factor *= math.exp(gain * (probability - self.target))
        # Windows double, so each forgets the start; the last stretch only tunes the size.
        if len(self._path) == self._window and remaining >= self._window // 2:
            self._reshape(np.array(self._path[self._window // 4 :]))
            self._path, self._window = [], 2 * self._window

    def _reshape(self, path: NDArray) -> None:
        dimension = path.shape[1]
        if len(np.unique(path, axis=0)) <= 2 * dimension:
            return
        covariance = np.atleast_2d(np.cov(path, rowvar=False))
        # A little of the present proposal keeps every direction open.
        covariance = 2.38**2 / dimension * covariance + 0.01 * self.factor @ self.factor.T
        if np.isfinite(covariance).all() and covariance.diagonal().min() > 0:
            self.factor = np.linalg.cholesky(covariance + 1e-12 * np.diag(covariance.diagonal()))
