"""Where an operator's templates run. One that never ends must not stop all messages."""

import sys
import time
from types import FrameType
from typing import Any

from jinja2 import Template, TemplateRuntimeError
from jinja2.runtime import Context
from jinja2.sandbox import SandboxedEnvironment

LIMIT_S = 1.0
"""Of the processor's time, for filling in one template."""
_LARGEST_EXPONENT, _MOST_COPIES = 100, 10_000


class _TimedTemplate(Template):
    def render(self, *values: Any, **named: Any) -> str:
        """Fill it in, or raise at the limit. A thread cannot be stopped from outside."""
        end_s = time.thread_time() + LIMIT_S

        def check(frame: FrameType, *_: object) -> Any:
            if "__jinja_template__" not in frame.f_globals:
                return None
            if time.thread_time() > end_s:
                raise TemplateRuntimeError(f"the template took over {LIMIT_S:g} s")
            return check

        before = sys.gettrace()
        sys.settrace(check)
        try:
            return super().render(*values, **named)
        finally:
            sys.settrace(before)


class Sandbox(SandboxedEnvironment):
    """Jinja's sandbox, with a limit on time."""

    template_class = _TimedTemplate
    intercepted_binops = frozenset({"**", "*"})

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        """Refuse the two operations that can take hours in a single step."""
        sizes = [abs(one) for one in (left, right) if isinstance(one, int)]
        if operator == "**":
            is_huge = len(sizes) == 2 and (right > _LARGEST_EXPONENT or sizes[0] > sys.maxsize)
        else:
            is_text = any(isinstance(one, str | list | tuple) for one in (left, right))
            is_huge = is_text and max(sizes, default=0) > _MOST_COPIES
        if is_huge:
            raise TemplateRuntimeError(f"the result of {operator} would be too large")
        return super().call_binop(context, operator, left, right)
