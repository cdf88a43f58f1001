// Draws the plots, those in view first, and keeps them on one stretch of time and one moment.
// Times are seconds from the start of the log.
"use strict"
{
  const {clock, plots} = JSON.parse(document.getElementById("data").textContent)
  const TICK_STEPS = [1, 2, 5, 10, 15, 30].flatMap(step => [step, 60 * step])
    .concat([1, 2, 3, 6, 12, 24, 48, 120, 240, 720].map(hours => 3600 * hours))
    .sort((a, b) => a - b)
  const LEAST_SPAN = 2, EVENT_SPAN = 90, TICK_PX = 85, LEAST_MAP_M = 10
  const byTouch = matchMedia("(pointer: coarse)").matches
  const charts = []
  let map = null, span = [0, clock.length], moment = null, isSetting = false

  const pad = number => String(number).padStart(2, "0")

  function sinceStart(time) {
    const whole = Math.floor(Math.max(time, 0) + 1e-3), minutes = Math.floor(whole / 60)
    const hours = `${Math.floor(minutes / 60)}:${pad(minutes % 60)}`
    return `${clock.inHours ? hours : minutes}:${pad(whole % 60)}`
  }

  function when(time) {
    if (clock.start === null) return sinceStart(time)
    const leapt = clock.leaps.reduce((sum, [at, by]) => sum + (time > at ? by : 0), 0)
    const date = new Date(1000 * (clock.start + time + leapt)).toISOString()
    return `${sinceStart(time)} (${date.slice(clock.length > 86400 ? 5 : 11, 19).replace("T", " ")} UTC)`
  }

  function unpack(text) {
    const bytes = atob(text), buffer = new Uint8Array(bytes.length)
    for (let i = 0; i < bytes.length; i++) buffer[i] = bytes.charCodeAt(i)
    const both = new Float32Array(buffer.buffer)
    return {t: both.subarray(0, both.length / 2), y: both.subarray(both.length / 2)}
  }

  function rowAt(times, time) {
    let low = 0, high = times.length
    while (low < high) {
      const middle = (low + high) >> 1
      if (times[middle] < time) low = middle + 1
      else high = middle
    }
    return low
  }

  // The least and the greatest in each column of pixels, and every break of the line.
  function inView({t, y}, columns) {
    const first = Math.max(rowAt(t, span[0]) - 1, 0), end = Math.min(rowAt(t, span[1]) + 1, t.length)
    const width = (span[1] - span[0]) / columns, rows = []
    for (let row = first; row < end;) {
      let least = row, most = row
      const until = isNaN(y[row]) ? -Infinity : t[row] + width
      while (++row < end && t[row] < until && !isNaN(y[row])) {
        if (y[row] < y[least]) least = row
        if (y[row] > y[most]) most = row
      }
      rows.push(...new Set([Math.min(least, most), Math.max(least, most)]))
    }
    return {t: Float32Array.from(rows, row => t[row]), y: Float32Array.from(rows, row => y[row])}
  }

  function fill(chart) {
    const width = chart.place.clientWidth, length = span[1] - span[0]
    const step = TICK_STEPS.find(step => step >= length * TICK_PX / width) ?? length
    const first = Math.ceil(span[0] / step), count = Math.floor(span[1] / step) - first + 1
    chart.named("ticker").ticks = Array.from({length: count}, (_, i) => (first + i) * step)
    isSetting = true
    chart.plot.x_range.setv({start: span[0], end: span[1]})
    isSetting = false
    chart.series.forEach((series, i) => chart.named(`trace ${i}`).data = inView(series, width / 2))
    chart.isStale = false
  }

  // One that is far from the screen is filled when it comes near, or before printing.
  function refresh(chart) {
    chart.named("moment").location = moment
    const box = chart.place.getBoundingClientRect()
    if (chart.isStale && box.bottom > -innerHeight && box.top < 2 * innerHeight) fill(chart)
  }

  function fitMap([west, south, east, north]) {
    const {width, height} = map.view.frame.bbox
    const size = Math.max((east - west) / width, (north - south) / height, LEAST_MAP_M / height)
    const x = (west + east) / 2, y = (south + north) / 2, half = 0.55 * size
    map.plot.x_range.setv({start: x - half * width, end: x + half * width})
    map.plot.y_range.setv({start: y - half * height, end: y + half * height})
    map.shown = [west, south, east, north]
  }

  function followOnMap(moves) {
    const {t, x, y} = map.named("track").data, last = t.length - 1
    const isWhole = span[1] - span[0] >= clock.length
    const first = Math.min(Math.max(rowAt(t, span[0]) - 1, 0), last), end = rowAt(t, span[1]) + 1
    const part = {x: x.slice(first, end), y: y.slice(first, end)}
    const row = Math.min(rowAt(t, moment), last), isPlaced = moment !== null && moment >= t[0] - 1
    map.named("in view").data = isWhole ? {x: [], y: []} : part
    map.named("moment").data = isPlaced ? {x: [x[row]], y: [y[row]]} : {x: [], y: []}
    if (!moves) return
    // With room for the fixes and the other tracks that lie beside it.
    const room = 0.15 * Math.max(map.corners[2] - map.corners[0], map.corners[3] - map.corners[1])
    const lows = [part.x, part.y].map(values => Math.min(...values) - room)
    const highs = [part.x, part.y].map(values => Math.max(...values) + room)
    fitMap(isWhole ? map.corners : [...lows, ...highs])
  }

  function show(from, to, at = moment, words = "") {
    const length = Math.min(Math.max(to - from, LEAST_SPAN), clock.length)
    const start = Math.min(Math.max((from + to - length) / 2, 0), clock.length - length)
    const moves = start != span[0] || start + length != span[1]
    span = [start, start + length]
    moment = at
    for (const chart of charts) {
      chart.isStale ||= moves
      refresh(chart)
    }
    if (map) followOnMap(moves)
    document.getElementById("moment").textContent = at === null ? "" : `${when(at)} ${words}`
  }

  function linkChart(chart) {
    const range = chart.plot.x_range
    // Bokeh sets the ranges while it handles the drag, so the others follow afterwards.
    range.change.connect(() => isSetting || setTimeout(() => show(range.start, range.end)))
    let pressed = null
    chart.place.addEventListener("pointerdown", event => pressed = event.clientX)
    chart.place.addEventListener("pointerup", event => {
      const x = event.clientX - chart.place.getBoundingClientRect().left
      const time = chart.view.frame.x_scale.invert(x)
      if (Math.abs(event.clientX - pressed) < 4 && time >= span[0]) show(...span, time)
    })
    charts.push(chart)
    fill(chart)
    refresh(chart)
  }

  function linkMap(drawn) {
    map = drawn
    fitMap(map.corners)
    for (const size of [map.plot.properties.inner_width, map.plot.properties.inner_height])
      size.change.connect(() => setTimeout(() => fitMap(map.shown)))
    map.place.style.setProperty("--drawn-height", `${map.place.clientHeight}px`)
    followOnMap(span[1] - span[0] < clock.length)
  }

  async function draw(entry) {
    const place = document.getElementById(entry.place)
    const [view] = await Bokeh.embed.embed_item(entry.item, entry.place)
    const plot = view.model, named = name => plot.document.get_model_by_name(name)
    const drawn = {place, view, plot, named}
    // A finger on a plot must scroll the page, and not zoom.
    for (const tool of plot.toolbar.tools) if (byTouch && tool.type == "BoxZoomTool") tool.active = false
    for (const key of place.parentNode.querySelectorAll("[data-key]"))
      key.onclick = () => {
        const visible = !key.classList.toggle("hidden")
        for (const each of plot.renderers) if (each.glyph.tags[0] == key.dataset.key) each.visible = visible
      }
    if (entry.series) linkChart({...drawn, series: entry.series.map(unpack)})
    if (entry.corners) linkMap({...drawn, corners: entry.corners})
  }

  async function drawAll() {
    const distance = entry => {
      const box = document.getElementById(entry.place).getBoundingClientRect()
      return Math.max(box.top - innerHeight, -box.bottom, 0)
    }
    const waiting = [...plots]
    while (waiting.length) {
      waiting.sort((a, b) => distance(a) - distance(b))
      if (distance(waiting[0]) > 0) report.firstScreenMs ??= performance.now()
      await draw(waiting.shift())
      await new Promise(resolve => setTimeout(resolve))
    }
    report.firstScreenMs ??= performance.now()
    report.allDrawnMs = performance.now()
  }

  function goTo(from, to, words) {
    const margin = Math.max(0.15 * (to - from), EVENT_SPAN / 2)
    show(from - margin, to + margin, from, words)
  }

  const events = document.querySelectorAll(".events button")
  for (const button of events)
    button.onclick = () => {
      for (const other of events) other.classList.toggle("chosen", other.textContent == button.textContent)
      goTo(+button.dataset.from, +button.dataset.to, button.lastChild.textContent)
    }

  const slide = share => show(...span.map(time => time + share * (span[1] - span[0])))
  function zoom(factor) {
    const about = moment > span[0] && moment < span[1] ? moment : (span[0] + span[1]) / 2
    show(...span.map(time => about + factor * (time - about)))
  }
  const actions = {
    earlier: () => slide(-0.5),
    later: () => slide(0.5),
    in: () => zoom(0.5),
    out: () => zoom(2),
    whole: () => {
      show(0, clock.length, null)
      if (map) fitMap(map.corners)
    },
  }
  for (const button of document.querySelectorAll("[data-do]")) button.onclick = actions[button.dataset.do]
  document.getElementById("minute").onchange = ({target}) => {
    const time = Math.min(Math.max(60 * target.valueAsNumber, 0), clock.length)
    if (!isNaN(time)) goTo(time, time, "")
  }
  addEventListener("scroll", () => charts.forEach(refresh), {passive: true})
  addEventListener("resize", () => charts.forEach(fill))
  addEventListener("beforeprint", () => charts.filter(chart => chart.isStale).forEach(fill))

  // Bokeh's formatters call the first two; the rest is for tests and benchmarks.
  const report = window.report = {sinceStart, when, charts, get map() { return map }}
  drawAll()
}
