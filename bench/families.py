"""Hard problems as a researcher would write them down, in growing sizes. The target is always `T`."""

import itertools
import random
from collections.abc import Callable
from dataclasses import dataclass

from clauses import FALSE, Circuit, constant, dimacs


@dataclass
class Problem:
    """Without rules, `formula` is compiled by `nfer-reduce tqbf`. Without an answer, the specialist gives it."""

    answer: bool | None
    formula: str | None = None
    rules: list[str] | None = None
    events: str = ""
    bound: int = 0


BITS = "N0|0|v|0\nBIT|0|v|0\nBIT|0|v|1\n"


def naturals(width: int) -> list[str]:
    return [f"N{at + 1} :- n:N{at} coincide b:BIT map {{ v -> n.v * 2 + b.v }}" for at in range(width)]


def entries(values: dict[str, object]) -> str:
    return "map { " + ", ".join(f"{key} -> {value}" for key, value in values.items()) + " }"


def move(keys: list[str], guard: list[str], changes: dict[str, object]) -> str:
    return f"S :- s:S where {' & '.join(guard)} " + entries({key: changes.get(key, f"s.{key}") for key in keys})


def zeros(keys: list[str]) -> str:
    return f"S|0|{';'.join(keys)}|{';'.join('0' * len(keys))}\n"


def signed(rng: random.Random, variables: range, count: int) -> list[int]:
    return [rng.choice((variable, -variable)) for variable in rng.sample(variables, count)]


