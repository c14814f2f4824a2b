// The PDF's layout. pdf.py writes content.json, whose words and figures are ready to print.
#let content = json("content.json")
#let (ink, grey, rule) = (rgb("#1a1a1a"), rgb("#595959"), rgb("#d4d4d4"))
#let tones = (
  good: (rgb("#005f96"), rgb("#eaf4fa"), "✓ "),
  doubt: (rgb("#8a5200"), rgb("#fdf4e0"), "? "),
  bad: (rgb("#a33a00"), rgb("#fcece3"), "✗ "),
  plain: (grey, rgb("#f4f4f4"), ""),
)
#let tone(state) = tones.at(content.states.at(state).first())

#set document(title: if content.summary != none { content.summary.title } else { content.tests.first().title }, keywords: "welltrace", date: none)
#set page(paper: content.paper, margin: (x: 15mm, top: 32mm, bottom: 18mm), header-ascent: 5mm)
#set text(font: "DejaVu Sans", size: 7.5pt, fill: ink)
#set par(spacing: 0.9em)
#set table(stroke: (_, _) => (bottom: 0.4pt + rule), inset: (left: 0pt, right: 9pt, y: 3pt))
#set table.cell(breakable: false)
#set list(indent: 0pt, body-indent: 0.4em)
#show heading.where(level: 1): set text(14pt)
#show heading.where(level: 2): it => block(
  width: 100%, above: 1.3em, below: 0.5em, inset: (bottom: 3pt), stroke: (bottom: 1pt + ink), sticky: true,
  text(9pt, it.body),
)

#let quiet(body) = text(fill: grey, body)
#let section(title) = heading(level: 2, outlined: false, title)
#let state(name) = if name in content.states {
  box(text(fill: tone(name).at(0), weight: "bold", tone(name).at(2) + content.states.at(name).last()))
}
#let banner(name, body) = block(
  width: 100%, inset: 6pt, fill: tone(name).at(1), stroke: (left: 3pt + tone(name).at(0)), [#state(name) #h(0.4em) #body],
)
#let pairs(share, rows) = table(columns: (share, 1fr), ..rows.map(((name, value)) => (quiet(name), value)).flatten())
#let listing(columns, headings, rows, numbers: ()) = table(
  columns: columns,
  align: (x, _) => if x in numbers { right } else { left },
  table.header(..headings.map(title => table.cell(stroke: (bottom: 0.6pt + ink), strong(title)))),
  ..rows.flatten(),
)
#let figure-headings(units) = ("T (" + units.T + ")", "K (" + units.K + ")", "S")
#let figures(row) = (row.T, row.K, row.S).map(box)
#let marks = quiet(content.marks)

#let title-block(block) = {
  let named = (("Project", block.project), ("Client", block.client), ("Prepared by", block.company))
  let cells = named.filter(((_, value)) => value != none).map(((name, value)) => [#quiet(name) \ #strong(value)])
  let logo = if block.logo != none { image(block.logo, height: 11mm, width: 40mm, fit: "contain") }
  if cells.len() > 0 or logo != none {
    grid(
      columns: (..(1fr,) * calc.max(cells.len(), 1), ..if logo != none { (auto,) }),
      stroke: 0.5pt + grey, inset: 4pt, align: horizon,
      ..if cells.len() > 0 { cells } else { ([],) }, ..if logo != none { (logo,) },
    )
  }
}
#let pages(block, subject, body) = page(
  header: title-block(block),
  margin: if block.values().all(value => value == none) { (top: 16mm) } else { (:) },
  footer: context quiet[
    #subject · welltrace #content.version #h(1fr) Page #counter(page).display() of #counter(page).final().first()
  ],
  body,
)

#let summary(it) = pages(it.block, "Summary")[
  = #it.title
  #quiet(it.counts)
  #section[Tests]
  #listing(
    (auto, auto, 1fr, auto, auto, auto, auto, auto),
    ("Well", "Test", "Method", ..figure-headings(it.units), "Verdict", "Page"),
    numbers: (3, 4, 5, 7),
    it.rows.enumerate().map(((number, row)) => {
      let sheet = label("test-" + str(number))
      (
        row.well, [#row.kind \ #box(quiet(row.when))], row.method, ..figures(row),
        [#state(row.verdict) #if row.signature != "unsigned" [\ #state(row.signature)]],
        link(sheet, context counter(page).at(sheet).first()),
      )
    }),
  )
  #marks #quiet[Times are on each site's clock.] #it.left_out
  #if it.means.len() > 0 [
    #section[Geometric means of repeated tests]
    #listing(
      (auto, auto, auto, auto, 1fr), ("Well", "Accepted", ..figure-headings(it.units).slice(0, 2), "Repeats"),
      numbers: (1, 2, 3), it.means.map(row => (row.well, str(row.accepted), row.T, row.K, row.remark)),
    )
  ]
  #if it.plot != none [
    #section[Across wells]
    #image(it.plot, width: 100%)
  ]
]

