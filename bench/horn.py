"""Writes a net as Horn clauses, from its own file, so that a solver's verdict owes nothing to nfer-reduce."""

import re

CONSTRAINT = re.compile(r"(,?)\s*(?:\btrue\b|(\w+)\s*(?:([<>]?=|[<>])\s*(\d+)|\bin\s*\[\s*(\d+)\s*,\s*(\d+)\s*\]))")


def alternatives(text: str) -> list[str]:
    """The conjunctions in a text. A constraint with no comma before it starts the next one."""
    found: list[str] = []
    for comma, place, relation, number, least, most in CONSTRAINT.findall(text):
        formula = f"({relation} ${place} {number})" if relation else f"(<= {least} ${place} {most})"
        found.append((found.pop() if comma else "") + (f" {formula}" if place else ""))
    return found


def value(expression: str) -> str:
    """A sum of places and a number."""
    terms = re.findall(r"(-?)\s*(\w+)", expression)
    spelt = [f"(- {term})" if minus else term if term.isdigit() else f"${term}" for minus, term in terms]
    return f"(+ 0 {' '.join(spelt)})"


def horn_clauses(net: str) -> str:
    """Clauses that have a model exactly if the target is not reached. The net must be well formed."""
    sections = re.split(r"\b(?:vars|rules|init|target|invariants)\b", re.sub("#.*", "", net))
    names, rules, initial, target = sections[1:5]
    # The `$` keeps a place from being read as a word of SMT-LIB.
    old = {place: f"${place}" for place in names.split()}
    reached = f"(M {' '.join(old.values())})"

    def clause(body: str, head: str) -> str:
        variables = " ".join(f"({variable} Int)" for variable in old.values())
        return f"(assert (forall ({variables}) (=> (and {body}) {head})))"

    def natural(values: dict[str, str]) -> str:
        return "".join(f" (>= {each} 0)" for each in values.values())

    clauses = [clause(natural(old) + "".join(alternatives(initial)), reached)]
    for rule in rules.split(";")[:-1]:
        guards, updates = rule.split("->")
        new = {place: value(expression) for place, expression in re.findall(r"(\w+)\s*'\s*=([^,]+)", updates)}
        body = reached + "".join(alternatives(guards)) + natural(new)
        clauses.append(clause(body, f"(M {' '.join((old | new).values())})"))
    clauses += [clause(reached + alternative, "false") for alternative in alternatives(target)]
    return "\n".join(["(set-logic HORN)", f"(declare-fun M ({' Int' * len(old)}) Bool)", *clauses, "(check-sat)", ""])
