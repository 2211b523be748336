"""The syntax of a user's equation: arithmetic on a tree's measures, and nothing else."""

import ast
import warnings

from cruise import limits

VARIABLES = {"dbh": "dbh", "d": "dbh", "height": "height", "h": "height"}
VARIABLES |= {name: name for name in ("density", "merch_height", "logs", "sticks")}
CONSTANTS = ("pi", "e")
FUNCTIONS = {"exp": "exp", "ln": "log", "log": "log", "log10": "log10", "sqrt": "sqrt", "abs": "abs"}
OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
_SYNTAX_ERROR = (
    f"must be arithmetic (+ - * / ^) on {', '.join(dict.fromkeys(VARIABLES.values()))}, numbers, pi and "
    f"{', '.join(FUNCTIONS)}"
)


def parse(formula: str) -> ast.expr:
    """Return the formula's syntax tree. Every number becomes a float, so that no power can grow without bound."""
    if len(formula) > limits.EQUATION_CHARACTERS:
        raise ValueError(f"must have at most {limits.EQUATION_CHARACTERS} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(formula.strip().lower().replace("^", "**"), mode="eval").body
        allowed = "#" not in formula and _is_allowed(tree)
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        allowed = False
    if not allowed:
        raise ValueError(_SYNTAX_ERROR)
    if _depth(tree) > limits.EQUATION_DEPTH:
        raise ValueError(f"must not nest more than {limits.EQUATION_DEPTH} operations")
    return tree


def _depth(tree: ast.AST) -> int:
    depth, level = 0, [tree]
    while level := [child for node in level for child in ast.iter_child_nodes(node)]:
        depth += 1
    return depth


def _is_allowed(node: ast.expr) -> bool:
    match node:
        case ast.Constant(value=int(value) | float(value)):
            node.value = float(value)
            return True
        case ast.Name(id=name):
            return name in VARIABLES or name in CONSTANTS
        case ast.BinOp(left=left, op=operator, right=right):
            return type(operator) in OPERATORS and _is_allowed(left) and _is_allowed(right)
        case ast.UnaryOp(op=sign, operand=operand):
            return type(sign) in OPERATORS and _is_allowed(operand)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            return name in FUNCTIONS and _is_allowed(argument)
    return False


def variables(formula: str) -> set[str]:
    """Return the columns that the formula reads."""
    nodes = ast.walk(parse(formula))
    return {VARIABLES[node.id] for node in nodes if isinstance(node, ast.Name) and node.id in VARIABLES}
