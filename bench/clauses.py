"""Formulas in DIMACS, with just enough arithmetic to state a problem for a SAT solver."""

from collections.abc import Iterable

Word = list[int]
TRUE, FALSE = 1, -1


def dimacs(variables: int, clauses: Iterable[Iterable[int]], prefix: Iterable[str] = ()) -> str:
    lines = [" ".join(map(str, clause)) + " 0" for clause in clauses]
    return "\n".join([f"p cnf {variables} {len(lines)}", *prefix, *lines, ""])


class Circuit:
    """Gates by Tseitin's translation. A word has its least significant bit first, and its sums wrap."""

    def __init__(self) -> None:
        self.variables = 1
        self.clauses = [[TRUE]]

    def __str__(self) -> str:
        return dimacs(self.variables, self.clauses)

    def inputs(self, count: int) -> Word:
        self.variables += count
        return list(range(self.variables - count + 1, self.variables + 1))

    def choose(self, when: int, then: int, otherwise: int) -> int:
        if abs(when) == TRUE or then == otherwise:
            return otherwise if when == FALSE else then
        if (then, otherwise) in ((TRUE, FALSE), (FALSE, TRUE)):
            return when * then
        [out] = self.inputs(1)
        self.clauses += [[-when, -then, out], [-when, then, -out], [when, -otherwise, out], [when, otherwise, -out]]
        return out

    def xor(self, a: int, b: int) -> int:
        return self.choose(a, -b, b)

    def add(self, a: Word, b: Word) -> Word:
        carry, total = FALSE, []
        for x, y in zip(a, b, strict=True):
            differ = self.xor(x, y)
            total.append(self.xor(differ, carry))
            carry = self.choose(differ, carry, x)
        return total

    def masked(self, word: Word, bit: int) -> Word:
        return [self.choose(bit, own, FALSE) for own in word]

    def multiply(self, a: Word, b: Word) -> Word:
        total = [FALSE] * len(a)
        for shift, bit in enumerate(b):
            total = self.add(total, self.masked(([FALSE] * shift + a)[: len(a)], bit))
        return total

    def require(self, word: Word, value: int) -> None:
        self.clauses += [[bit * wanted] for bit, wanted in zip(word, constant(value, len(word)), strict=True)]


def constant(value: int, width: int) -> Word:
    return [TRUE if value >> place & 1 else FALSE for place in range(width)]
