"""One HTML page that needs no other file, no script and no network."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

from darpmip.problem.checker import check
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.report.manifest import Manifest, schedule_table, unserved_table
from darpmip.tables import key_figures

MOST_OPEN_SCHEDULES = 6
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2328 }
body { max-width: 1100px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.6em; border-bottom: 1px solid #d8dce1 }
dl { display: grid; grid-template-columns: repeat(auto-fill, minmax(160px, 1fr)); gap: 10px }
dl div { background: #f3f5f7; border-radius: 6px; padding: 8px 12px }
dt { color: #59636e; font-size: 13px }
dd { margin: 0; font-size: 17px; font-weight: 600 }
img { width: 100% }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: .5em 0 1em }
th, td { text-align: left; padding: 3px 10px; border-bottom: 1px solid #e8eaed }
summary { cursor: pointer; font-weight: 600; padding: 3px 0 }
"""


def as_html(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], plots: Mapping[str, bytes]
) -> str:
    """`plots` are SVG images by name."""

    def image(name: str, description: str) -> str:
        source = base64.b64encode(plots[name]).decode()
        return f'<img alt="{description}" src="data:image/svg+xml;base64,{source}">'

    figures = [("status", plan.status), *key_figures(instance, plan, check(instance, plan).figures)]
    cards = "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(text)}</dd></div>" for name, text in figures
    )
    driving = [manifest for manifest in fleet if manifest.calls]
    state = " open" if len(driving) <= MOST_OPEN_SCHEDULES else ""
    sections = {
        "Unserved trips": _table(*unserved_table(instance, plan))
        if plan.unserved
        else "<p>None.</p>",
        "Routes": image("map", "A map of the routes"),
        "Timeline": image("timeline", "Each vehicle's day"),
        "Schedules": "".join(
            f"<details{state}><summary>{escape(manifest.vehicle.id)}</summary>"
            f"{_table(*schedule_table(instance, manifest))}</details>"
            for manifest in driving
        ),
        "Convergence": image("convergence", "The best objective during the search"),
    }
    body = "\n".join(f"<h2>{title}</h2>\n{content}" for title, content in sections.items())
    return f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>Dial-a-ride plan</title>
<style>{STYLE}</style>
<h1>Dial-a-ride plan</h1>
<dl>{cards}</dl>
{body}
</html>
"""


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>\n"

    return f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"
