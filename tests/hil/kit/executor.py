"""Runs a Structured Text function block from blark's parse tree, by turning that tree into Python.

It knows a small part of IEC 61131-3, and refuses the rest, as it does a wrong type or an undeclared name.
"""

from lark import Token, Tree

TYPES = ("BOOL", "INT", "TIME")  # a TIME is a number of milliseconds
OPERATORS = {  # the Python for it, the types that it takes, and the one it gives if that is another
    "AND": ("and", ("BOOL",), None),
    "OR": ("or", ("BOOL",), None),
    "=": ("==", TYPES, "BOOL"),
    "<>": ("!=", TYPES, "BOOL"),
    "+": ("+", ("INT", "TIME"), None),
}


class TON:
    """Q is on once IN has been on for PT. An input that a call leaves out keeps its value."""

    members = (("in", "BOOL"), ("pt", "TIME"))

    def __init__(self):
        self.in_, self.pt_, self.q_, self.since = False, 0, False, None

    def __call__(self, now):
        self.since = None if not self.in_ else now if self.since is None else self.since
        self.q_ = self.in_ and now - self.since >= self.pt_


class R_TRIG:
    members = (("clk", "BOOL"),)

    def __init__(self):
        self.clk_ = self.q_ = self.before = False

    def __call__(self, now):
        self.q_, self.before = self.clk_ and not self.before, self.clk_


BLOCKS = {"TON": TON, "R_TRIG": R_TRIG}


def parts(tree):
    return [child for child in tree.children if child is not None]


def word(tree):
    (token,) = tree.scan_values(lambda value: isinstance(value, Token))
    return token.lower()


class FunctionBlock:
    def __init__(self, tree):
        (block,) = parts(tree)
        assert block.data == "function_block_type_declaration"
        self.types, self.initial, self.sections = {}, {}, {}
        *declarations, body = (child for child in block.children if isinstance(child, Tree))
        for declaration in declarations:
            self._declare(declaration)
        names = {}
        exec("\n".join(["def cycle(v, now):", *self._statements(body, " ")]), names)
        self.cycle = names["cycle"]

    def names(self, section):
        return [name for name, found in self.sections.items() if found == section]

    def start(self, before=None):
        """The variables of a new instance, or of the one in `before` after a warm restart."""
        fresh = {n: BLOCKS[kind]() if kind in BLOCKS else self.initial[n] for n, kind in self.types.items()}
        return fresh | {name: before[name] for name in self.names("retain") if before}

    def _declare(self, tree):
        section = {"input_declarations": "input", "output_declarations": "output", "var_declarations": "var"}[
            tree.data
        ]
        section = next(map(word, tree.find_data("variable_attributes")), section)
        assert section in ("input", "output", "var", "constant", "retain")
        for declaration in tree.iter_subtrees_topdown():
            if not declaration.data.endswith("_decl"):
                continue
            assert declaration.data == "var1_init_decl"
            names, specification = declaration.children
            name, (kind, value) = word(names), specification.children
            kind = word(kind).upper()
            assert name not in self.types, f"{name} is declared twice"
            assert kind in TYPES or kind in BLOCKS, f"{kind} is not a standard type"
            self.types[name], self.sections[name] = kind, section
            self.initial[name] = eval(self._typed(value, kind)) if value else False if kind == "BOOL" else 0

    def _statements(self, tree, indent):
        for statement in parts(tree):
            match statement.data, parts(statement):
                case "assignment_statement", [target, Token(value=":="), value]:
                    name = word(target)
                    assert self.sections[name] not in ("input", "constant"), f"{name} is read-only"
                    yield f"{indent}v[{name!r}] = {self._typed(value, self.types[name])}"
                case "function_call_statement", [call]:
                    instance, *arguments = parts(call)
                    members = dict(BLOCKS[self.types[word(instance)]].members)
                    for key, value in map(parts, arguments):
                        code = self._typed(value, members[word(key)])
                        yield f"{indent}v[{word(instance)!r}].{word(key)}_ = {code}"
                    yield f"{indent}v[{word(instance)!r}](now)"
                case "if_statement", [condition, body, *clauses]:
                    yield f"{indent}if {self._typed(condition, 'BOOL')}:"
                    yield from self._statements(body, indent + " ")
                    for *test, statements in map(parts, clauses):
                        yield indent + (f"elif {self._typed(*test, 'BOOL')}:" if test else "else:")
                        yield from self._statements(statements, indent + " ")
                case _:
                    raise AssertionError(f"{statement.data} is not known")

    def _typed(self, tree, wanted):
        code, kind = self._expression(tree)
        assert kind == wanted, f"{code} is {kind}, not {wanted}"
        return code

    def _expression(self, tree):
        """Python for it, and its type."""
        match tree.data, parts(tree):
            case "true" | "false", [token]:
                return token.capitalize(), "BOOL"
            case "integer", [token]:
                return str(int(token)), "INT"
            case "milliseconds", [token]:
                return str(int(token)), "TIME"
            case "variable_name", [token]:
                return f"v[{token.lower()!r}]", self.types[token.lower()]
            case "multi_element_variable", [instance, field] if word(field) == "q":
                assert self.types[word(instance)] in BLOCKS
                return f"v[{word(instance)!r}].q_", "BOOL"
            case "function_call", [name, first, second] if word(name) in ("min", "max"):
                code, kind = self._expression(first)
                return f"{word(name)}({code}, {self._typed(second, kind)})", kind
            case "unary_expression", [Token(value="NOT"), operand]:
                return f"(not {self._typed(operand, 'BOOL')})", "BOOL"
            case _, [Tree() as only]:
                return self._expression(only)
            case _, [Tree() as first, Token(), *_]:
                code, kind = self._expression(first)
                for operator, operand in zip(tree.children[1::2], tree.children[2::2], strict=True):
                    python, takes, gives = OPERATORS[operator.value]
                    assert kind in takes, f"{operator} takes no {kind}"
                    code, kind = f"({code} {python} {self._typed(operand, kind)})", gives or kind
                return code, kind
        raise AssertionError(f"{tree.data} is not known")
