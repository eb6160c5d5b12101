// The layout of course.pdf. Words come from course.json as strings. Only formulas are evaluated,
// and formulas.py has escaped every sign in them.
#let course = json("course.json")
#let (ink, soft, rule, accent) = (rgb("#1d2329"), rgb("#56616b"), rgb("#c5cdd4"), rgb("#00588a"))
#let sans = text.with(font: "DejaVu Sans")
#let hairline = 0.4pt + rule
#let column = 164mm
// A figure of 760 pixels fills the column.
#let pixel = column / 760

#set document(title: "krigbook: the course", date: none)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 11pt, fill: ink, lang: "en", ligatures: false)
#set par(leading: 0.6em, spacing: 1em)
#set smartquote(enabled: false)
#set list(spacing: 0.7em, indent: 0.6em)
#set enum(spacing: 0.7em, indent: 0.6em)
#set page(
  paper: "a4",
  margin: (x: (210mm - column) / 2, top: 24mm, bottom: 22mm),
  header: context {
    let chapters = query(heading.where(level: 2)).filter(it => it.location().page() <= here().page())
    if chapters != () and chapters.last().location().page() < here().page() {
      sans(7.5pt, soft, chapters.last().body)
      v(-0.6em)
      line(length: 100%, stroke: hairline)
    }
  },
  footer: context if here().page() > 1 { align(right, sans(8pt, soft, counter(page).display())) },
)
// The levels are a part, a chapter and its sections.
#show heading: it => {
  let (size, colour) = ((9pt, soft), (19pt, accent), (12pt, accent)).at(it.level - 1, default: (10pt, ink))
  block(above: if it.level == 2 { 12pt } else { 20pt }, below: 0.8 * size + 2pt, sticky: true, sans(size, colour, it.body))
}
#show raw: set text(font: ("DejaVu Sans Mono", "DejaVu Sans"))
#show raw.where(block: true): set text(7.3pt)

#let shrunk(body) = context {
  let width = measure(body).width
  if width > column { scale(column / width * 100%, reflow: true, box(width: width, body)) } else { body }
}

#let picture(file, width, alt) = layout(_ => {
  let drawn = image(file, width: calc.min(width, column), alt: alt)
  align(center, if measure(drawn).height > 170mm { image(file, height: 170mm, alt: alt) } else { drawn })
})

#let plain = (
  strong: strong, b: strong, em: emph, i: emph, s: strike, sub: sub, sup: super,
  p: body => parbreak() + body + parbreak(),
  li: body => body,
  br: _ => linebreak(),
  hr: _ => line(length: 100%, stroke: hairline),
  blockquote: body => block(inset: (left: 1em, y: 0.3em), stroke: (left: 1.5pt + rule), body),
)

#let shown(nodes) = [] + for node in nodes {
  // A space between two blocks must not become a paragraph.
  if type(node) == str { if node == " " [ ] else { node }; continue }
  let tag = node.tag
  if tag in plain {
    plain.at(tag)(shown(node.inside))
  } else if tag == "h" {
    [#heading(level: node.level + 1, shown(node.inside))#label(node.place)]
  } else if tag == "a" {
    context {
      let found = query(label(node.place))
      if found == () { shown(node.inside) } else { link(found.first().location(), text(accent, shown(node.inside))) }
    }
  } else if tag == "web" {
    link(node.address, text(accent, shown(node.inside)))
  } else if tag == "math" {
    let formula = eval(node.source, mode: "math").body
    math.equation(formula, block: node.block)
  } else if tag == "code" {
    raw(node.text)
  } else if tag == "pre" {
    let short = node.text.matches("\n").len() < 14
    block(width: 100%, fill: rgb("#f3f5f7"), inset: 6pt, radius: 2pt, breakable: not short, raw(node.text, lang: "python", block: true))
  } else if tag == "printed" {
    block(above: 0.6em, inset: (left: 6pt, y: 2pt), stroke: (left: 1pt + rule), raw(node.text, block: true))
  } else if tag == "ul" {
    list(..node.items.map(shown))
  } else if tag == "ol" {
    enum(start: node.start, ..node.items.map(shown))
  } else if tag == "img" {
    picture(node.file, node.width * pixel, node.alt)
  } else if tag == "explorable" {
    block(width: 100%, stroke: hairline, inset: 8pt, radius: 3pt, breakable: false, {
      sans(9pt, accent, weight: "bold", node.title)
      align(center, image(node.file, width: 90%, alt: node.title))
      text(10pt, node.sentence)
      parbreak()
      text(9pt, soft, style: "italic")[This is the first frame of a figure to drag. Open the chapter in the book or in JupyterLab to move it.]
    })
  } else if tag == "table" {
    set text(if node.numeric { 9pt } else { 10pt })
    let cells = node.cells.map(cell => table.cell(
      colspan: cell.across, rowspan: cell.down,
      if cell.head { strong(shown(cell.inside)) } else { shown(cell.inside) },
    ))
    let drawn = table(
      columns: node.columns, stroke: (_, _) => (bottom: hairline), inset: (x: 5pt, y: 4pt),
      align: if node.numeric { right } else { left }, ..cells,
    )
    block(breakable: node.cells.len() > 12 * node.columns, if node.numeric and node.columns > 6 { shrunk(drawn) } else { drawn })
  }
}

#v(70mm)
#sans(34pt, accent, weight: "bold")[krigbook]
#v(-6mm)
#sans(15pt)[A course in Bayesian kriging, non-detects \ and detection curves]
#v(8mm)
#block(width: 120mm)[
  For engineers who characterise contaminated sites or qualify inspections.

  Each chapter is a Jupyter notebook, printed here with its results. Code that only draws a figure is
  left out. The command `krigbook course` opens the notebooks, where you can run the code, drag the
  figures, check your answers and read the solutions.
]
#v(1fr)
#sans(9pt, soft)[Version #course.version]
#pagebreak()

#sans(19pt, accent, weight: "bold")[Contents]
#show outline.entry.where(level: 1): it => block(above: 1.3em, sans(9pt, soft, weight: "bold", it.element.body))
#outline(title: none, depth: 2, indent: 1em)

#for part in course.parts {
  for (index, chapter) in part.chapters.enumerate() {
    pagebreak(weak: true)
    if index == 0 { heading(level: 1, part.title) }
    shown(chapter)
  }
}
