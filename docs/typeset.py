"""MkDocs hooks that give formulas real subscripts, so that the pages can stay plain Markdown."""

import html
import re

FENCE_OR_FORMULA = re.compile(r"^```.*?^```|(?<=\n\n)((?:    [^\n]+\n)+)", re.M | re.S)
LETTER = "[A-Za-zα-ωΣ]"
CODE_TAG_OR_SUBSCRIPT = re.compile(
    r"<code.*?</code>|<[^>]*>|"
    rf"((?<!{LETTER}){LETTER}†?|\))_(\{{[^}}]+\}}|(?:{LETTER}{{1,2}}|\d)(?!{LETTER}))",
    re.S,
)


def on_page_markdown(markdown, **_):
    """An indented block is a formula."""

    def formula(match):
        if not match[1]:
            return match[0]
        lines = [html.escape(line.strip()) for line in match[1].splitlines()]
        return f'<p class="formula">{"<br>".join(lines)}</p>\n'

    return FENCE_OR_FORMULA.sub(formula, markdown)


def on_page_content(content, **_):
    def subscript(match):
        return f"{match[1]}<sub>{match[2].strip('{}')}</sub>" if match[1] else match[0]

    return CODE_TAG_OR_SUBSCRIPT.sub(subscript, content)
