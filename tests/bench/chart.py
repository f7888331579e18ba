"""Draws the ratios as an SVG bar chart."""

from __future__ import annotations

from html import escape

from harness import Ratio

ROW, LEFT, UNIT, TOP = 22, 330, 260, 46


def draw(ratios: list[Ratio]) -> str:
    widest = max(1.0, *(ratio.share for ratio in ratios))
    width, height = round(LEFT + UNIT * widest + 60), TOP + ROW * len(ratios) + 10
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="12">',
        f'<rect width="{width}" height="{height}" fill="white"/>',
        '<text x="10" y="18" font-weight="bold">ebbfs\'s time as a share of a peer\'s. Shorter is better; orange is slower than the peer.</text>',
        f'<text x="{LEFT + UNIT}" y="{TOP - 8}" text-anchor="middle" fill="#666">the peer</text>',
        f'<path d="M{LEFT + UNIT} {TOP - 4}V{height - 8}" stroke="#aaa"/>',
    ]
    for position, ratio in enumerate(ratios):
        y = TOP + ROW * position
        colour = "#2a7ab0" if ratio.share <= 1 else "#d9822b"
        label_x = LEFT + UNIT * ratio.share + 6
        parts += [
            f'<text x="{LEFT - 8}" y="{y + 12}" text-anchor="end">{escape(ratio.label)}</text>',
            f'<rect x="{LEFT}" y="{y}" width="{UNIT * ratio.share:.1f}" height="16" fill="{colour}"/>',
            f'<text x="{label_x:.1f}" y="{y + 12}">{ratio.share:.2f}</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])
