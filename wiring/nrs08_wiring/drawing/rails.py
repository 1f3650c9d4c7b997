"""The rail layout, to scale: each cabinet's mounting plate, and then its rails enlarged."""

from collections.abc import Iterator
from itertools import accumulate

from nrs08.files.words import _, ngettext
from nrs08_wiring.building.layout import Cabinet, Rail
from nrs08_wiring.drawing.sheet import BLUE, BOTTOM, LEFT, RIGHT, TOP, UNITS_PER_MM, Sheet, ems
from nrs08_wiring.sizing.figures import decimal

_SCALES = (2, 2.5, 3, 4, 5, 8, 10, 20, 50, 100)  # 1 to each
_RAIL_MM = 35
_DUCT, _RAIL, _PART, _ON_THE_PLATE = "#e3e3e3", "#c5d3e3", "white", "#fff3cf"
_PLATE_X, _PLATE_Y, _PLATE_WIDTH, _NOTES_X = 130, 80, 800, 1000
_RAILS_TOP = TOP + 50
_ABOVE, _BELOW = 26, 124  # an enlarged rail: for its heading, and for its parts' tags
_LEAST_TEXT, _TAG_PITCH = 8, 13


def layout_sheets(cabinet: Cabinet) -> Iterator[Sheet]:
    yield _plate(cabinet)
    yield from _enlarged(cabinet)


def _scale(*fits: tuple[float, float]) -> float:
    """The largest at which each length in mm takes no more than its room on the sheet."""
    return next((s for s in _SCALES if all(mm * UNITS_PER_MM / s <= room for mm, room in fits)), _SCALES[-1])


def _mm(value: float) -> str:
    return decimal(f"{round(value, 1):g}")


def _scale_bar(sheet: Sheet, scale: float, x: float, y: float) -> None:
    """It stays true on any size of paper."""
    end = x + 100 * UNITS_PER_MM / scale
    sheet.rule((x, y - 10), (x, y), (end, y), (end, y - 10))
    words = _("100 mm. Scale 1:{scale} in the PDF, printed on A3 at 100%.").format(scale=_mm(scale))
    sheet.text(words, end + 10, y, 14, "start")


def _plate(cabinet: Cabinet) -> Sheet:
    sheet = Sheet(_("Cabinet {tag}: mounting plate").format(tag=cabinet.tag))
    scale = _scale((cabinet.width_mm, _PLATE_WIDTH), (cabinet.height_mm, BOTTOM - _PLATE_Y))
    per_mm = UNITS_PER_MM / scale
    sheet.group("plate")
    sheet.box(_PLATE_X, _PLATE_Y, cabinet.width_mm * per_mm, cabinet.height_mm * per_mm)
    sheet.group("ducts")
    for duct in cabinet.ducts:
        x, y, width, height = (mm * per_mm for mm in duct)
        sheet.box(_PLATE_X + x, _PLATE_Y + y, width, height, _DUCT)
    for rail in cabinet.rails:
        y = _PLATE_Y + rail.y_mm * per_mm
        _rail(sheet, rail, _PLATE_X, y, per_mm)
        sheet.group("distances")
        sheet.rule((_PLATE_X - 24, y), (_PLATE_X, y))
        sheet.text(_mm(rail.y_mm), _PLATE_X - 30, y + 5, 14, "end")
        right = _PLATE_X + cabinet.width_mm * per_mm
        sheet.text(str(rail.number), right + 12, y + 6, 16, "start", bold=True, colour=BLUE)

    sheet.group("notes")
    size = _("Plate {width} x {height} mm").format(width=_mm(cabinet.width_mm), height=_mm(cabinet.height_mm))
    sheet.text(size, _PLATE_X, _PLATE_Y - 14, 16, "start", bold=True)
    _scale_bar(sheet, scale, _NOTES_X, 100)
    fills = {
        _DUCT: _("Duct, {width} mm wide").format(width=_mm(cabinet.ducts[0].width_mm)),
        _RAIL: _("Rail, 35 mm; each is {length} mm long").format(length=_mm(cabinet.rails[0].length_mm)),
        _PART: _("Part on the rail"),
        _ON_THE_PLATE: _("Part screwed to the plate: cut the rail there"),
    }
    for line, (fill, words) in enumerate(fills.items()):
        sheet.box(_NOTES_X, 140 + 34 * line, 40, 22, fill)
        sheet.text(words, _NOTES_X + 54, 157 + 34 * line, 15, "start", room=RIGHT - _NOTES_X - 54)
    notes = (
        _("Left: mm from the top of the plate to each rail's centre."),
        _("Right: the rail's number. The next sheets enlarge each rail."),
        _("The order list says which sizes are not confirmed."),
        _("Measure those parts before you drill."),
    )
    for line, words in enumerate(notes):
        sheet.text(words, _NOTES_X, 310 + 28 * line, 15, "start", room=RIGHT - _NOTES_X)
    return sheet


