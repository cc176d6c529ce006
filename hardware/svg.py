"""A few drawing strokes, enough for a wiring diagram."""

from html import escape

INK, GREY, RED, BLUE, GREEN, ORANGE = "#222", "#777", "#c62828", "#1565c0", "#2e7d32", "#b45f00"


class Sheet:
    def __init__(self, width, height, title):
        self._size, self._title = (width, height), title
        self._parts = []
        self.text(20, 32, title, size=19, bold=True)

    def text(self, x, y, words, anchor="start", colour=INK, size=13, bold=False):
        weight = ' font-weight="bold"' if bold else ""
        self._parts.append(
            f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}" font-size="{size}"'
            f"{weight}>{escape(words)}</text>"
        )

    def notes(self, x, y, *lines, anchor="start"):
        for row, line in enumerate(lines):
            self.text(x, y + 17 * row, line, anchor, "#555", 12)

    def wire(self, *points, colour=INK, dashed=False):
        dash = ' stroke-dasharray="4 4"' if dashed else ""
        self._parts.append(
            f'<polyline points="{" ".join(f"{x},{y}" for x, y in points)}" fill="none" '
            f'stroke="{colour}" stroke-width="2"{dash}/>'
        )

    def box(self, x, y, width, height, title="", fill="#f4f4f4"):
        self._parts.append(
            f'<rect x="{x}" y="{y}" width="{width}" height="{height}" rx="3" fill="{fill}" '
            f'stroke="{INK}" stroke-width="1.5"/>'
        )
        if title:
            self.text(x + width // 2, y + 20, title, "middle", bold=True)

    def circle(self, x, y, radius, fill="white", stroke=INK):
        self._parts.append(
            f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}" stroke="{stroke}" '
            'stroke-width="1.5"/>'
        )

    def joint(self, x, y, colour=INK):
        self.circle(x, y, 3, colour, colour)

    def ground(self, x, y):
        self.wire((x, y), (x, y + 8))
        for row, half in enumerate((10, 6, 2)):
            self.wire((x - half, y + 8 + 4 * row), (x + half, y + 8 + 4 * row))

    def supply(self, x, y, name):
        self.wire((x - 9, y), (x + 9, y), colour=RED)
        self.text(x, y - 7, name, "middle", RED, 12)

    def resistor(self, x, y, value, upright=False):
        """Lies over a wire, centred on (x, y)."""
        if upright:
            self.box(x - 6, y - 14, 12, 28, fill="white")
            self.text(x + 12, y + 4, value, size=12)
        else:
            self.box(x - 18, y - 6, 36, 12, fill="white")
            self.text(x, y - 11, value, "middle", size=12)

    def capacitor(self, x, top, bottom, value):
        middle = (top + bottom) // 2
        for end, plate in ((top, middle - 3), (bottom, middle + 3)):
            self.wire((x, end), (x, plate))
            self.wire((x - 10, plate), (x + 10, plate))
        self.text(x + 15, middle + 4, value, size=12)

    def switch(self, x, y, closed=False):
        """Fills a gap in a wire, from x to x + 40."""
        self.wire((x, y), (x + 44, y - 5) if closed else (x + 36, y - 16))
        self.circle(x, y, 3)
        self.circle(x + 40, y, 3)

    def __str__(self):
        width, height = self._size
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
                f'viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif">',
                f"<title>{escape(self._title)}</title>",
                f'<rect width="{width}" height="{height}" fill="white"/>',
                *self._parts,
                "</svg>\n",
            ]
        )
