// The dossier's pages. pdf.py gives every word, as data.
#let data = json(bytes(sys.inputs.document))
#let unit = 0.25mm // of a sheet's coordinates
#let (sheet-x, sheet-y) = (15mm, 7mm) // leaves 20 mm to punch, and 10 mm that a printer may not reach
#let blue = rgb("#14508c")
#let red = rgb("#b00020")
#let fills = (wrong: rgb("#ffd9dd"), other: rgb("#fff3cf"))

#let is-whole = "title" in data // or one piece of a chapter
#set document(title: data.at("title", default: none), date: none)
#set text(font: "DejaVu Sans", size: 10.5pt, lang: data.language, hyphenate: false, ligatures: false, overhang: false)
#set par(linebreaks: "simple")
#set columns(gutter: 8mm)
#set page(
  paper: "a3",
  flipped: true,
  margin: (left: sheet-x + 44 * unit, right: 16mm, top: sheet-y + 40 * unit, bottom: 29mm),
  foreground: context if is-whole { place(top + left, dx: sheet-x + 1464 * unit, dy: sheet-y + 1094 * unit, box(
    width: 116 * unit,
    align(center, text(
      size: 12 * unit,
      data.page
        .replace("{number}", str(counter(page).get().first()))
        .replace("{count}", str(counter(page).final().first())),
    )),
  )) },
)
#show heading: set text(fill: blue)
#show heading: set block(below: 0.9em)
#show table: set text(size: 8.5pt)
#show table: set par(leading: 0.45em)
#set table(stroke: 0.4pt + luma(150), inset: (x: 3.5pt, y: 3.2pt))
#show outline.entry: set text(size: 9pt)
#show outline.entry.where(level: 1): strong

#let sheet(svg) = place(top + left, dx: sheet-x, dy: sheet-y, image(bytes(svg), format: "svg", width: 1600 * unit))

#let cell(value) = if type(value) == str { value } else {
  let (mark, words) = value
  table.cell(fill: fills.at(mark), if mark == "wrong" { strong(words) } else { words })
}

#let set-block(item) = if item.style == "table" {
  set table.cell(breakable: item.breakable)
  table(
    columns: item.widths.map(width => width * 1fr),
    table.header(..item.headings.map(words => table.cell(fill: rgb("#eef2f7"), strong(words)))),
    ..item.cells.map(cell),
  )
} else if item.style == "heading" {
  heading(level: 2, item.words)
} else if item.style == "minor" {
  heading(level: 3, item.words)
} else if item.style == "item" {
  list(item.words)
} else if item.style == "warning" {
  block(stroke: (left: 3pt + red), inset: (left: 8pt, y: 3pt), item.words)
} else if item.style in fills {
  block(fill: fills.at(item.style), inset: 4pt, spacing: 6pt, item.words)
} else {
  block(item.words)
}

#let chapter = data.chapter
#if chapter.blocks.len() > 0 {
  page(background: sheet(chapter.frame), columns: chapter.columns, {
    if chapter.is_first { heading(outlined: not is-whole, chapter.title) }
    chapter.blocks.map(set-block).join()
    if is-whole {
      colbreak()
      outline(title: data.contents, depth: 2)
    }
  })
}
#for (at, (title, svg)) in chapter.drawings.enumerate() {
  page(background: sheet(svg), hide({
    if at == 0 and chapter.is_first { heading(chapter.title) }
    heading(level: 2, title)
  }))
}
#if is-whole {
  for (number, pages) in data.pieces.enumerate() {
    for (at, headings) in pages.enumerate(start: 1) {
      page(
        background: image(str(number) + ".pdf", page: at, width: 100%),
        hide(for (level, words) in headings { place(heading(level: level, words)) }),
      )
    }
  }
} else {
  // Each page's headings, which pdf.py hands to the whole.
  context [#metadata(range(1, counter(page).final().first() + 1).map(at => query(heading)
    .filter(each => each.location().page() == at)
    .map(each => (each.level, each.body.text)))) <index>]
}
