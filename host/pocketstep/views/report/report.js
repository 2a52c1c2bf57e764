// Draws the plots of plots.py over one shared span of time.
// Plotly gets only what the width can show, so a day's recording zooms as fast as a minute's.
"use strict";

page.waitFor((async () => {
  const report = JSON.parse(document.getElementById("report").textContent);
  const series = await Promise.all(report.series.map(unpack));
  const walking = (await unpack(report.walking)).time; // start, end, start, end...
  const DAY_S = 86400;
  const whole = [0, report.duration_s];
  const SHORTEST_S = 0.2;
  const TICKS_S = [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600,
    7200, 10800, 21600, 43200, 86400, 172800, 604800];
  const MARGIN = { l: 58, r: 8, t: 6, b: 22 }; // the same for all, so that their times line up
  const overview = document.querySelector("nav canvas");
  let view = whole;

  // The inverse of series._encode.
  async function unpack(text) {
    const letters = atob(text);
    const packed = new Uint8Array(letters.length);
    for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
    const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
    const planes = new Uint8Array(await new Response(stream).arrayBuffer());
    const count = planes.length / 12;
    const words = (first) => {
      const bytes = new Uint8Array(4 * count);
      for (let plane = 0; plane < 4; plane++) {
        for (let i = 0; i < count; i++) bytes[4 * i + plane] = planes[(first + plane) * count + i];
      }
      return bytes.buffer;
    };
    const time = new Float64Array(new Int32Array(words(0)));
    const high = new Int32Array(words(4));
    for (let i = 0, ms = 0; i < count; i++) time[i] = (ms += time[i] + high[i] * 2 ** 32) / 1000;
    return { time, values: new Float32Array(words(8)) };
  }

  // The time since the first sample, as m:ss or h:mm:ss.
  function elapsedText(seconds, decimals) {
    const rounded = Number(seconds.toFixed(decimals));
    const minutes = Math.floor(rounded / 60);
    const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
    if (report.duration_s < 3600) return `${minutes}:${rest}`;
    return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
  }

  // What the local clock read. report.clock has [time, reading] for each run between changes.
  function reading(seconds, decimals) {
    const [start, first] = report.clock.findLast(([from]) => from <= seconds) ?? report.clock[0];
    const date = new Date(Math.round(Number((first + seconds - start).toFixed(decimals)) * 1000));
    const iso = date.toISOString();
    const day = `${date.toUTCString().slice(0, 3)} ${iso.slice(5, 10)}`;
    return { day, time: iso.slice(11, decimals ? 20 + decimals : 19) };
  }

  function timeText(seconds, decimals) {
    if (!report.clock.length) return elapsedText(seconds, decimals);
    const { day, time } = reading(seconds, decimals);
    return `${day} ${time}`;
  }

  // Ticks every `step` seconds, at round readings of the clock if there is one.
  function ticks(step) {
    const decimals = step < 0.1 ? 2 : step < 1 ? 1 : 0;
    const runs = report.clock.length ? report.clock : [[0, 0]];
    const tickvals = [];
    runs.forEach(([start, first], at) => {
      const end = Math.min(view[1] + 1e-6, runs[at + 1]?.[0] ?? Infinity);
      const ahead = (first - start) % step;
      for (let i = Math.ceil((Math.max(view[0], start) + ahead) / step); i * step - ahead < end; i++) {
        tickvals.push(i * step - ahead);
      }
    });
    const ticktext = tickvals.map((seconds) => {
      if (!report.clock.length) return elapsedText(seconds, decimals);
      const { day, time } = reading(seconds, decimals);
      if (step >= DAY_S || (step >= 60 && time === "00:00:00")) return day;
      return step >= 60 ? time.slice(0, 5) : time;
    });
    return { tickvals, ticktext };
  }

  function firstAfter(time, seconds) {
    let [low, high] = [0, time.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (time[middle] < seconds) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  // In each of `columns` across the view: the lowest point, the highest, and a break if any.
  function visible({ time, values }, columns, beyond) {
    const first = Math.max(firstAfter(time, view[0]) - beyond, 0);
    const end = Math.min(firstAfter(time, view[1] + 1e-6) + beyond, time.length);
    const width = end - first > 2 * columns ? (view[1] - view[0]) / columns : 0;
    const kept = [];
    for (let i = first; i < end; ) {
      const until = time[i] + width;
      let [low, high, gap] = [-1, -1, -1];
      do {
        if (Number.isNaN(values[i])) gap = i;
        else if (low < 0) low = high = i;
        else if (values[i] < values[low]) low = i;
        else if (values[i] > values[high]) high = i;
      } while (++i < end && time[i] < until);
      const last = time[i] - time[i - 1] > width ? i - 1 : -1; // a line carries on from there
      const chosen = [...new Set([low, high, gap, last])].filter((at) => at >= 0);
      kept.push(...chosen.sort((a, b) => a - b));
    }
    return {
      x: kept.map((i) => time[i]),
      y: kept.map((i) => (Number.isNaN(values[i]) ? null : values[i])),
      text: kept.map((i) => timeText(time[i], 2)),
    };
  }

  // Bouts that are less than half a pixel apart are drawn as one.
  function walkingInView(pixels) {
    const closest = (view[1] - view[0]) / pixels / 2;
    const spans = [];
    const first = firstAfter(walking, view[0]) & ~1;
    for (let i = first; i < walking.length && walking[i] <= view[1]; i += 2) {
      if (i > first && walking[i] - walking[i - 1] < closest) spans.at(-1)[1] = walking[i + 1];
      else spans.push([walking[i], walking[i + 1]]);
    }
    return spans;
  }

  function trace(curve, { unit, names }, pixels) {
    const { kind, name, color } = curve;
    if (kind === "level") {
      const line = { color, width: 1.5, dash: "dash" };
      return { name, x: view, y: [curve.value, curve.value], mode: "lines", line, hoverinfo: "skip" };
    }
    if (kind === "spans") {
      const spans = walkingInView(pixels);
      const x = spans.flatMap(([from, to]) => [from, from, to, to]);
      const y = spans.flatMap(() => [0, 1, 1, 0]);
      const fill = { mode: "none", fill: "tozeroy", fillcolor: `${color}80` };
      return { name, x, y, yaxis: "y2", hoverinfo: "skip", ...fill };
    }
    const value = kind === "ticks" || names ? "" : `<br>%{y:,.3~f} ${unit}`;
    const common = { name, hovertemplate: `<b>${name}</b><br>%{text}${value}<extra></extra>` };
    if (kind === "line") {
      const line = { color, width: curve.stairs ? 1.6 : 1.1, shape: curve.stairs ? "hv" : "linear" };
      return { ...common, ...visible(series[curve.series], pixels, 1), mode: "lines", line };
    }
    const points = visible(series[curve.series], kind === "ticks" ? pixels / 2 : pixels / 5, 0);
    const marker = kind === "ticks"
      ? { color, symbol: "line-ns-open", size: 13, line: { width: 1.2 } }
      : { color, symbol: curve.symbol, size: view[1] - view[0] > pixels / 6 ? 5 : 7 };
    if (curve.symbol?.endsWith("open")) marker.line = { width: 1.6 };
    return { ...common, ...points, mode: "markers", marker };
  }

  function layout(plot, pixels) {
    const step = TICKS_S.find((s) => (view[1] - view[0]) / s <= pixels / 75) ?? TICKS_S.at(-1);
    const xaxis = { range: [...view], ...ticks(step), zeroline: false, showline: true };
    const yaxis = { fixedrange: true, nticks: 5, automargin: false, exponentformat: "none" };
    const shaded = plot.curves.some((curve) => curve.kind === "spans");
    if (plot.log) Object.assign(yaxis, { type: "log", dtick: 1 });
    if (plot.from_zero && view[0] === 0) yaxis.rangemode = "tozero";
    if (plot.lanes) Object.assign(yaxis, { range: [0.6 - plot.curves.length, 0.75], visible: false });
    if (plot.names) {
      const tickvals = [...plot.names.keys()];
      Object.assign(yaxis, { tickvals, ticktext: plot.names, range: [-0.3, tickvals.length - 0.7] });
    }
    if (shaded) yaxis.overlaying = "y2";
    const names = plot.curves.map(({ name, color }, lane) => ({
      text: name, x: 0, xref: "paper", xanchor: "left", y: 0.45 - lane, showarrow: false,
      font: { size: 12, color }, borderpad: 0,
    }));
    return {
      xaxis: { ...xaxis, automargin: false, ticklabeloverflow: "hide past div" },
      yaxis,
      ...(shaded && { yaxis2: { range: [0, 1], fixedrange: true, visible: false } }),
      annotations: plot.lanes ? names : [],
      margin: { ...MARGIN, pad: 3 },
      showlegend: false,
    };
  }

  const figures = [...document.querySelectorAll("figure[data-plot]")].map((figure) => ({
    plot: report.plots[figure.dataset.plot],
    element: figure.querySelector(".plot"),
    keys: [...figure.querySelectorAll("button")],
  }));

  async function draw(figure) {
    const { plot, element, keys } = figure;
    if (element.closest("details:not([open])")) return; // it is drawn when it is unfolded
    const pixels = Math.max(element.clientWidth - MARGIN.l - MARGIN.r, 100);
    const shown = plot.curves.filter((_, i) => keys[i]?.getAttribute("aria-pressed") !== "false");
    const traces = shown.map((curve) => trace(curve, plot, pixels));
    const laidOut = layout(plot, pixels);
    if (!plot.lanes && traces.every(({ x }) => !x.length)) {
      const middle = { x: 0.5, y: 0.5, xref: "paper", yref: "paper", showarrow: false };
      laidOut.annotations = [{ text: "nothing to show", ...middle }];
      laidOut.yaxis.visible = false;
    }
    await page.draw(element, traces, laidOut, { doubleClick: false });
    if (!figure.linked) link(figure);
  }

  // Make a zoom in this plot move all the others.
  function link(figure) {
    figure.linked = true;
    figure.element.on("plotly_relayout", (change) => {
      if (change["xaxis.autorange"]) show(...whole);
      else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) {
        show(...figure.element.layout.xaxis.range);
      }
    });
    figure.element.on("plotly_doubleclick", () => show(...whole));
  }

  function drawOverview() {
    const width = (overview.width = overview.clientWidth * devicePixelRatio);
    const height = (overview.height = overview.clientHeight * devicePixelRatio);
    const pen = overview.getContext("2d");
    const box = (color, from, to, top, tall) => {
      pen.fillStyle = color;
      const scale = width / report.duration_s;
      pen.fillRect(from * scale, top, Math.max((to - from) * scale, 1.5), tall);
    };
    for (let i = 0; i < walking.length; i += 2) {
      box(report.walking_color, walking[i], walking[i + 1], 0.25 * height, 0.5 * height);
    }
    if (view[1] - view[0] < report.duration_s) {
      box(`${page.color("--accent")}30`, ...view, 0, height);
      for (const edge of view) box(page.color("--accent"), edge, edge, 0, height);
    }
    const decimals = view[1] - view[0] < 10 ? 1 : 0;
    document.querySelector("nav output").value = view.map((at) => timeText(at, decimals)).join(" – ");
  }

  function show(from, to) {
    const length = Math.min(Math.max(to - from, SHORTEST_S), report.duration_s);
    const start = Math.min(Math.max((from + to - length) / 2, 0), report.duration_s - length);
    view = [start, start + length];
    drawOverview();
    return Promise.all(figures.map(draw));
  }

  // Shift the view by a share of its length, and scale it.
  function move(shift, scale) {
    const length = view[1] - view[0];
    const middle = (view[0] + view[1]) / 2 + shift * length;
    show(middle - (scale * length) / 2, middle + (scale * length) / 2);
  }

  await show(...whole);

  for (const figure of figures) {
    figure.element.closest("details")?.addEventListener("toggle", () => draw(figure));
    for (const key of figure.keys) {
      key.onclick = () => {
        key.setAttribute("aria-pressed", key.getAttribute("aria-pressed") === "false");
        draw(figure);
      };
    }
  }
  const moves = { earlier: [-0.5, 1], later: [0.5, 1], in: [0, 0.4], out: [0, 2.5] };
  for (const [id, by] of Object.entries(moves)) {
    document.getElementById(id).onclick = () => move(...by);
  }
  document.getElementById("all").onclick = () => show(...whole);
  overview.onclick = ({ offsetX }) => {
    const middle = (offsetX / overview.clientWidth) * report.duration_s;
    const length = view[1] - view[0];
    const half = (length < report.duration_s ? length : length / 6) / 2;
    show(middle - half, middle + half);
  };
  for (const bout of document.querySelectorAll("button[data-from]")) {
    bout.onclick = () => {
      show(Number(bout.dataset.from) - 2, Number(bout.dataset.to) + 2);
      document.querySelector("nav").parentElement.scrollIntoView();
    };
  }
  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(() => show(...view), 200);
  });
})());