def three_sat(size: int, rng: random.Random) -> Problem:
    return Problem(None, dimacs(size, [signed(rng, range(1, size + 1), 3) for _ in range(9 * size // 2)]))


def two_qbf(size: int, rng: random.Random) -> Problem:
    """For all of one half of the variables, some values of the other half satisfy random clauses."""
    outer, inner = range(1, size // 2 + 1), range(size // 2 + 1, size + 1)
    prefix = [f"{kind} {' '.join(map(str, block))} 0" for kind, block in (("a", outer), ("e", inner))]
    return Problem(None, dimacs(size, [signed(rng, outer, 2) + signed(rng, inner, 3) for _ in range(4 * size)], prefix))


def pigeonhole(holes: int, _: random.Random) -> Problem:
    sits = [[1 + pigeon * holes + hole for hole in range(holes)] for pigeon in range(holes + 1)]
    apart = [[-a, -b] for column in zip(*sits, strict=True) for a, b in itertools.combinations(column, 2)]
    return Problem(False, dimacs(holes * (holes + 1), sits + apart))


def queens(size: int, _: random.Random) -> Problem:
    rules = [f"T :- ROW{size}"]
    for row in range(size):
        safe = [f"b.q{r} != c.v & b.q{r} + {row - r} != c.v & c.v + {row - r} != b.q{r}" for r in range(row)]
        placed = entries({**{f"q{r}": f"b.q{r}" for r in range(row)}, f"q{row}": "c.v"})
        rules.append(f"ROW{row + 1} :- b:ROW{row} coincide c:COLUMN where {' & '.join(safe) or 'true'} {placed}")
    lines: dict[tuple[int, int], list[int]] = {}
    for square, (row, column) in enumerate(itertools.product(range(size), repeat=2), 1):
        for line in enumerate((row, column, row + column, row - column)):
            lines.setdefault(line, []).append(square)
    apart = [[-a, -b] for line in lines.values() for a, b in itertools.combinations(line, 2)]
    formula = dimacs(size * size, [lines[0, row] for row in range(size)] + apart)
    return Problem(True, formula, rules, "ROW0|0\n" + "".join(f"COLUMN|0|v|{v}\n" for v in range(size)), 2 * size)


def preimage(width: int, rng: random.Random) -> Problem:
    """Three rounds of multiplying, adding and swapping halves are a bijection. One preimage is ruled out."""
    circuit, half, value = Circuit(), 1 << width // 2, rng.getrandbits(width) | 1
    word, rules = [FALSE, *circuit.inputs(width - 1)], naturals(width - 1)
    rules.append(f"R0 :- n:N{width - 1} map {{ v -> n.v * 2 }}")
    for at in range(3):
        factor, term = rng.getrandbits(width) | 1, rng.getrandbits(width)
        high, low = divmod((value * factor + term) % half**2, half)
        value = low * half + high
        word = circuit.add(circuit.multiply(word, constant(factor, width)), constant(term, width))
        word = word[width // 2 :] + word[: width // 2]
        rules.append(f"MIXED{at} :- r:R{at} map {{ v -> r.v * {factor} + {term} }}")
        rules.append(f"R{at + 1} :- m:MIXED{at} map {{ v -> m.v % {half} * {half} + m.v / {half} }}")
    circuit.require(word, value)
    return Problem(False, str(circuit), [*rules, f"T :- R3 where R3.v = {value}"], BITS, half**2)


def multiplier(width: int, _: random.Random) -> Problem:
    """Adding shifted copies of one factor gives the product."""
    rules = [*naturals(width), f"P0 :- a:N{width} coincide b:N{width} map {{ a -> a.v, b -> b.v, sum -> 0 }}"]
    for at, bit in itertools.product(range(width), (0, 1)):
        added = entries({"a": "p.a", "b": "p.b", "sum": f"p.sum + p.a * {bit << at}"})
        rules.append(f"P{at + 1} :- p:P{at} where p.b / {1 << at} % 2 = {bit} {added}")
    circuit = Circuit()
    a, b = (circuit.inputs(width) + [FALSE] * width for _ in range(2))
    circuit.clauses.append(list(map(circuit.xor, circuit.multiply(a, b), circuit.multiply(b, a))))
    return Problem(False, str(circuit), [*rules, f"T :- p:P{width} where p.sum != p.b * p.a"], BITS, 4**width)


def subset_sum(size: int, rng: random.Random) -> Problem:
    weights, width, circuit = [rng.getrandbits(size) for _ in range(size)], size + 8, Circuit()
    total, wanted = constant(0, width), sum(weights) // 2
    for weight, bit in zip(weights, circuit.inputs(size), strict=True):
        total = circuit.add(total, circuit.masked(constant(weight, width), bit))
    circuit.require(total, wanted)
    rules = [f"N{at + 1} :- n:N{at} coincide b:BIT map {{ v -> n.v + b.v * {w} }}" for at, w in enumerate(weights)]
    return Problem(None, str(circuit), [*rules, f"T :- n:N{size} where n.v = {wanted}"], BITS, 1 << width)


def nim(heaps: int, _: random.Random) -> Problem:
    """With an even number of heaps of two, the player who starts has no winning move."""
    keys = [f"h{at}" for at in range(heaps)]
    copy = entries({key: f"p.{key}" for key in keys})
    rules = [f"LOST0 :- p:P{heaps} where {' & '.join(f'p.{key} = 0' for key in keys)} {copy}"]
    for at, key in enumerate(keys):
        longer = entries({**{known: f"p.{known}" for known in keys[:at]}, key: "h.v"})
        rules.append(f"P{at + 1} :- p:P{at} coincide h:HEAP {longer}")
    for moves in range(1, 2 * heaps + 1):
        for taken in keys:
            leads = " & ".join(f"q.{key} {'<' if key == taken else '='} p.{key}" for key in keys)
            rules.append(f"WON{moves} :- p:P{heaps} coincide q:LOST{moves - 1} where {leads} {copy}")
        same = " & ".join(f"q.{key} = p.{key}" for key in keys)
        rules.append(f"LOST{moves} :- p:P{heaps} unless contain q:WON{moves} where {same} {copy}")
    rules.append(f"T :- p:WON{2 * heaps} where {' & '.join(f'p.{key} = 2' for key in keys)}")
    return Problem(False, None, rules, "P0|0\n" + "".join(f"HEAP|0|v|{v}\n" for v in range(3)), 3)


def hanoi(discs: int, _: random.Random) -> Problem:
    keys = [f"d{at}" for at in range(discs)]
    rules = [f"T :- s:S where {' & '.join(f's.{key} = 2' for key in keys)}"]
    for (at, key), (source, goal, spare) in itertools.product(enumerate(keys), itertools.permutations(range(3))):
        rules.append(move(keys, [f"s.{key} = {source}", *(f"s.{top} = {spare}" for top in keys[:at])], {key: goal}))
    return Problem(True, None, rules, zeros(keys), 3)


def ticket_lock(size: int, _: random.Random) -> Problem:
    """No two processes hold the lock at once."""
    keys = ["next", "serving", *(f"{key}{at}" for at in range(size) for key in ("state", "ticket"))]
    rules = [f"T :- s:S where s.state{a} = 2 & s.state{b} = 2" for a, b in itertools.combinations(range(size), 2)]
    for at in range(size):
        state, ticket = f"state{at}", f"ticket{at}"
        rules.append(move(keys, [f"s.{state} = 0"], {state: 1, ticket: "s.next", "next": "s.next + 1"}))
        rules.append(move(keys, [f"s.{state} = 1", f"s.{ticket} = s.serving"], {state: 2}))
        rules.append(move(keys, [f"s.{state} = 2"], {state: 0, ticket: 0, "serving": "s.serving + 1"}))
    return Problem(False, None, rules, zeros(keys), size + 1)


def generator(width: int, rng: random.Random) -> Problem:
    """Multiplying by 5 modulo 8, and adding 4, never leaves the numbers that are 1 modulo 4."""
    rules = [
        f"S :- s:S map {{ x -> s.x * {rng.getrandbits(width - 3) * 8 + 5} + 4 }}",
        f"T :- s:S where s.x = {rng.getrandbits(width) | 3}",
    ]
    return Problem(False, None, rules, "S|0|x|1\n", 1 << width)


def counter(width: int, _: random.Random) -> Problem:
    """Steps of 3 miss the power of two."""
    rules = [f"S :- s:S where s.x < {1 << width} map {{ x -> s.x + 3 }}", f"T :- s:S where s.x = {1 << width}"]
    return Problem(False, None, rules, "S|0|x|0\n", 2 << width)


# Each with what its size counts, and the sizes that are tried in turn.
FAMILIES: dict[str, tuple[Callable[[int, random.Random], Problem], list[int]]] = {
    "random 3-SAT, variables": (three_sat, [20, 40, 60, 120, 200, 250, 300, 400]),
    "random 2-QBF, variables": (two_qbf, [20, 40, 60, 100, 160, 240, 400]),
    "pigeonhole, holes": (pigeonhole, [4, 8, 10, 12, 16, 24, 32]),
    "queens": (queens, [8, 12, 18, 40, 60, 100, 160]),
    "preimage, bits": (preimage, [12, 20, 24, 48, 128, 256]),
    "multiplier, bits": (multiplier, [4, 6, 8, 10, 12, 14]),
    "subset sum, weights": (subset_sum, [12, 16, 20, 24, 28, 32]),
    "nim, heaps": (nim, [2, 4, 8, 12, 16, 24]),
    "Hanoi, discs": (hanoi, [3, 5, 8, 12, 14, 16]),
    "ticket lock, processes": (ticket_lock, [2, 3, 4, 6, 8, 10, 12]),
    "generator, bits": (generator, [8, 16, 24, 32, 64, 256]),
    "counter, bits": (counter, [6, 10, 16, 22, 40, 256]),
}