#let verdict(it) = banner(it.verdict, {
  if it.result == none { it.reason } else if it.verdict == "accept" [No check stands against this result.] else {
    if it.verdict == "review" [Look at this before you use the result:] else [Do not use this result:]
    list(..it.checks.filter(((outcome, _)) => outcome in ("review", "reject")).map(array.last))
  }
})

#let sign-off(it) = {
  let review = it.review
  section[Review and sign-off]
  if review.overruled.len() > 0 [Overruled by the reviewer: #list(..review.overruled)] else [No automatic choice was overruled.]
  if review.comment != none { par[Comment: #review.comment] }
  let when = if review.on != none [ on #review.on]
  if it.signature == "signed" {
    banner("signed")[by #strong(review.by)#when, for result #review.fingerprint.]
  } else if it.signature == "lapsed" {
    banner("lapsed")[
      The data or the result have changed since #review.by signed#when.
      #if review.signed.len() > 0 {
        let now = if it.result != none { (("As it stands", it.result.method, ..figures(it.result)),) } else { () }
        listing(
          (auto, 1fr, auto, auto, auto), ("", "Method", ..figure-headings(it.units)), numbers: (2, 3, 4),
          review.signed.map(old => ("As signed by " + old.by, old.method, ..figures(old))) + now,
        )
      }
    ]
  } else if it.result != none { par[Result #review.fingerprint is *not signed off*.] }
}

// As wide as the page, unless that makes them too tall for one.
#let plots(file) = layout(room => {
  let wide = image(file, width: room.width)
  if measure(wide).height <= room.height { wide } else { image(file, height: room.height) }
})

// A test of months may have hundreds, and a name may hold no space at which to break.
#let files(names) = table.cell(breakable: true, {
  show regex("[^ /]{30}"): part => part + sym.zws
  list(..names)
})

#let sheet(number, it) = pages(it.block, it.title + ", " + it.when)[
  #heading(bookmarked: true, it.title) #label("test-" + str(number))
  #quiet(it.where)
  #verdict(it)
  #grid(columns: (5fr, 3fr), column-gutter: 6mm)[
    #if it.result != none [
      #section[Result: #it.result.method]
      #it.reason
      #listing(
        (auto, auto, auto, 1fr), ("Parameter", "Value", "", "95% interval"), numbers: (1,),
        it.result.parameters.map(((name, value, unit, interval, status)) => (
          quiet(name), strong(value), unit, {
            if interval != "" [#box(interval) ]
            if status != "" { box(quiet[(#status)]) }
          },
        )),
      )
      #quiet[Method: #it.result.citation]
    ]
    #section[The test]
    #pairs(30%, it.facts)
  ][
    #section[The well]
    #image(it.sketch, width: 100%)
    #pairs(55%, it.dimensions)
  ]
  #sign-off(it)
  #if it.plots != none { place(top + center, float: true, plots(it.plots)) }
  #if it.checks.len() > 0 [
    #section[Checks]
    #table(
      columns: (6.5em, 1fr), stroke: none, inset: (x: 0pt, y: 2pt),
      ..it.checks.map(((outcome, meaning)) => (state(outcome), meaning)).flatten(),
    )
  ]
  #if it.rivals.len() > 0 { block(breakable: it.rivals.len() > 20, above: 1.6em)[
    #section(if it.result != none [Other methods] else [Methods tried])
    #listing(
      (1fr, auto, auto, auto, 3fr), ("Method", ..figure-headings(it.units), "Why it was passed over"),
      numbers: (1, 2, 3), it.rivals.map(row => (row.method, ..figures(row), row.reason)),
    )
    #marks
  ] }
  #if it.sources.len() > 0 [
    #section[Source files and corrections]
    #listing(
      (auto, 2fr, 3fr), ("Well", "Files", "Corrections"),
      it.sources.map(row => ([#row.well \ #quiet(row.role)], files(row.files), list(..row.corrections))),
    )
  ]
]

#if content.summary != none { summary(content.summary) }
#for (number, test) in content.tests.enumerate() { sheet(number, test) }