def _enlarged(cabinet: Cabinet) -> Iterator[Sheet]:
    tallest_mm = {rail: max(part.height_mm for part in rail.placements) for rail in cabinet.rails}
    room = BOTTOM - _RAILS_TOP
    scale = _scale(
        (cabinet.rails[0].length_mm, RIGHT - LEFT), (max(tallest_mm.values()), room - _ABOVE - _BELOW)
    )
    per_mm = UNITS_PER_MM / scale
    pages: list[dict[Rail, float]] = []  # the height of each rail's centre
    y: float = BOTTOM
    for rail, height_mm in tallest_mm.items():
        height = _ABOVE + height_mm * per_mm + _BELOW
        if y + height > BOTTOM:
            pages.append({})
            y = _RAILS_TOP
        pages[-1][rail] = y + _ABOVE + height_mm * per_mm / 2
        y += height
    for page in pages:
        numbers = ", ".join(str(rail.number) for rail in page)
        title = ngettext("Cabinet {tag}: rail {numbers}", "Cabinet {tag}: rails {numbers}", len(page))
        sheet = Sheet(title.format(tag=cabinet.tag, numbers=numbers))
        sheet.group("notes")
        sheet.text(
            _("Under each part: its tag, and the mm from the plate's left edge to its own."),
            LEFT,
            TOP + 24,
            14,
            "start",
        )
        _scale_bar(sheet, scale, 800, TOP + 24)
        for rail, y in page.items():
            left, half = LEFT - rail.x_mm * per_mm, tallest_mm[rail] * per_mm / 2
            _rail(sheet, rail, left, y, per_mm)
            sheet.group("distances")
            heading = _("Rail {number}").format(number=rail.number)
            sheet.text(heading, LEFT, y - half - 8, 15, "start", bold=True, colour=BLUE)
            _tags(sheet, rail, left, y, half, per_mm)
        yield sheet


def _tags(sheet: Sheet, rail: Rail, left: float, y: float, half: float, per_mm: float) -> None:
    """Those of narrow parts fan out, each on a line from its part."""
    pitch = min(_TAG_PITCH, (RIGHT - LEFT) / len(rail.placements))
    middles = [left + (part.x_mm + part.width_mm / 2) * per_mm for part in rail.placements]
    pushed = accumulate(middles, lambda before, x: max(x, before + pitch))
    size = round(pitch * 0.85, 1)
    for count, (part, middle, x) in enumerate(zip(rail.placements, middles, pushed, strict=True)):
        x = min(x, RIGHT - pitch * (len(middles) - count - 1))
        sheet.rule((middle, y + part.height_mm * per_mm / 2), (middle, y + half + 2), (x, y + half + 12))
        words = f"{part.label} · {_mm(part.x_mm)}"
        sheet.text(words, x + size / 3, y + half + 15, size, "end", room=_BELOW - 14, upwards=True)


def _rail(sheet: Sheet, rail: Rail, left: float, y: float, per_mm: float) -> None:
    """A part that is too narrow for its tag goes without."""
    sheet.group("rail")
    half = _RAIL_MM / 2 * per_mm
    sheet.box(left + rail.x_mm * per_mm, y - half, rail.length_mm * per_mm, 2 * half, _RAIL)
    for part in rail.placements:
        x, width, height = left + part.x_mm * per_mm, part.width_mm * per_mm, part.height_mm * per_mm
        sheet.group("part")
        sheet.box(x, y - height / 2, width, height, _ON_THE_PLATE if part.entry.mount == "plate" else _PART)
        is_level = width >= height
        along, across = (width, height) if is_level else (height, width)
        size, middle = round(min(14, across * 0.8, along / ems(part.label)), 1), x + width / 2
        if size >= _LEAST_TEXT:
            dx, dy = (0, size / 3) if is_level else (size / 3, 0)
            sheet.text(part.label, middle + dx, y + dy, size, upwards=not is_level)
