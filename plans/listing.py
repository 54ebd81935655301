"""Every plan that this process knows, users' own included, and the example in its help."""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress

from radtherm.plans.lab import Plan
from radtherm.plans.machinery.step import STEPS, Step, plan_function

_EXAMPLE = re.compile(r"\n\nExample:\n+((?: +\S.*\n?)+)\Z")


def plan_functions() -> dict[str, Callable[..., Plan[str]]]:
    """By name. A step's module need not have kept its function, or not under that name."""
    return {
        name: kept
        if inspect.isgeneratorfunction(
            kept := getattr(sys.modules.get(step.__module__), name, None)
        )
        else plan_function(step)
        for name, step in list(STEPS.items())
    }


def example(step: type[Step]) -> str:
    """The statement under `Example:`, the last paragraph of a plan's help; "" if it has none."""
    found = _EXAMPLE.search(inspect.cleandoc(step.__doc__ or ""))
    return textwrap.dedent(found[1]).strip() if found else ""


def example_step(step: type[Step]) -> Step:
    """What a plan's example would run, read without running it. Raises ValueError."""
    with suppress(SyntaxError):
        match ast.parse(example(step), mode="eval").body:
            case ast.Call(
                func=ast.Name("RE"),
                args=[ast.Call(func=ast.Name(name), args=[ast.Name("lab")], keywords=settings)],
                keywords=[],
            ) if name == step.plan_name:
                return step(**{str(each.arg): ast.literal_eval(each.value) for each in settings})
    raise ValueError(f"the help must end with Example: and RE({step.plan_name}(lab, ...))")


def examples_giving(quantity: str) -> list[str]:
    """The examples that measure a quantity, of whichever instrument."""
    found = []
    for step in STEPS.values():
        with suppress(ValueError):
            if any(given == quantity for _, given in example_step(step).provides()):
                found.append(example(step))
    return found
